"""What the estimator hands to the later stages. Everything is in SI."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from supervisor.estimation.divergence import Present
from supervisor.estimation.drive import Start
from supervisor.estimation.hypotheses import Gaussian, Modes
from supervisor.event import Event


class Belief(NamedTuple):
    """What the bank holds of one mechanism."""

    hypotheses: Sequence[Gaussian]
    probability: float = 1.0
    evidence: float = 0.0
    """The logarithm of the Bayes factor against the best mechanism."""


class HeadSpace(NamedTuple):
    pressure: float | None = None
    boiling_point: float | None = None
    condenser_duty: float | None = None


class Estimate(NamedTuple):
    time: float
    """Seconds since the charge went in."""
    present: Present
    recipe_jacket: float | None
    """What the recipe, or its controller, asks of the jacket."""
    setpoint: float
    """In force."""
    start: Start
    probabilities: Sequence[float]
    beliefs: Callable[[], Sequence[Belief]]
    """Both by mechanism."""
    leader: int
    """The most probable mechanism. The fields below are its own."""
    modes: Modes
    """The faults that its most likely hypothesis assumes."""
    ua: float | None
    """As a multiple of the file's."""
    head_space: HeadSpace
    innovations: Mapping[str, float]
    strayed_at: Sequence[float]
    """The last few times that the readings fitted none of its hypotheses."""
    failed_at: float | None
    events: Sequence[Event]
