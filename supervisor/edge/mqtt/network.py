"""One MQTT connection a reactor, all served by one selector in the service's own thread.

A connection each gives every reactor its own last will, and keeps a flood on one from the others.
Only dialling blocks, so only that has a thread. Each attempt gets a new client, and everything goes
at QoS 0: nothing published for one connection can be sent over the next.
"""

import queue
import selectors
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub
from paho.mqtt.reasoncodes import ReasonCode

from supervisor.edge.mqtt.connection import NEEDS_WILL, Broker, BrokerError
from supervisor.edge.sockets import discard_unsent_on_close, limit_lifetime

_REDIAL_AFTER = 0.25
_REDIAL_AFTER_REFUSAL = 2.0
_MOST_READS = 500  # from one socket before the others have their turn
_SEND_BUFFER = 1 << 17
_STEADY_AFTER = 20.0  # s that a connection must last
_UNSTEADY_FROM = 3  # connections lost, each soon after the one before


class Listener(Protocol):
    """Its methods are called from inside paho, so they must only take note."""

    def link_up(self, refused_topics: Sequence[str]) -> None: ...
    def link_down(self, failure: BrokerError) -> None: ...
    def receive(self, topic: str, payload: bytes, retained: bool) -> None: ...


class Link:
    def __init__(
        self,
        network: "Network",
        name: str,
        topics: Sequence[str],
        will: str,
        lifetime: float,
        listener: Listener,
    ) -> None:
        """`will` is set to false on a loss. Data unsent after `lifetime` ends the link."""
        self.up = False
        self.failure: BrokerError | None = None
        self.connections = 0
        self._network, self._broker, self._listener = network, network.broker, listener
        self._name, self._will, self._lifetime = name, will, lifetime
        self._topics = list(dict.fromkeys(topics))
        self._watched: dict[str, bool] = {}
        """Topic -> whether it needed a subscription of its own, over this connection."""
        self._accepted_at: float | None = None
        self._losses = 0
        self._closed = False
        self._probing = False
        """This attempt has no last will, to learn whether that is why the broker hangs up."""
        self._diagnosis: str | None = None
        self._client: Client | None = None
        self._socket: Any = None
        self._refusal: ReasonCode | None = None
        self._received = 0
        self.congested = False
        """The socket has not yet taken all that was published."""

    def dial(self) -> Client:
        client = self._broker.client(self._name, reconnects=False)
        if not self._probing:
            client.will_set(self._will, b"false", qos=1, retain=True)
        self._broker.dial(client)
        return client

    def adopt(self, client: Client) -> None:
        self._socket, self._refusal = client.socket(), None
        if self._closed:
            client.disconnect()
            return
        if self._socket is None:
            self.fail(self._broker.refusal(None))
            return
        self._client = client
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_socket_close = self._on_message, self._on_close
        self._network.selector.register(self._socket, selectors.EVENT_READ, self)
        limit_lifetime(self._socket, self._lifetime)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)

    def fail(self, failure: BrokerError) -> None:
        self._client, self.up, self.congested, self.failure = None, False, False, failure
        self._accepted_at, self._watched = None, {}
        if self._closed:
            return
        self._listener.link_down(failure)
        self._network.dial(self, _REDIAL_AFTER_REFUSAL if self._refusal else _REDIAL_AFTER)

    def unsteady(self, now: float) -> bool:
        """It has dropped again and again, and has not yet lasted since."""
        lasted = self._accepted_at is not None and now - self._accepted_at >= _STEADY_AFTER
        return self._losses >= _UNSTEADY_FROM and not lasted

    def _on_connect(self, client: Client, _data: Any, _flags: Any, why: ReasonCode, _: Any) -> None:
        if why.is_failure:
            self._refusal = why
            return
        self._accepted_at = time.monotonic()
        if self._probing:
            client.disconnect()
        else:
            client.subscribe([(topic, 0) for topic in self._topics])

    def _on_subscribe(self, _c: Client, _d: Any, _id: int, codes: list[ReasonCode], _: Any) -> None:
        if self.up:  # it answers `watch`
            return
        self.up, self.failure = True, None
        self.connections += 1
        answers = zip(self._topics, codes, strict=False)
        self._listener.link_up([topic for topic, code in answers if code.is_failure])

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._received += 1
        self._listener.receive(message.topic, bytes(message.payload), message.retain)

    def _on_close(self, client: Client, _data: Any, _socket: Any) -> None:
        if client is self._client:
            self._hang_up("the connection was lost")

    def _hang_up(self, cause: str) -> None:
        self._network.selector.unregister(self._socket)
        self._socket.close()
        self.fail(self._explain(cause))

    def _explain(self, cause: str) -> BrokerError:
        """Over MQTT 3.1.1 a broker refuses a last will just as it does a missing TLS: silently."""
        broker, probed, self._probing = self._broker, self._probing, False
        if self._refusal is not None:
            return broker.refusal(self._refusal)
        if probed and self._accepted_at is None:
            self._diagnosis = None
            return broker.refusal(None)
        if probed:
            self._diagnosis = f"it hangs up on a client that has a last will; {NEEDS_WILL}"
        elif self._accepted_at is None:
            self._probing = True
            if self._diagnosis:
                return BrokerError(broker, self._diagnosis)
        else:
            brief = time.monotonic() - self._accepted_at < _STEADY_AFTER
            self._losses, self._diagnosis = self._losses + 1 if brief else 1, None
            return BrokerError(broker, cause)
        return self.failure or BrokerError(broker, "it hung up without an answer")

    def serve(self, events: int) -> None:
        try:
            if self._client and events & selectors.EVENT_WRITE:
                self._client.loop_write()
            if events & selectors.EVENT_READ:
                self._read()
        except Exception as error:
            if self._client:
                self._hang_up(f"the connection was given up after {error!r}")
        self._watch_writes()

    def _read(self) -> None:
        reads = 0
        while self._client:
            before, reads = self._received, reads + 1
            self._client.loop_read()
            # What TLS has already decrypted would never wake the selector.
            buffered = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()
            if not buffered and (self._received == before or reads >= _MOST_READS):
                return

    def _watch_writes(self) -> None:
        if self._client and self._client.want_write() != self.congested:
            self.congested = not self.congested
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if self.congested else 0)
            self._network.selector.modify(self._socket, events, self)

    def keep_alive(self) -> None:
        if self._client:
            self._client.loop_misc()
            self._watch_writes()

    def watch(self, topic: str) -> None:
        """Hear what is published on `topic` from now on, for as long as this connection lasts."""
        if self._client and self.up and topic not in self._watched:
            # Overlapping subscriptions may each deliver a copy.
            self._watched[topic] = not any(topic_matches_sub(t, topic) for t in self._topics)
            if self._watched[topic]:
                self._client.subscribe(topic)

    def unwatch(self, topic: str) -> None:
        if self._watched.pop(topic, False) and self._client:
            self._client.unsubscribe(topic)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        if self._client and self.up:
            self._client.publish(topic, payload, retain=retain)
            self._watch_writes()

    def close(self) -> None:
        client, self._client, self.up, self._closed = self._client, None, False, True
        if client:
            self._network.selector.unregister(self._socket)
            discard_unsent_on_close(self._socket, self.congested)
            client.disconnect()
            self._socket.close()


class Network:
    def __init__(self, broker: Broker, selector: selectors.BaseSelector) -> None:
        """Whatever else is registered with `selector` has data with a method `serve`."""
        self.broker, self.selector = broker, selector
        self._to_dial: queue.SimpleQueue[tuple[float, Link]] = queue.SimpleQueue()
        self._dialled: queue.SimpleQueue[tuple[Link, Client | BrokerError]] = queue.SimpleQueue()
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        self.selector.register(self._bell, selectors.EVENT_READ)
        self.thread = threading.Thread(target=self._dial_for_ever, name="network", daemon=True)

    def dial(self, link: Link, after: float = 0.0) -> None:
        self._to_dial.put((time.monotonic() + after, link))

    def _dial_for_ever(self) -> None:
        failure, failed_at = None, 0.0
        while True:
            due, link = self._to_dial.get()
            time.sleep(max(due - time.monotonic(), 0.0))
            # One failure answers for all who were waiting: each could take a whole time-out.
            if failure and due <= failed_at + _REDIAL_AFTER / 2:
                self._dialled.put((link, failure))
            else:
                try:
                    self._dialled.put((link, link.dial()))
                    failure = None
                except BrokerError as error:
                    failure, failed_at = error, time.monotonic()
                    self._dialled.put((link, error))
            with suppress(BlockingIOError):
                self._ringer.send(b"!")

    def poll(self, timeout: float) -> None:
        for key, events in self.selector.select(timeout):
            if key.data:
                key.data.serve(events)
                continue
            self._bell.recv(4096)
            while not self._dialled.empty():
                link, outcome = self._dialled.get()
                if isinstance(outcome, BrokerError):
                    link.fail(outcome)
                else:
                    link.adopt(outcome)
