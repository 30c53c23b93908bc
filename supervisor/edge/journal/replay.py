"""Runs a journal's inputs through a supervisor again, and compares the decisions."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.core import Status, Supervisor
from supervisor.edge.journal.entries import Checkpoint, Decision, Step
from supervisor.edge.journal.resume import apply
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


def replay_journal(path: Path, reactor: Reactor) -> Iterator[Replayed]:
    """Every step of this reactor from the oldest checkpoint on. Raises InputError."""
    with reading(path) as store:
        store.require(reactor.name)
        alike = cache(lambda digest: decides_alike(store.reactor(digest), reactor))
        supervisor, exact = None, False
        for entry in store.entries(reactor.name):
            body = entry.body
            if isinstance(body, Checkpoint):
                was_exact, exact = exact, body.version == VERSION and alike(body.digest)
                supervisor = supervisor or Supervisor(reactor)
                # A snapshot that follows from the entries is passed over, or it would hide a drift.
                if exact and (body.fresh or not was_exact):
                    supervisor.restore(entry.snapshot)
            elif supervisor and (status := apply(supervisor, body)):
                assert isinstance(body, Step)
                difference = _difference(body.decision, Decision.of(status))
                yield Replayed(status, body.samples, difference, exact)


def _difference(recorded: Decision, replayed: Decision) -> str | None:
    for name, before, now in zip(Decision._fields, recorded, replayed, strict=True):
        if before != now and str(before) != str(now):  # NaN is not equal to itself
            return f"{name} was {before}, and is now {now}"
    return None
