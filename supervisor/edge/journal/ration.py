"""Keeps snapshots, which hold up every reactor, to a small share of the time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_SHARE = 0.2
_AT_ONCE = 0.02  # s of snapshots that may follow each other without a pause


class Ration:
    """After a failure of the disk every reactor wants one at once, and again at each new try."""

    def __init__(self) -> None:
        self._repaid_at = 0.0

    @property
    def available(self) -> bool:
        return self._repaid_at - time.monotonic() < _AT_ONCE / _SHARE

    @contextmanager
    def spending(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            self._repaid_at = max(self._repaid_at, began) + (time.monotonic() - began) / _SHARE
