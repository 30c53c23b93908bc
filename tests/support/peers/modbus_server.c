/* A PLC's Modbus TCP server on libmodbus. Its arguments are a port, and orders to begin with.
 * An order, there or on a line of its input, is a letter, an address and a value:
 *   h, i, c, d   set a holding register, an input register, a coil or a discrete input
 *   r, m         a holding register refuses writes; is missing
 *   n, t         a holding register counts its reads; has its reads printed
 *   f            the process freezes before it applies the next write
 * A line may hold several. It prints each line's end, and each write of a holding register. */
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define SIZE 4096
static modbus_mapping_t *map;
static char refuses[SIZE], missing[SIZE], counts[SIZE], traced[SIZE];
static int clients, freezes;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void obey(const char *orders) {
    char kind;
    int at, value, used;
    for (; sscanf(orders, " %c %d %d%n", &kind, &at, &value, &used) == 3; orders += used) {
        if (kind == 'h') map->tab_registers[at] = value;
        if (kind == 'i') map->tab_input_registers[at] = value;
        if (kind == 'c') map->tab_bits[at] = value;
        if (kind == 'd') map->tab_input_bits[at] = value;
        if (kind == 'r') refuses[at] = value;
        if (kind == 'm') missing[at] = value;
        if (kind == 'f') freezes = value;
        if (kind == 'n') counts[at] = value;
        if (kind == 't') traced[at] = value;
    }
    printf("@[\"done\", %d]\n", clients);
}

static void answer(modbus_t *context, const uint8_t *request, int length) {
    int function = request[7], first = request[8] << 8 | request[9];
    int count = function == 3 || function == 16 ? request[10] << 8 | request[11] : 0;
    if (function == 16 && freezes) {
        freezes = 0;
        raise(SIGSTOP);
    }
    for (int at = first; at < first + count; at++)
        if (at >= SIZE || missing[at] || (function == 16 && refuses[at])) {
            modbus_reply_exception(context, request, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
            return;
        }
    for (int at = first; at < first + count; at++) {
        const uint8_t *word = request + 13 + 2 * (at - first);
        if (function == 16) printf("@[\"write\", %d, %f, %d]\n", at, now(), word[0] << 8 | word[1]);
        if (function == 3 && counts[at]) map->tab_registers[at] = (map->tab_registers[at] + 1) % 32768;
        if (function == 3 && traced[at])
            printf("@[\"read\", %d, %f, %d]\n", at, now(), map->tab_registers[at]);
    }
    modbus_reply(context, request, length, map);
}

int main(int count, char **arguments) {
    static char line[1 << 16];
    modbus_t *context = modbus_new_tcp("127.0.0.1", atoi(arguments[1]));
    int listener = modbus_tcp_listen(context, 16), on = 1;
    fd_set open;
    if (listener < 0 || count < 3) return 1;
    map = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdin, NULL, _IONBF, 0);
    setvbuf(stdout, NULL, _IOLBF, 0);
    obey(arguments[2]);
    FD_ZERO(&open);
    FD_SET(0, &open);
    FD_SET(listener, &open);
    for (;;) {
        fd_set ready = open;
        if (select(FD_SETSIZE, &ready, NULL, NULL, NULL) < 0) continue;
        for (int socket = 0; socket < FD_SETSIZE; socket++) {
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            int result;
            if (!FD_ISSET(socket, &ready)) continue;
            if (socket == 0) {
                if (!fgets(line, sizeof line, stdin)) return 0;
                obey(line);
            } else if (socket == listener) {
                if ((result = accept(listener, NULL, NULL)) < 0) continue;
                setsockopt(result, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
                FD_SET(result, &open);
                clients++;
            } else if (modbus_set_socket(context, socket), (result = modbus_receive(context, request)) > 0) {
                answer(context, request, result);
            } else if (result < 0) {
                close(socket);
                FD_CLR(socket, &open);
                clients--;
            }
        }
    }
}
