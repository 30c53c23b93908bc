"""What the journal records.

An entry's body is a JSON list whose fields never change, so that every release can read it. All
later fields go into its details, a JSON object in which a reader skips unknown keys. So do the
readings that are text, and the recipe that an operator chooses.
"""

import zlib
from functools import cache
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from policies import Command
from supervisor.core import Status, Supervisor
from supervisor.core.events import EVENTS
from supervisor.core.orders import Order, Surroundings
from supervisor.core.status import NORMAL_FIELDS, Trace
from supervisor.edge.operators import Request
from supervisor.guards.fouling import BatchRecord
from supervisor.signals import Sample


class Decision(NamedTuple):
    level: str
    batch: int
    batch_time: float | None
    in_control: bool
    jacket_setpoint: float | None
    stop_feed: bool
    quench: bool
    temperature: float | None
    divergence: float | None
    peak_temperature: float | None
    time_to_no_return: float | None
    alarms: list[str]
    reason: str

    @classmethod
    def of(cls, status: Status) -> Self:
        command = status.command
        return cls(
            status.level.value,
            status.batch,
            status.batch_time,
            status.in_control,
            command.jacket_setpoint,
            command.stop_feed,
            command.quench,
            status.temperature,
            status.divergence,
            status.peak_temperature,
            status.time_to_no_return,
            [alarm.name for alarm in status.alarms if alarm.active],
            command.reason,
        )

    @property
    def acts(self) -> bool:
        return self.jacket_setpoint is not None or self.stop_feed or self.quench

    @property
    def command(self) -> Command:
        return Command(self.jacket_setpoint, self.stop_feed, self.quench, self.reason)


Reading = tuple[str, float, float | str, bool, bool]
"""The fields of a `Sample`."""


class Inputs(NamedTuple):
    """All that goes into one step of a supervisor."""

    time: float
    readings: list[Reading]
    reaches_plant: bool
    events: dict[str, str]
    held: Command | None = None
    past_unknown: bool = False
    shelves: dict[str, float] = {}  # noqa: RUF012 - never changed
    """Shelves from before a restart or a take-over, each with its end in process time."""

    def run(self, supervisor: Supervisor) -> Status:
        """Sensors and events of another file or release are left out."""
        for alarm, end in self.shelves.items():
            supervisor.operate(self.time, Order("shelve", alarm, end - self.time))
        tags = supervisor.reactor.sensors
        samples = [Sample(*reading) for reading in self.readings if reading[0] in tags]
        surroundings = Surroundings(
            self.reaches_plant,
            {name: detail for name, detail in self.events.items() if name in EVENTS},
            held=self.held,
            past_unknown=self.past_unknown,
        )
        return supervisor.step(self.time, samples, surroundings)


class Step(NamedTuple):
    time: float
    readings: list[Reading]
    reaches_plant: bool
    events: dict[str, str]
    decision: Decision
    seq: int
    shift: float
    """Process time minus the plant's time."""
    failed: bool
    """The supervisor gave no answer, and the decision is the main process's own."""
    trace: Trace | None = None
    """Written where it changes, and in a checkpoint's last step."""
    folded: dict[str, str] = {}  # noqa: RUF012 - never changed
    """Alarm -> its cause."""
    notes: list[str] = []  # noqa: RUF012
    behind: float = 0.0
    """Only in older journals: seconds for which the step waited for other reactors."""
    held: Command | None = None
    past_unknown: bool = False
    shelves: dict[str, float] = {}  # noqa: RUF012
    limit: float | None = None
    """The one in force. It is not written for a file that has only one."""
    recipe: str | None = None
    phase: str | None = None
    batch_id: str | None = None
    normal: dict[str, float] = {}  # noqa: RUF012
    """The edges of the normal ranges, by their names in the status."""

    @classmethod
    def of(cls, inputs: Inputs, status: Status, seq: int, shift: float, failed: bool) -> Self:
        return cls(
            decision=Decision.of(status),
            seq=seq,
            shift=shift,
            failed=failed,
            trace=status.trace,
            folded={a.name: a.folded_under for a in status.alarms if a.folded_under},
            notes=[note.name for note in status.notes],
            limit=status.limit,
            recipe=status.recipe,
            phase=status.phase,
            batch_id=status.batch_id,
            normal={name: round(k, 2) for name in NORMAL_FIELDS if (k := getattr(status, name))},
            **inputs._asdict(),
        )

    @property
    def samples(self) -> list[Sample]:
        return [Sample(*reading) for reading in self.readings]

    @property
    def inputs(self) -> Inputs:
        return Inputs(*(getattr(self, name) for name in Inputs._fields))


class Operation(NamedTuple):
    """An operator's command and its answer."""

    time: float
    request: Request | None
    """None for one that was refused before it reached the supervisor."""
    accepted: bool
    message: str

    def change_shelves(self, shelves: dict[str, float]) -> None:
        """Apply it to `shelves`, which holds the end of each alarm's shelving."""
        if not (self.accepted and self.request and (alarm := self.request.alarm)):
            return
        if self.request.action == "shelve":
            shelves[alarm] = self.time + (self.request.duration or 0.0)
        elif self.request.action == "unshelve":
            shelves.pop(alarm, None)


class Checkpoint(NamedTuple):
    """Goes with a snapshot of the supervisor."""

    version: str
    digest: str
    """SHA-256 of the reactor file and its recipe files."""
    fresh: bool
    """The state does not follow from the entries before it."""
    last: Step | None
    seen: dict[str, float]
    """The operators' commands that could still be replayed."""


Body = Step | Operation | Checkpoint
KINDS: dict[str, type[Body]] = {
    "step": Step,
    "operation": Operation,
    "checkpoint": Checkpoint,
    "interim": Checkpoint,  # kept only until the next checkpoint
}


class Entry(NamedTuple):
    id: int
    wall: float
    body: Body
    packed: bytes | None

    @property
    def snapshot(self) -> bytes:
        try:
            return zlib.decompress(self.packed or b"")
        except zlib.error as error:
            raise ValueError(f"a snapshot is damaged: {error}") from None


def pack(snapshot: bytes) -> bytes:
    return zlib.compress(snapshot, 1)


class Encoded(NamedTuple):
    body: bytes
    details: bytes | None


_BODY_FIELDS = Step._fields.index("failed") + 1


def encode_body(body: Body) -> Encoded:
    if isinstance(body, Operation) and body.request:
        request = body.request.model_dump()
        recipe = request.pop("recipe")
        data = to_json([body.time, request, *body[2:]], fallback=float)
        return Encoded(data, to_json({"recipe": recipe}) if recipe else None)
    step = body.last if isinstance(body, Checkpoint) else body
    if not isinstance(step, Step):
        return Encoded(to_json(body, fallback=float), None)
    texts = [reading for reading in step.readings if isinstance(reading[2], str)]
    numbers = [r for r in step.readings if not isinstance(r[2], str)] if texts else step.readings
    fixed = (step.time, numbers, *step[2:_BODY_FIELDS])
    later = zip(Step._fields[_BODY_FIELDS:], step[_BODY_FIELDS:], strict=True)
    details = {name: value for name, value in (*later, ("texts", texts)) if value}
    whole = [fixed if field is step else field for field in body] if step is not body else fixed
    return Encoded(
        to_json(whole, fallback=float), to_json(details, fallback=float) if details else None
    )


def encode_batch(record: BatchRecord) -> bytes:
    return to_json(record._asdict(), fallback=float)


@cache
def _batch_adapter() -> TypeAdapter[BatchRecord]:
    return TypeAdapter(BatchRecord)


def decode_batch(data: bytes) -> BatchRecord:
    """Raises ValueError for a damaged one. Fields that a later release has added are skipped."""
    try:
        known = {name: v for name, v in from_json(data).items() if name in BatchRecord._fields}
    except (TypeError, AttributeError):
        raise ValueError("a batch's record is damaged") from None
    return _batch_adapter().validate_python(known)


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(KINDS[kind])


def _step_fields(fields: Any, details: bytes | None) -> dict[str, Any]:
    """In format 1, some releases put later fields at the end of the body."""
    named = dict(zip(Step._fields, fields, strict=False)) | from_json(details or b"{}")
    named["readings"] += named.get("texts", [])
    return {name: named[name] for name in Step._fields if name in named}


def decode_body(kind: str, data: bytes, details: bytes | None = None) -> Body:
    """Raises ValueError for a damaged one."""
    try:
        fields, place = from_json(data), Checkpoint._fields.index("last")
        if KINDS[kind] is Step:
            fields = _step_fields(fields, details)
        elif KINDS[kind] is Checkpoint and fields[place] is not None:
            fields[place] = _step_fields(fields[place], details)
        elif KINDS[kind] is Operation and details:
            fields[1]["recipe"] = from_json(details).get("recipe")
    except (LookupError, TypeError, AttributeError):
        raise ValueError("an entry is damaged") from None
    body: Body = _adapter(kind).validate_python(fields)
    return body
