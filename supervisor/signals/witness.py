"""Evidence against a batch thermometer that stands still, where its own record holds none."""

from dataclasses import dataclass

from supervisor.signals.channel import Channel
from supervisor.signals.traits import Traits

# Each distance is in kelvin and in steps of the thermometer's scale; the larger counts.
_JACKET_MOVE, _JACKET_STEPS = 5.0, 20.0
_OVERDUE, _OVERDUE_STEPS = 0.5, 1.0
_REFUTED, _REFUTED_STEPS = 1.5, 2.5
# A batch that fails to cool as expected may have lost its cooling, and only this sensor says so.
_IF_COOLER = 0.5  # of the distance counts

# In reaction times.
_PATIENCE_WITH_JACKET, _PATIENCE_WITH_MODELS, _PATIENCE_IF_NOISY = 4.0, 3.0, 1.0

_REACH_OF_NOISE = 5.5  # deviations: on a finer scale, the next value shows long before it is due


@dataclass(slots=True)
class JacketWitness:
    """Needs no model: a batch cannot ignore its jacket for long."""

    jacket: float | None = None
    """Its temperature when the thermometer began to repeat itself."""
    moved_at: float | None = None

    def watch(self, time: float, thermometer: Channel, jacket: Channel, traits: Traits) -> None:
        repeats = thermometer.repeats
        if not repeats.resting or self.jacket is None or jacket.value is None:
            self.jacket, self.moved_at = jacket.value, None
        elif abs(jacket.value - self.jacket) < max(_JACKET_MOVE, _JACKET_STEPS * repeats.quantum):
            self.moved_at = None
        elif self.moved_at is None:
            self.moved_at = time
        elif (thermometer.time or 0.0) - self.moved_at >= _PATIENCE_WITH_JACKET * traits.pace:
            repeats.frozen = True


def confront(thermometer: Channel, expected: float, traits: Traits) -> None:
    """Judge it by the temperature that the models expect when they ignore its repeats.

    Their own doubt is no excuse for it. That grows fastest in a runaway.
    """
    repeats, time, step = thermometer.repeats, thermometer.time, thermometer.repeats.step(traits)
    assert time is not None and thermometer.value is not None
    gap = max(expected - thermometer.value, _IF_COOLER * (thermometer.value - expected))
    if gap < max(_OVERDUE, _OVERDUE_STEPS * step):
        repeats.overdue_since = None
        return
    if repeats.overdue_since is None:
        repeats.overdue_since = time
    reach = _REACH_OF_NOISE * (traits.sensor.noise or 0.0)
    noisy = repeats.run and repeats.flickered and step < reach
    patience = _PATIENCE_IF_NOISY if noisy else _PATIENCE_WITH_MODELS
    repeats.suspect |= time - repeats.overdue_since >= patience * traits.pace
    # Only its word after the gap had opened counts against it; it may just be scanned slowly.
    if gap >= max(_REFUTED, _REFUTED_STEPS * step) and time > repeats.overdue_since:
        repeats.suspect = True
        # Where nothing has ever stirred, this is also how a simulator shows a quiet batch.
        repeats.frozen |= bool(repeats.change) or repeats.amid_noise
