"""Checks that the plant follows the supervisor's command, once it has had time to do so."""

from dataclasses import dataclass

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.state import Measured
from supervisor.inputs.weighing import SETTLES
from supervisor.text import Words, text


@dataclass
class CommandMemory:
    differs_since: float | None = None


class CommandCheck:
    def __init__(self, reactor: Reactor) -> None:
        self._reaction_time = reactor.reaction_time
        meters = (reactor.sensors[tag] for tags in reactor.meters.values() for tag in tags)
        weighed = any(meter.measures != "feed_rate" for meter in meters)
        self._feed_delay = SETTLES if weighed else tuning.READ_BACK_DELAY

    def update(
        self,
        memory: CommandMemory,
        time: float,
        measured: Measured,
        delivered: Command,
        jacket_failure: Words | None,
    ) -> list[Event]:
        asked, cap = delivered.jacket_setpoint, measured.cap
        feeding = measured.feed_stopped and any(measured.flows)
        fault: Words | None = None
        if asked and cap and cap > asked + tuning.FOLLOWED_WITHIN:
            fault = text("the jacket is set to {:temperature}, not {:temperature}", cap, asked)
        elif feeding:
            fault = "the feed still runs"
        elif cap:
            fault = jacket_failure
        if fault is None:
            memory.differs_since = None
            return []
        if memory.differs_since is None:
            memory.differs_since = time
        delay = self._feed_delay if feeding else tuning.READ_BACK_DELAY
        overdue = time - memory.differs_since >= delay * self._reaction_time
        return [Event("command_not_followed", fault)] * overdue
