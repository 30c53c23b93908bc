"""What a screen needs beside the status. It travels in the status message, under `display`."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Self

from supervisor.config import Reactor
from supervisor.config.scales import Manometer, Thermometer
from supervisor.core import Status
from supervisor.edge.recipes import limit_changes_in_a_batch, may_have_a_feed
from supervisor.signals import Sample

_SHORTEST_SILENCE = 4.0  # s
_MISSED_SCANS = 2.5
_SAME_SCAN = 0.5  # s within which messages are taken as one scan of the gateway


@dataclass(frozen=True)
class Display:
    degrees: str = "°C"
    closed_loop: bool = False
    shift: float = 0.0
    """Process time minus the plant's time."""
    silent_for: int | None = None
    """Seconds without a reading of the batch, once that is unusual."""
    pressures: str = "bar abs"
    drill: bool = False
    """The supervisor was started for drills. A simulator plays for no other."""
    has_feed: bool = True
    """Unless the file shows that there is none."""
    limit_changes: bool = False
    """The steps of a recipe have different limits."""

    @classmethod
    def of(cls, reactor: Reactor, drill: bool = False) -> Self:
        return cls(
            Thermometer.of(reactor).symbol,
            reactor.control.mode == "closed_loop",
            pressures=Manometer.of(reactor).symbol,
            drill=drill,
            has_feed=may_have_a_feed(reactor),
            limit_changes=limit_changes_in_a_batch(reactor),
        )


class Pulse:
    """Notices that readings have stopped, well before their sensors time out."""

    def __init__(self, reactor: Reactor, now: float) -> None:
        self._tags, self._heard_at = frozenset(reactor.batch_sensors), now
        self._gaps = deque([0.0], maxlen=5)
        self._silent_since_start = True

    def silence(self, samples: Sequence[Sample], now: float) -> int | None:
        """`now` is on the monotonic clock."""
        gap = now - self._heard_at
        if any(sample.good and sample.sensor in self._tags for sample in samples):
            self._heard_at, self._silent_since_start = now, False
            if gap > _SAME_SCAN:
                self._gaps.append(gap)
            return None
        unusual = gap > _SHORTEST_SILENCE and gap > _MISSED_SCANS * median_low(self._gaps)
        return round(gap) if unusual else None

    def recall(self, status: Status, now: float) -> None:
        """After a restart, the resumed supervisor knows how long the silence had lasted before."""
        if self._silent_since_start:
            healths = (health for tag, health in status.sensors.items() if tag in self._tags)
            if ages := [health.age for health in healths if health.age is not None]:
                self._heard_at, self._silent_since_start = now - min(ages), False
