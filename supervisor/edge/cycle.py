"""A reactor's cycle, and what its controller needs from the connection to the plant."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from policies import Command
from supervisor.core import Status
from supervisor.core.orders import Reply
from supervisor.edge.operators import Request
from supervisor.signals import Sample


class Cycle(NamedTuple):
    number: int
    at: float
    """When its cause arrived, on the monotonic clock."""
    time: float
    shift: float
    provisional: bool
    """No reading has told the plant's time yet."""
    samples: Sequence[Sample]
    events: dict[str, str]
    request: Request | None = None

    @property
    def weight(self) -> int:
        return 0 if self.request else max(len(self.samples), 1)


class Conditions(NamedTuple):
    commands: bool
    """This instance holds the lease, and can publish."""
    reaches_plant: bool
    events: dict[str, str]


class Plant(Protocol):
    """The reactor's session. Times called `now` are monotonic."""

    def conditions(self, now: float) -> Conditions: ...
    def may_cycle(self, now: float) -> bool: ...
    def process_time(self, now: float) -> float: ...
    def report(self, status: Status, estimated: bool) -> None: ...
    def answer(self, request: Request, reply: Reply) -> None: ...


class Output(Protocol):
    """The way by which commands reach the plant."""

    def commands(self, now: float) -> bool: ...
    def stands_by(self, now: float) -> bool: ...
    def found_at_plant(self) -> Command: ...
    def share_record(self) -> None: ...
    def send(
        self, command: Command, idle: float | None, seq: int, time_at_plant: float
    ) -> None: ...
