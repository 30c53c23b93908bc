"""Runs a journal's inputs through a supervisor again, and compares the decisions."""

from collections.abc import Iterator
from dataclasses import astuple
from functools import cache
from pathlib import Path
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.core import Status, Supervisor
from supervisor.edge.journal.entries import Checkpoint, Decision, Step
from supervisor.edge.journal.resume import apply, translated
from supervisor.edge.journal.store import reading
from supervisor.edge.reactor_file import decides_alike
from supervisor.edge.version import VERSION
from supervisor.signals import Sample


class Replayed(NamedTuple):
    status: Status
    samples: list[Sample]
    difference: str | None
    """How the decision differs from the recorded one; None if it is the same."""
    exact: bool
    """This file and this version made the record, so there should be no difference."""
    recorded: Decision


def replay_journal(path: Path, reactor: Reactor) -> Iterator[Replayed]:
    """Every step of this reactor from the oldest checkpoint on. Raises InputError."""
    with reading(path) as store:
        store.require(reactor.name)
        recorded_file = cache(store.reactor)
        supervisor, exact, before = None, False, reactor
        for entry in store.entries(reactor.name):
            body = entry.body
            if isinstance(body, Checkpoint):
                alike = decides_alike(recorded := recorded_file(body.digest), reactor)
                before = reactor if alike else recorded or reactor
                was_exact, exact = exact, body.version == VERSION and alike
                supervisor = supervisor or Supervisor(reactor)
                # A snapshot that follows from the entries is passed over, or it would hide a drift.
                if exact and (body.fresh or not was_exact):
                    supervisor.restore(entry.snapshot)
                continue
            if isinstance(body, Step) and before is not reactor:
                body = body._replace(readings=[*map(astuple, translated(body, before, reactor))])
            if supervisor and (status := apply(supervisor, body)):
                assert isinstance(body, Step)
                difference = _difference(body.decision, Decision.of(status))
                yield Replayed(status, body.samples, difference, exact, body.decision)


def _difference(recorded: Decision, replayed: Decision) -> str | None:
    for name, before, now in zip(Decision._fields, recorded, replayed, strict=True):
        if before != now and str(before) != str(now):  # NaN is not equal to itself
            return f"{name} was {before}, and is now {now}"
    return None
