"""Brings a supervisor back from the journal. The work is done in generators, a step at a time."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

from policies import Command
from supervisor.config import Reactor
from supervisor.config.units import duration
from supervisor.core import Status, Supervisor
from supervisor.core.orders import Order, Surroundings
from supervisor.edge.journal.entries import Body, Checkpoint, Decision, Entry, Operation, Step
from supervisor.edge.journal.store import Store
from supervisor.edge.reactor_file import ReactorFile, decides_alike
from supervisor.edge.recipes import recipe_named
from supervisor.edge.version import VERSION
from supervisor.guards.fouling import BatchRecord
from supervisor.signals import Sample
from supervisor.signals.readings import as_number


@dataclass
class Resumed:
    decision: Decision | None = None
    """The supervisor's last, if it continues exactly."""
    digest: str | None = None
    """Of the file under which that was recorded."""
    recomputed: str | None = None
    """Why the batch had to be worked out again from its readings."""
    events: dict[str, str] = field(default_factory=dict)
    """For the first step."""
    shelves: dict[str, float] = field(default_factory=dict)
    """Those that the recomputed supervisor lacks, each with its end in process time."""


def apply(supervisor: Supervisor, body: Body) -> Status | None:
    """Make the call that an entry records."""
    if isinstance(body, Step) and not body.failed:
        return body.inputs.run(supervisor)
    if isinstance(body, Operation) and body.request and body.request.order:
        supervisor.operate(body.time, body.request.order)
    return None


def finished_batches(store: Store, reactor: str, last: Step) -> list[BatchRecord]:
    """Without the batch that was running at the step `last`, since that one is resumed."""
    age = last.decision.batch_time
    return [
        record
        for _, record in store.batches(reactor)
        if age is None or record.number != last.decision.batch or record.ended < last.time - age
    ]


def resume(
    store: Store, file: ReactorFile, last: Step, make: Callable[[], Supervisor]
) -> Generator[None, None, tuple[Supervisor, Resumed]]:
    """`last` is the newest step, and `make` makes a new supervisor."""
    reactor, resumed = file.reactor, Resumed()
    entries = store.entries(reactor.name, store.last_checkpoint(reactor.name))
    first = next(entries, None)
    if not first or not isinstance(checkpoint := first.body, Checkpoint):
        resumed.recomputed = "its newest checkpoint is damaged"
    elif checkpoint.digest != file.digest and not decides_alike(
        recorded := store.reactor(checkpoint.digest), reactor
    ):
        resumed.recomputed = "the reactor file has changed"
        before, now = (r and recipe_named(r, last.recipe) for r in (recorded, reactor))
        if last.decision.batch_time is not None and not decides_alike(before, now or reactor):
            resumed.events["reactor_file_changed"] = "the batch was worked out with the new file"
    elif checkpoint.version != VERSION:
        resumed.recomputed = f"exoguard {checkpoint.version} wrote the journal"
    else:
        supervisor, resumed.digest = make(), checkpoint.digest
        try:
            resumed.decision = yield from _continue(supervisor, first, entries)
        except Exception as error:
            resumed.recomputed = f"its snapshot is unusable: {type(error).__name__}"
            store.damage = ValueError(resumed.recomputed)
        else:
            return supervisor, resumed
    supervisor = make()
    yield from _recompute(supervisor, store, last, resumed)
    return supervisor, resumed


def _continue(
    supervisor: Supervisor, checkpoint: Entry, later: Iterable[Entry]
) -> Generator[None, None, Decision | None]:
    assert isinstance(checkpoint.body, Checkpoint)
    supervisor.restore(checkpoint.snapshot)
    decision = checkpoint.body.last.decision if checkpoint.body.last else None
    for entry in later:
        if status := apply(supervisor, entry.body):
            decision = Decision.of(status)
        yield
    return decision


def _recompute(
    supervisor: Supervisor, store: Store, last: Step, resumed: Resumed
) -> Iterator[None]:
    """Run the readings of the last batch through a new supervisor, to rebuild its estimates.

    The supervisor is told what the plant was really sent, and takes no action of its own.
    """
    reactor = supervisor.reactor
    number, batch_time = last.decision.batch, last.decision.batch_time
    began = last.time - (batch_time or 0.0)
    for _ in range(number - (batch_time is not None)):  # so that the numbering goes on
        supervisor.operate(began, Order("start_batch"))
        yield
    supervisor.operate(began, Order("end_batch"))
    switches = {tag for tag, sensor in reactor.sensors.items() if sensor.measures == "batch"}
    recorded_file = cache(lambda digest: _recorded_reactor(store, digest) or reactor)
    before, sent, lost = reactor, Command(), None
    labels: dict[str, Sample] = {}  # a gateway may have sent these only once, long before the batch
    recipe = None
    for _, _, body, _ in store.entries(reactor.name):
        yield
        if isinstance(body, Checkpoint):
            before = recorded_file(body.digest)
        elif isinstance(body, Operation):
            body.change_shelves(resumed.shelves)
            recipe = (body.accepted and body.request and body.request.recipe) or recipe
        else:
            resumed.shelves |= body.shelves
            if body.reaches_plant:
                sent = body.decision.command if body.decision.in_control else Command()
            if lost is None and before.labels:
                given = translated(body, before, reactor)
                labels |= {s.sensor: s for s in given if s.good and s.sensor in reactor.labels}
            recipe = body.recipe or recipe
            ours = body.decision.batch == number and body.time > began - reactor.reaction_time
            if batch_time is None or body.failed or not ours:
                continue
            samples = translated(body, before, reactor)
            if lost is None:
                lost = body.decision.batch_time or 0.0
                samples = [*labels.values(), *(s for s in samples if s.sensor not in labels)]
                _choose(supervisor, last.recipe)
                named = labels and all(s.value not in ("", "0") for s in labels.values())
                if not (named or any(s.sensor in switches and s.good and s.value for s in samples)):
                    supervisor.operate(began, Order("start_batch"))
            with suppress(Exception):  # one step that fails now must not cost the whole batch
                supervisor.step(body.time, samples, Surroundings(body.reaches_plant, sent=sent))
    if lost is None:
        _choose(supervisor, last.recipe or recipe)
        if batch_time is not None:
            supervisor.operate(began, Order("start_batch"))
        elif labels:
            supervisor.step(last.time, labels.values(), Surroundings(last.reaches_plant, sent=sent))
        lost = batch_time
    if lost and lost > reactor.reaction_time:
        missing = f"the batch was worked out without its first {duration(lost)}"
        resumed.events["journal_failed"] = missing


def _choose(supervisor: Supervisor, recipe: str | None) -> None:
    """If the file no longer has that recipe, the supervisor raises `recipe_unknown`."""
    if recipe:
        supervisor.choose_recipe(recipe)


def _recorded_reactor(store: Store, digest: str) -> Reactor | None:
    try:
        return store.reactor(digest)
    except ValueError:
        return None


def translated(step: Step, before: Reactor, now: Reactor) -> list[Sample]:
    """A step's samples, which were recorded under the file `before`, in the terms of `now`."""
    if before is now:
        return [sample for sample in step.samples if sample.sensor in now.sensors]
    samples = []
    for sample in step.samples:
        old = before.sensors.get(sample.sensor)
        if not old or not (tag := _same_sensor(sample.sensor, before, now)):
            continue
        unit = now.sensors[tag].unit
        same = unit == old.unit or tag in now.labels
        value = sample.value if same else unit.from_si(old.unit.to_si(as_number(sample.value)))
        good = sample.good and not old.is_error_code(sample.value)
        samples.append(replace(sample, sensor=tag, value=value, good=good))
    if not any(sensor.measures == "batch" for sensor in before.sensors.values()):
        # A `batch` tag that has been added since would have been on while a batch was running.
        added = (tag for tag, sensor in now.sensors.items() if sensor.measures == "batch")
        running = float(step.decision.batch_time is not None)
        samples += (Sample(tag, step.time, running) for tag in added)
    return samples


def _same_sensor(tag: str, before: Reactor, now: Reactor) -> str | None:
    """Its tag in the new file. If it has gone, the only new sensor of its kind has replaced it."""
    role = before.sensors[tag].measures
    if tag in now.sensors:
        return tag if now.sensors[tag].measures == role else None
    added = [t for t, s in now.sensors.items() if s.measures == role and t not in before.sensors]
    gone = [t for t, s in before.sensors.items() if s.measures == role and t not in now.sensors]
    return added[0] if len(added) == len(gone) == 1 else None
