"""The little that the main process needs from the journal before its first command."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from supervisor.edge.clock import DAY
from supervisor.edge.journal.entries import Checkpoint, Operation, Step
from supervisor.edge.journal.store import Store


class Tail(NamedTuple):
    last: Step
    wall: float
    """When that step was recorded, in epoch seconds."""
    seen: dict[str, float]
    """The operators' commands that could still be replayed."""

    @property
    def downtime(self) -> float:
        """Seconds since that step, up to a day."""
        return min(max(time.time() - self.wall, 0.0), DAY)


def read_tails(store: Store, reactors: Sequence[str]) -> dict[str, Tail]:
    """The time that this takes does not depend on the age of the batches."""
    tails, checkpoints = {}, {name: store.last_checkpoint(name) for name in reactors}
    for name, number in checkpoints.items():
        entries = store.checkpoint_and_last_step(name, number) if number else []
        last, seen = None, {}
        for _, wall, body, _ in entries:
            if isinstance(body, Checkpoint):
                seen, last = dict(body.seen), body.last and (body.last, wall)
            elif isinstance(body, Step):
                last = body, wall
        if last:
            tails[name] = Tail(*last, seen)
    if tails:
        for name, operation in store.operations(min(checkpoints[name] for name in tails)):
            if name in tails and isinstance(operation, Operation) and operation.request:
                tails[name].seen[operation.request.id] = operation.request.time
    return tails
