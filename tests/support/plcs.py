"""PLCs' servers that are not ours, on loopback: node-opcua, and libmodbus.

Both have the same tags for each reactor, named like `r101.TI-101`, and the same methods.
"""

import json
import queue
import signal
import struct
import subprocess
import threading
from pathlib import Path
from typing import NamedTuple

from tests.support.mosquitto import free_port, wait_for
from tests.support.programs import give_up, require

PEERS = Path(__file__).parent / "peers"
NAMESPACE = "urn:plant"


class Tag(NamedTuple):
    ua_type: str
    register: int
    modbus_type: str
    value: object = 0


SENSORS = {
    "TI-101": Tag("Float", 0, "float32", 47.3),
    "TI-102": Tag("Double", 2, "int16*0.1", 46.5),
    "AI-103": Tag("Float", 4, "float32", 4.0),
}
OTHERS = {
    "SCANS": Tag("UInt16", 6, "uint16"),
    "SIM": Tag("Boolean", 7, "uint16"),
    "CONSTANT": Tag("Float", 8, "float32", 1234.56),
    "RECIPE": Tag("String", 10, "text8", ""),
    "PHASE": Tag("Int16", 14, "int16"),
    "LOT": Tag("String", 15, "text8", ""),
    "CLOCK": Tag("Double", 20, "float64"),
    "GOOD": Tag("Boolean", 24, "uint16", 1),
    "NOTE": Tag("String", 25, "text8", ""),
}
WRITTEN = {
    "jacket_setpoint": Tag("Float", 30, "float32"),
    "active": Tag("Boolean", 32, "uint16"),
    "stop_feed": Tag("Boolean", 33, "uint16"),
    "quench": Tag("Byte", 34, "uint16"),
    "echo": Tag("UInt16", 35, "uint16"),
    "heartbeat": Tag("Int16", 36, "int16"),
}
TAGS = SENSORS | OTHERS | WRITTEN
_REGISTERS_EACH = 40


class Write(NamedTuple):
    reactor: str
    name: str
    at: float
    """On the monotonic clock."""
    value: float


class Server:
    """Use it with `with`. It can be frozen, killed and started again."""

    def __init__(self, folder, reactors=("r101",)):
        self.folder, self.reactors, self.port = folder, list(reactors), free_port()
        self.writes, self.reads = [], {}
        """The reads are the times of those that are traced, by reactor and value of SCANS."""
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"

    def start(self):
        self._done = queue.SimpleQueue()
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.process = subprocess.Popen(self._command(), text=True, **pipes)
        threading.Thread(target=self._listen, args=(self.process, self._done), daemon=True).start()
        self._wait()
        return self

    def _listen(self, process, done):
        others = ""
        with process.stdout:
            for line in process.stdout:
                if not line.startswith("@"):
                    others += line
                    continue
                kind, *rest = json.loads(line[1:])
                if kind == "done":
                    done.put(rest)
                else:
                    (self._note_write if kind == "write" else self._note_read)(*rest)
        done.put(others)

    def _wait(self):
        answer = self._done.get(timeout=120)
        assert isinstance(answer, list), f"the server has ended: {answer}"
        return answer

    def _order(self, line):
        print(line, file=self.process.stdin, flush=True)
        return self._wait()

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def section(self, reactor="r101", sensors=SENSORS, **keys):
        """The `gateway` section. In `keys`, the name of a tag stands for its address."""

        def spelt(value):
            if isinstance(value, dict):
                return {key: spelt(inner) for key, inner in value.items()}
            return self.address(value, reactor) if value in TAGS else value

        written = {name: name for name in WRITTEN if name != "echo" or "heartbeat" in keys}
        section = {"url": self.url, "poll": "0.2 s", "write": written} | self._keys
        section = spelt(section | {"tags": {name: name for name in sensors}} | keys)
        return f"gateway: {json.dumps({k: v for k, v in section.items() if v is not None})}\n"

    def commands(self, reactor="r101"):
        """What a PLC would take: the written tags at each change of the heartbeat."""
        tags, taken = {}, []
        for write in list(self.writes):
            if write.reactor == reactor:
                tags[write.name] = write.value
                taken += [dict(tags)] * (write.name == "heartbeat")
        return taken

    def command(self, test=lambda _: True, reactor="r101"):
        """Wait for a new command that passes `test`."""
        before = len(self.commands(reactor))
        return wait_for(lambda: list(filter(test, self.commands(reactor)[before:])), "a command")[0]


class NodeOpcua(Server):
    scheme = "opc.tcp"

    def __init__(self, folder, reactors=("r101",), **settings):
        """`settings` are `security`, a policy's name; `password`, of ann; and `most`, per read."""
        super().__init__(folder, reactors)
        self.settings = {"namespaces": [NAMESPACE]} | settings
        self._keys = {} if "security" in settings else {"security": "none"}

    def _command(self):
        if not (PEERS / "node_modules/node-opcua").is_dir():
            give_up("needs node-opcua; run 'make peers'")
        settings = {"port": self.port, "folder": str(self.folder), "nodes": self._nodes()}
        return [require("node"), PEERS / "opcua_server.js", json.dumps(self.settings | settings)]

    def _nodes(self):
        return {
            f"{reactor}.{name}": {
                "type": tag.ua_type,
                "value": bool(tag.value) if tag.ua_type == "Boolean" else tag.value,
                "writable": name in (*WRITTEN, "NOTE"),
                "counts": name == "SCANS",
            }
            for reactor in self.reactors
            for name, tag in TAGS.items()
        }

    def reset(self):
        healthy = {"status": "Good", "refuses": None, "age": 0}
        self._order(json.dumps({name: node | healthy for name, node in self._nodes().items()}))
        self.writes.clear()

    def freeze_at_next_write(self):
        self.change("jacket_setpoint", freezes=True)

    def thumbprint(self):
        path = self.folder / "pki/own/certs/certificate.pem"
        command = [require("openssl"), "x509", "-noout", "-fingerprint", "-sha1", "-in", path]
        return subprocess.check_output(command, text=True).partition("=")[2]

    def trust(self, certificate):
        self._order(json.dumps(str(certificate)))

    def _note_write(self, node, at, value):
        self.writes.append(Write(*node.split("."), at, value))

    def _note_read(self, node, at, value):
        self.reads[node.split(".")[0], value] = at

    def address(self, name, reactor="r101"):
        return f"nsu={NAMESPACE};s={reactor}.{name}"

    def change(self, name, reactor="r101", **changes):
        self._order(json.dumps({f"{reactor}.{name}": changes}))

    def set(self, values, reactor="r101"):
        changes = {
            f"{reactor}.{name}": {"value": bool(v) if TAGS[name].ua_type == "Boolean" else v}
            for name, v in values.items()
        }
        self._order(json.dumps(changes).replace("Infinity", "null"))

    def refuse(self, name, on=True):
        self.change(name, refuses="BadOutOfRange" if on else None)

    def count(self, on):
        self.change("SCANS", counts=on)

    def trace(self, reactor="r101"):
        self.change("SCANS", reactor, traced=True)

    def sessions(self):
        return self._order("{}")[0]


class Libmodbus(Server):
    scheme = "modbus"

    def __init__(self, folder, reactors=("r101",)):
        super().__init__(folder, reactors)
        self._keys = {"constant": {"tag": "CONSTANT", "value": 1234.56}}
        self._program, self._high_words = folder / "modbus_server", {}
        if not Path("/usr/include/modbus/modbus.h").exists():
            give_up("needs libmodbus-dev, which is not installed")
        source = PEERS / "modbus_server.c"
        subprocess.run([require("cc"), source, "-lmodbus", "-o", self._program], check=True)

    def _command(self):
        first = {name: tag.value for name, tag in TAGS.items()}
        orders = [f"{self._orders(first, r)} n {self.at('SCANS', r)} 1" for r in self.reactors]
        return [self._program, str(self.port), " ".join(orders)]

    def at(self, name, reactor="r101"):
        return _REGISTERS_EACH * self.reactors.index(reactor) + TAGS[name].register

    def _note_write(self, address, at, word):
        reactor, register = divmod(address, _REGISTERS_EACH)
        if reactor >= len(self.reactors) or register < WRITTEN["jacket_setpoint"].register:
            return
        if register == WRITTEN["jacket_setpoint"].register:
            self._high_words[reactor] = word
            return
        name = next((n for n, tag in WRITTEN.items() if tag.register == register), None)
        if name is None:
            (word,) = struct.unpack(">f", struct.pack(">HH", self._high_words[reactor], word))
        self.writes.append(Write(self.reactors[reactor], name or "jacket_setpoint", at, word))

    def _note_read(self, address, at, value):
        self.reads[self.reactors[address // _REGISTERS_EACH], value] = at

    def address(self, name, reactor="r101"):
        return f"holding:{self.at(name, reactor)}:{TAGS[name].modbus_type}"

    def _orders(self, values, reactor):
        orders = []
        for name, value in values.items():
            kind = TAGS[name].modbus_type
            if kind == "text8":
                data = struct.pack("8s", value.encode())
            elif kind.startswith("float"):
                data = struct.pack(">f" if kind == "float32" else ">d", value)
            else:
                data = struct.pack(">h", round(value * (10 if "*" in kind else 1)))
            words = struct.unpack(f">{len(data) // 2}H", data)
            orders += [f"h {self.at(name, reactor) + n} {word}" for n, word in enumerate(words)]
        return " ".join(orders)

    def freeze_at_next_write(self):
        self._order("f 0 1")

    def order(self, orders):
        self._order(orders)

    def set(self, values, reactor="r101"):
        self._order(self._orders(values, reactor))

    def refuse(self, name, on=True):
        self._order(f"r {self.at(name)} {on:d}")

    def count(self, on):
        self._order(f"n {self.at('SCANS')} {on:d}")

    def trace(self, reactor="r101"):
        self._order(f"t {self.at('SCANS', reactor)} 1")

    def sessions(self):
        return self._order("")[0]
