"""What the estimator hands to the later stages. Everything is in SI."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from supervisor import tuning
from supervisor.estimation.drive import Start
from supervisor.estimation.hypotheses import Gaussian, Modes
from supervisor.event import Event


class Belief(NamedTuple):
    """What the bank holds of one mechanism."""

    hypotheses: Sequence[Gaussian]
    probability: float = 1.0
    evidence: float = 0.0
    """The logarithm of the Bayes factor against the best mechanism."""


class Present(NamedTuple):
    """Each is weighted by the mechanisms' probabilities."""

    divergence: float
    divergence_sd: float
    temperature: float
    rate: float
    jacket: float
    recipe_jacket: float
    concentrations: list[float]

    def diverging(self, already: bool) -> bool:
        """Noise alone must not start a warning. One that stands lasts until the mean turns."""
        return self.divergence > (0.0 if already else tuning.SURE * self.divergence_sd)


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
    beliefs: Sequence[Belief]
    """Both by mechanism. There are beliefs only in a step in which the bank was updated."""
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
    events: Sequence[Event] = ()

    def at(self, time: float, jacket: float | None) -> "Estimate":
        """Between two updates the temperature keeps its rate, and the `jacket` is as measured."""
        old = self.present
        temperature = old.temperature + old.rate * (time - self.time)
        present = Present(*old[:2], temperature, old.rate, jacket or old.jacket, *old[5:])
        return Estimate(time, present, *self[2:])
