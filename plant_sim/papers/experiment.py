"""What an experiment is given and what it returns.

A module of this package that defines `EXPERIMENT` is found by `exoguard reproduce`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from supervisor.offline.report import Chart

T = TypeVar("T")


class Row(NamedTuple):
    quantity: str
    published: str
    """Empty where the paper gives no value."""
    ours: str
    why: str = ""
    """Why the two differ, where they do."""


@dataclass(frozen=True)
class Findings:
    method: str
    """What was run, at which noise and how often."""
    rows: Sequence[Row]
    figures: Sequence[Chart] = ()


@dataclass(frozen=True)
class Effort:
    quick: bool = False
    """Fewer runs, so that the experiment ends within seconds."""
    progress: Callable[[str, float], None] = lambda _stage, _share: None

    def track(self, items: Sequence[T], stage: str) -> Iterable[T]:
        """Yield `items`, and show how far `stage` has come."""
        for done, item in enumerate(items):
            self.progress(stage, done / len(items))
            yield item
        self.progress(stage, 1.0)


class Experiment(NamedTuple):
    paper: str
    """The first author in lower case: nomen, baloochy, tonomura, norderhaug or fitria."""
    title: str
    run: Callable[[Effort], Findings]
