"""Numbers the runs of a table whose time may begin again for each batch."""

from supervisor.offline.tables.cells import Cell
from supervisor.offline.tables.options import NewRunError
from supervisor.offline.tables.timeline import Timeline


class Runs:
    """A run is a set of rows on one time axis. A row with no batch id stays in the present run."""

    def __init__(self) -> None:
        self.present, self._count = 0, 1
        self._by_id: dict[str, int] = {}

    def place(
        self, timeline: Timeline, cell: Cell, tag: object, column: int, batch_id: str, again: bool
    ) -> float | None:
        """As `Timeline.place`. With `again`, the time may begin anew even under the same id."""
        if batch_id:
            if batch_id not in self._by_id and timeline.turns(cell, (tag, self.present)):
                self._begin(batch_id)
            self.present = self._by_id.setdefault(batch_id, self.present)
        try:
            return timeline.place(cell, (tag, self.present), column)
        except NewRunError:
            if not again:
                raise
        self._begin(batch_id)
        return timeline.place(cell, (tag, self.present), column)

    def _begin(self, batch_id: str) -> None:
        self.present = self._by_id[batch_id] = self._count
        self._count += 1
