"""A reactor's bounded queue. Only decoded messages enter, so junk cannot push a reading out."""

from collections import deque
from typing import Generic, NamedTuple, Protocol, TypeVar

from supervisor.edge.gateway.protocol import Report
from supervisor.edge.operators import Request

_MOST_READINGS = 30_000
_MOST_READINGS_OF_ALL = 300_000


class Arrival(NamedTuple):
    at: float
    """On the monotonic clock."""
    content: Report | Request
    retained: bool = False

    @property
    def weight(self) -> int:
        return max(len(self.content.points), 1) if isinstance(self.content, Report) else 0


class Weighed(Protocol):
    @property
    def weight(self) -> int:
        """The number of its readings; 0 for an operator's command."""


Item = TypeVar("Item", bound=Weighed)


class Inbox(Generic[Item]):
    def __init__(self, reactors: int) -> None:
        self._capacity = min(_MOST_READINGS, _MOST_READINGS_OF_ALL // reactors)
        self._queue: deque[Item] = deque()
        self._weight = 0

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, arrival: Item) -> int:
        """Returns how many older messages were dropped for it. Operators' commands never are."""
        self._queue.append(arrival)
        self._weight += arrival.weight
        if self._weight <= self._capacity:
            return 0
        # Dropping only the excess would leave every decision a full queue behind the plant.
        kept, dropped = [], 0
        while self._weight > self._capacity // 10 and len(self._queue) > 1:
            if (oldest := self.take()).weight:
                dropped += 1
            else:
                kept.append(oldest)
        self._queue.extendleft(reversed(kept))
        return dropped

    @property
    def oldest(self) -> Item:
        return self._queue[0]

    def take(self) -> Item:
        arrival = self._queue.popleft()
        self._weight -= arrival.weight
        return arrival
