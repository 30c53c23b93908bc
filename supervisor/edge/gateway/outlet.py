"""Sends a cycle's command to the plant: on the native topic, and as the gateway's writes."""

from policies import Command
from supervisor.config import Reactor
from supervisor.edge.gateway.delivery import HEARTBEAT_WRAPS, Delivery
from supervisor.edge.gateway.protocol import Dialect, Outgoing, Values
from supervisor.edge.gateway.tag_types import round_down
from supervisor.edge.mqtt.codec import encode_command, in_unit, plant_unit
from supervisor.edge.mqtt.topics import Topics
from supervisor.edge.payloads import BadMessage


class Outlet:
    def __init__(self, reactor: Reactor, dialect: Dialect) -> None:
        self._topic = Topics(reactor.name).command
        self._valid_for, self._unit = reactor.control.valid_for, plant_unit(reactor)
        write = reactor.gateway.write
        self._tags, self._step = (write.tags, write.step) if write else ({}, None)
        self._dialect = dialect
        self.delivery = Delivery(reactor, dialect)
        coldest = reactor.jacket.min if reactor.jacket else None
        self._emergency = self._values(Command(coldest, True, True), None, HEARTBEAT_WRAPS - 1)
        self._unwritable: str | None = None

    @property
    def fault(self) -> str | None:
        """Why commands cannot be taken to arrive."""
        return (
            self.unfit
            or self._unwritable
            or next((fault.cause for fault in self.delivery.faults().values()), None)
        )

    @property
    def unfit(self) -> str | None:
        """Why the gateway's tags could not carry the command of an emergency."""
        try:
            self._dialect.check(self._by_tag(self._emergency))
        except BadMessage as fault:
            return str(fault)
        return None

    def messages(
        self,
        command: Command,
        idle_setpoint: float | None,
        seq: int,
        time: float,
        now: float,
        allowance: float = 0.0,
    ) -> list[Outgoing]:
        """`time` is on the plant's clock, and `now` on the monotonic one.

        `allowance` is added to the command's lifetime.
        """
        lifetime = self._valid_for + allowance
        native = (self._topic, encode_command(command, seq, time, lifetime, self._unit))
        values, writes = self._values(command, idle_setpoint, seq), []
        if self._tags:
            faults = self.delivery.faults()
            # The heartbeat vouches for the other tags. They go on, to show when the fault is over.
            if self.unfit or any(f.certain for name, f in faults.items() if name != "heartbeat"):
                del values["heartbeat"]
            try:
                tags, self._unwritable = self._by_tag(values), None
                writes = self._dialect.write(tags, time) if tags else []
            except BadMessage as fault:
                values, self._unwritable = {}, str(fault)
        messages = [*writes, native]
        self.delivery.sent(values, messages, now)
        return messages

    def _values(
        self, command: Command, idle_setpoint: float | None, seq: int
    ) -> dict[str, float | bool]:
        values: dict[str, float | bool] = {
            "active": command.jacket_setpoint is not None,
            "stop_feed": command.stop_feed,
            "quench": command.quench,
            "heartbeat": seq % HEARTBEAT_WRAPS,
        }
        if self._dialect.beat is not None:
            values["echo"] = self._dialect.beat
        setpoint = in_unit(command.jacket_setpoint or idle_setpoint, self._unit)
        if setpoint is not None:
            values["jacket_setpoint"] = round_down(setpoint, self._step) if self._step else setpoint
        return values

    def _by_tag(self, values: Values) -> Values:
        return {tag: values[name] for name, tag in self._tags.items() if name in values}
