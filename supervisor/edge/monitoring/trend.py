"""A reactor's last hours, at a fixed stride and in a fixed space."""

import math
from array import array
from collections.abc import Iterable, Mapping

from supervisor.config import Reactor
from supervisor.core import Status
from supervisor.core.status import NORMAL_FIELDS
from supervisor.edge.journal.entries import Step
from supervisor.edge.recipes import each_recipe, has_steps_or_recipes
from supervisor.signals.readings import as_number

POINTS = 720
_STRIDE = 1 / 6  # reaction times: four hours in all, by default
COLUMNS = ("time", "batch", "jacket", "command", "stop", "limit", *NORMAL_FIELDS)
"""Each metered feed's flow follows, and then the pressure. In SI, with NaN for unknown."""


class Trend:
    """One thread adds, and any other may read `rows`."""

    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self.stride = reactor, _STRIDE * reactor.reaction_time
        self.meters = {name: tags for name, tags in reactor.meters.items() if tags}
        """The tags of each strip of flow, by its feed, or by the meter where feeds may share it."""
        if has_steps_or_recipes(reactor):
            used = (tags for recipe in each_recipe(reactor) for tags in recipe.meters.values())
            self.meters = {tag: [tag] for tags in used for tag in tags}
        self._strips = [*self.meters.values(), *filter(None, [list(reactor.gauges)])]
        self._width = len(COLUMNS) + len(self._strips)
        self._cells, self._last = array("d"), -math.inf

    def _is_due(self, time: float) -> bool:
        return not self._last <= time < self._last + self.stride

    def add(self, status: Status, silent: bool = False) -> None:
        if self._is_due(status.time):
            self._keep(self.row(status, silent))

    def row(self, status: Status, silent: bool) -> list[float]:
        """Without readings the estimates are a model's guess, and no record."""
        read = {tag: health.value for tag, health in status.sensors.items() if health.working}
        command = status.command
        seen = status.temperature, status.jacket_temperature
        if status.blind or silent:
            seen = None, None
        asked = command.jacket_setpoint, command.stop_feed
        normal = (getattr(status, name) for name in NORMAL_FIELDS)
        return self._row((status.time, *seen, *asked, status.limit, *normal), read)

    def _row(self, known: Iterable[float | None], read: Mapping[str, float | None]) -> list[float]:
        flows = (next((read[t] for t in tags if t in read), None) for tags in self._strips)
        return [math.nan if value is None else float(value) for value in (*known, *flows)]

    def _keep(self, row: list[float]) -> None:
        if row[0] < self._last:  # the first reading has told the plant's time
            del self._cells[:]
        self._last = row[0]
        self._cells.extend(row)
        del self._cells[: -POINTS * self._width]

    def add_recorded(self, steps: Iterable[Step]) -> None:
        """The journal has the jacket's readings, and not its estimate."""
        sensors, read = self._reactor.sensors, dict[str, float]()
        jackets = [tag for tag, s in sensors.items() if s.measures == "jacket_temperature"]
        for step in (step for step in steps if step.readings or not step.failed):
            for tag, _, value, good, _ in step.readings:
                read.pop(tag, None)
                if good and tag in sensors and not sensors[tag].is_error_code(value):
                    read[tag] = sensors[tag].unit.to_si(as_number(value))
            if self._is_due(step.time):
                decided = step.decision
                if blind := "blind" in decided.alarms:
                    read.clear()
                jacket = next((read[tag] for tag in jackets if tag in read), None)
                seen = (None if blind else decided.temperature), jacket
                asked = decided.jacket_setpoint, decided.stop_feed
                limit = step.limit or self._reactor.vessel.max_temperature
                normal = map(step.normal.get, NORMAL_FIELDS)
                self._keep(self._row((step.time, *seen, *asked, limit, *normal), read))

    def rows(self) -> list[list[float]]:
        cells, width = self._cells.tolist(), self._width
        return [cells[start : start + width] for start in range(0, len(cells), width)]
