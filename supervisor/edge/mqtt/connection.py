"""A broker's address and secrets, and connections to it whose failures name their cause."""

import os
import socket
import ssl
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from supervisor.config.errors import InputError, suggest
from supervisor.config.text import read_text

KEEPALIVE = 5
TIMEOUT = 5.0  # seconds for a broker to answer
OPTIONS = ("username", "password_file", "ca", "cert", "key", "version")
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_VERSIONS = {"3.1.1": MQTTv311, "5": MQTTv5}
_BAD_LOGIN = (0x86, 0x87)
_BAD_VERSION = 0x84
_BAD_WILL = (0x9A, 0x9B)
_CERTIFICATE_REMEDIES = {  # by OpenSSL's number for the error
    **dict.fromkeys((2, 7, 18, 19, 20, 21), "name its authority with ?ca=FILE"),
    **dict.fromkeys((9, 10), "check this machine's clock, or have the certificate renewed"),
    **dict.fromkeys((62, 64), "use the host name in the certificate"),
}
NEEDS_WILL = (
    "exoguard's last will needs retained messages and QoS 1; allow both "
    "(in Mosquitto, retain_available and max_qos)"
)


class BrokerError(InputError):
    """No connection. It is `lasting` if trying again with the same settings is unlikely to help."""

    def __init__(self, broker: "Broker", cause: str, lasting: bool = False) -> None:
        super().__init__(f"{broker}: {cause}")
        self.lasting = lasting


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    version: str = "3.1.1"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read `mqtt[s]://[USER@]HOST[:PORT][?OPTION=...]`; EXOGUARD_MQTT_<OPTION> fills gaps."""
        # The URL may hold a password, so no message repeats it.
        malformed = InputError("write the broker like mqtt://HOST:1883, or mqtts://HOST:8883")
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            host.encode("idna")
        except (ValueError, KeyError):
            raise malformed from None
        if parts.scheme not in _PORTS or not host or parts.path.strip("/"):
            raise malformed
        options = _options(parts.query)
        password = unquote(parts.password or "") or os.environ.get("EXOGUARD_MQTT_PASSWORD")
        if "password_file" in options:
            password = read_text(Path(options["password_file"])).rstrip("\n")
        username = unquote(parts.username or "") or options.get("username")
        if password and not username:
            raise InputError("the broker's password needs a user; write mqtt://USER@HOST")
        if (version := options.get("version", "3.1.1")) not in _VERSIONS:
            raise InputError(f"MQTT version '{version}' is not known; choose 3.1.1 or 5")
        if parts.scheme == "mqtt" and options.keys() & {"ca", "cert", "key"}:
            raise InputError("certificates are given, but mqtt:// has no TLS; write mqtts://")
        tls = _tls_context(options) if parts.scheme == "mqtts" else None
        return cls(host, port, username, password, tls, version)

    def client(self, role: str, *, reconnects: bool = True) -> Client:
        """A client with a clean session and an identity of its own, ready for `dial`."""
        identity = f"exoguard-{role}-{uuid.uuid4().hex[:8]}"
        client = Client(
            CallbackAPIVersion.VERSION2,
            identity,
            protocol=_VERSIONS[self.version],
            reconnect_on_failure=reconnects,
        )
        client.connect_timeout = TIMEOUT
        client.reconnect_delay_set(1, 1)
        client.on_socket_open = _send_without_delay
        if self.username:
            client.username_pw_set(self.username, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        return client

    def dial(self, client: Client) -> None:
        """Open the socket and ask for a session. Blocks, and raises BrokerError."""
        try:
            client.connect(self.host, self.port, KEEPALIVE)
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate is not trusted: {error.verify_message.rstrip('.')}"
            remedy = _CERTIFICATE_REMEDIES.get(error.verify_code, "have it issued again")
            raise BrokerError(self, f"{cause}; {remedy}", lasting=True) from None
        except (ssl.SSLError, ConnectionResetError) as error:
            remedy = "check that this port speaks TLS, and whether it needs a client certificate"
            raise BrokerError(self, f"the TLS handshake failed: {error}; {remedy}") from None
        except socket.gaierror:
            raise BrokerError(self, "the host name is not known; check its spelling") from None
        except OSError as error:
            cause = f"cannot be reached: {error.strerror or error}"
            raise BrokerError(self, f"{cause}; check that the broker runs there") from None

    def refusal(self, reason: ReasonCode | None) -> BrokerError:
        """Why a session was refused. With no reason, the broker hung up without an answer."""
        if reason is None:
            needs = "a client certificate (?cert=FILE&key=FILE)" if self.tls else "TLS (mqtts://)"
            cause = f"it gave no MQTT {self.version} session; it may need {needs}"
            return BrokerError(self, f"{cause} or another ?version=")
        remedy = ""
        if reason.value in _BAD_LOGIN and self.username:
            remedy = f"; the user name '{self.username}' or its password is wrong"
        elif reason.value in _BAD_LOGIN:
            remedy = "; it needs a user name and a password: mqtt://USER@HOST?password_file=FILE"
        elif reason.value == _BAD_VERSION:
            remedy = f"; it does not speak MQTT {self.version}, so choose another ?version="
        elif reason.value in _BAD_WILL:
            return BrokerError(self, f"the connection was refused: {reason}; {NEEDS_WILL}")
        return BrokerError(self, f"the connection was refused: {reason}{remedy}", bool(remedy))


def _options(query: str) -> dict[str, str]:
    options = {name: os.environ.get(f"EXOGUARD_MQTT_{name.upper()}", "") for name in OPTIONS}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        if name not in OPTIONS:
            raise InputError(f"the broker has no option '{name}'; {suggest(name, OPTIONS)}")
        options[name] = unquote(value)
    return {name: value for name, value in options.items() if value}


def _tls_context(options: dict[str, str]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.get("ca"))
    except OSError as error:
        raise InputError(f"{options['ca']}: is no readable PEM certificate: {error}") from None
    # Python sets this flag from 3.13 on. It refuses an authority without a key usage, which is
    # what Mosquitto's manual makes. The chain, its dates and the host name are verified anyway.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if "cert" in options:
        try:
            # The empty pass phrase keeps OpenSSL from asking for one on the terminal.
            context.load_cert_chain(options["cert"], options.get("key"), password="")
        except OSError as error:
            cause = "needs to be a readable PEM certificate with its unencrypted key"
            raise InputError(f"{options['cert']}: {cause}: {error}") from None
    elif "key" in options:
        raise InputError("the broker's option 'key' needs 'cert' beside it")
    return context


def _send_without_delay(_client: Client, _userdata: Any, sock: Any) -> None:
    # Nagle's algorithm would hold a small message back for up to 40 ms.
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@contextmanager
def connected(
    broker: Broker, role: str, topics: Sequence[str], on_message: Callable[[MQTTMessage], None]
) -> Iterator[Client]:
    """A subscribed client for a tool or a simulator. It reconnects and subscribes again by itself.

    `on_message` runs in the client's own thread, so it should only put the message in a queue.
    """
    client, answered = broker.client(role), threading.Event()
    unsubscribed = threading.Event()
    failures: list[BrokerError] = []

    def on_connect(_client: Client, _data: Any, _flags: Any, reason: ReasonCode, _: Any) -> None:
        if reason.is_failure:
            fail(reason)
        elif topics:
            client.subscribe([(topic, 0) for topic in topics])
        else:
            answered.set()

    def fail(reason: ReasonCode | None) -> None:
        if not answered.is_set():
            failures.append(broker.refusal(reason))
            answered.set()

    def hear(_client: Client, _data: Any, message: MQTTMessage) -> None:
        # amqtt sends retained messages that nobody subscribed to.
        if not message.retain or any(topic_matches_sub(t, message.topic) for t in topics):
            on_message(message)

    client.on_connect = on_connect
    client.on_subscribe = lambda *_: answered.set()
    client.on_unsubscribe = lambda *_: unsubscribed.set()
    client.on_disconnect = lambda *_: fail(None)
    client.on_message = hear
    broker.dial(client)
    client.loop_start()
    try:
        if not answered.wait(TIMEOUT):
            fail(None)
        if failures:
            raise failures[0]
        yield client
    finally:
        # Closing a socket with unread data resets it, and the broker then drops what it has not
        # yet read. Its answer to this request shows that it has read everything before it.
        if topics and client.is_connected():
            client.unsubscribe(list(topics))
            unsubscribed.wait(TIMEOUT)
        client.disconnect()
        client.loop_stop()
