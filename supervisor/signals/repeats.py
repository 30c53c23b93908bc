"""What a repeated value means: a coarse scale, a held or noise-free signal, or a frozen sensor.

Standing still proves nothing by itself. A sensor is frozen when it stands still against evidence:
it used to be noisy, it stopped dead in the middle of a move, or it lacks its declared noise. Such
repeats are withheld well before the verdict, lest they teach a filter that the batch is at rest.
Evidence from outside the sensor's own record is in `witness`.
"""

import math
from dataclasses import dataclass, field

from supervisor.signals.noise import NoiseMeter
from supervisor.signals.readings import Bounds
from supervisor.signals.strides import UNSLOWED, Strides
from supervisor.signals.traits import Traits

_COARSEST = 0.105  # scales: a larger step is a jump, unless the file declares it
_UNDITHERED = 3.0  # deviations of noise: a larger step rounds the same way time after time
_SURVEY = 32  # changes
_MOST_FREE_REPEATS = 8
_RENEWAL = 0.25  # reaction times after which a steady value is news again

_SHORTEST_FREEZE = 10  # repeats
_LOG_ODDS = 21.0  # one false freeze in a thousand million runs
_LEAST_DITHER = 0.3  # quanta of noise, under which a live signal can rest on one value
_DITHER_IF_STRADDLED = 0.31
_LEAST_NOISE = 0.1  # of the declared; anything smaller is the signal's own curvature
_WORTH_OF_DECLARED = 24.0  # samples of observed noise
_FLICKER = 4  # repeats, within which only noise takes a change back
_BEYOND_HABIT = 4.0  # times the longest recent run
_HABIT_KEPT = 0.99  # at each change
_UNBROKEN = 20  # changes with no repeat among them
_STRIDE_IN_DEVIATIONS, _STRIDE_IN_QUANTA = 4.0, 1.9
_STRIDES_MISSED = 4.0
_FINE = 2.0  # quanta of declared noise, above which rounding cannot hide it
_LONGEST_REST, _LONGEST_FIRST_REST = 3.0, 15.0  # reaction times

# Withholding a true repeat costs little, so it takes less evidence than an alarm.
_LOG_ODDS_TO_WITHHOLD = 7.0
_STRIDES_TO_WITHHOLD = 1.0


@dataclass(slots=True)
class Repeats:
    # The present run.
    value: float | None = None
    since: float = 0.0
    run: int = 0
    """How often `value` has been repeated."""
    resting: bool = False
    """It has been repeated, or held by a gateway."""
    odds: float = 0.0
    """The log of the odds against each repeat, by the noise seen before this run."""
    overdue_since: float | None = None
    """From when the models have expected another value."""
    passed_at: float = 0.0
    frozen: bool = False
    suspect: bool = False
    """Reported as frozen, but on too little evidence to act: it is still heard."""

    # The runs before it.
    habit: float = 0.0
    """The longest recent run."""
    unbroken: int = 0
    """Changes since the last repeat."""
    wait: float = 0.0
    """The time that the last change took to come."""
    change: float = 0.0
    change_before: float = 0.0
    strides: Strides = field(default_factory=Strides)

    # Signs of noise.
    flickered: bool = False
    """It has taken a change back at once."""
    returned_to: float = 0.0
    returned_by: float = 0.0
    sides: int = 0
    """Of `returned_to`, that it has flickered to in turn."""
    straddled: bool = False
    """It has flickered to both sides of one value, so its noise spans a whole step."""
    zigzagged: bool = False
    """It has turned twice running, as only noise does."""
    amid_noise: bool = False
    """Some sensor of the reactor has zigzagged, so the source is not noise-free."""
    smooth: int = 0
    """Changes running that were each within the declared noise of the one before."""

    # Its scale.
    quantum: float = 0.0
    """The step, as declared or detected; zero if there is none."""
    finest: float = math.inf
    """The smallest change ever, which no deadband can exceed."""
    smallest: float = math.inf
    surveyed: int = 0
    has_repeated: bool = False

    def moved(self, time: float, value: float, sd: float, traits: Traits) -> None:
        """Take a value that differs from the last."""
        if self.value is None:
            self.strides = Strides(value, time)
        else:
            change, last = value - self.value, self.change
            self.smooth = self.smooth + 1 if abs(change - last) < traits.noise else 0
            if change * last < 0:
                self.zigzagged = self.zigzagged or last * self.change_before < 0
                if self.run < _FLICKER:
                    self._note_flicker(value, change)
            self.change_before, self.change, self.wait = last, change, time - self.since
            self.surveyed += 1
            if abs(change) < self.smallest or self.has_repeated or self.surveyed >= _SURVEY:
                self._survey(abs(change), traits)
        self.habit *= _HABIT_KEPT
        self.unbroken += 1
        if self.resting:
            self.end_rest()
        self.value = value
        self.since = self.passed_at = time
        stride = abs(value - self.strides.mark)
        if stride >= _STRIDE_IN_DEVIATIONS * sd and stride >= _STRIDE_IN_QUANTA * self.quantum:
            self.strides.complete(time, value)

    def _note_flicker(self, value: float, change: float) -> None:
        if value != self.returned_to:
            self.sides = 1
        elif change * self.returned_by < 0:
            self.sides += 1
            self.straddled |= self.sides > 2  # a drift across the value makes two
        self.flickered, self.returned_to, self.returned_by = True, value, change

    def end_rest(self) -> None:
        if self.run:
            # A freeze teaches patience too, but slowly, in case it was only a slower scan.
            run = min(self.run, max(2 * self.habit, _SHORTEST_FREEZE)) if self.frozen else self.run
            self.habit, self.unbroken, self.run = max(self.habit, run), 0, 0
        self.resting = self.frozen = self.suspect = False
        self.overdue_since = None

    def _survey(self, change: float, traits: Traits) -> None:
        """The quantum is the smallest change, in a signal that also repeats itself."""
        self.smallest, self.finest = min(self.smallest, change), min(self.finest, change)
        complete = self.surveyed >= _SURVEY
        if not traits.sensor.resolution:
            coarse = self.has_repeated and self.smallest <= _COARSEST * traits.scale
            if self.smallest < self.quantum or (coarse and (complete or not self.quantum)):
                self.quantum = self.smallest
        if complete:
            self.smallest, self.surveyed, self.has_repeated = math.inf, 0, False

    def step(self, traits: Traits) -> float:
        """How far the truth may have to move before the value does."""
        return self.quantum or abs(self.change) or _COARSEST * traits.scale

    def hinted_step(self, traits: Traits) -> float:
        """Whole or half degrees hint at a coarse scale, before any change has shown its step."""
        if self.change or self.value is None or not traits.thermometer:
            return 0.0
        unit = traits.sensor.unit
        shown = unit.from_si(self.value)
        return unit.scale * next((s for s in (1.0, 0.5) if abs(math.remainder(shown, s)) < 1e-6), 0)

    def is_first_step(self, value: float, traits: Traits) -> bool:
        """Whether `value` is the next on such a scale, which would pass for a spike."""
        step = self.hinted_step(traits) if self.run else 0.0
        return bool(step) and math.isclose(abs(value - (self.value or 0.0)), step)

    def coarse_step(self, sd: float, traits: Traits) -> float:
        """A thermometer's step, if its noise is too small to average the rounding away."""
        step = self.quantum or self.hinted_step(traits)
        noise = traits.noise or math.sqrt(max(sd**2 - self.quantum**2 / 12, 0.0))
        return step if traits.thermometer and step > _UNDITHERED * noise else 0.0

    def bounds(self, sd: float, traits: Traits) -> Bounds | None:
        """Where the newest value puts the truth, if the scale is coarse."""
        step = self.coarse_step(sd, traits)
        if not step or self.value is None:
            return None
        if self.run:
            return Bounds(self.value - step / 2, self.value + step / 2)
        if 0 < abs(self.change) < 1.5 * step:  # it has only just crossed over
            edge = self.value - self.change / 2
            return Bounds(edge, edge)
        return None

    def repeated(self, time: float, sd: float, noise: NoiseMeter, traits: Traits) -> float:
        """Take the last value again. Returns the variance to add, infinite if it is no news."""
        self.run += 1
        self.has_repeated = self.resting = True
        if self.run == 1:  # later, the repeats would have talked the noise down
            self.odds = self._odds_against_a_repeat(noise, traits)
        self.frozen |= time - self.since >= traits.longest_rest
        if self.frozen or self._doubt(time, traits):
            return math.inf
        # An analyser that repeats itself is holding its last result.
        if not (traits.thermometer or traits.sensor.resolution):
            return math.inf
        if step := self.coarse_step(sd, traits):
            return step**2 / 4 if self.renew(time, traits) else math.inf
        # Noise rounds to the same step a few times running, and each time is a fresh draw.
        if 2 * self.quantum >= sd and self.run <= min(4 * self.quantum / sd, _MOST_FREE_REPEATS):
            self.passed_at = time
            return 0.0
        # It has the same rounding error as before, perhaps at its largest.
        return self.quantum**2 / 4 if self.renew(time, traits) else math.inf

    def held(self, time: float, noise: NoiseMeter, traits: Traits) -> None:
        """Take a gateway's word that the value stands. Only a deadband can hide noise."""
        self.resting, rest = True, time - self.since
        self.frozen |= rest >= traits.longest_rest
        if rest >= max(_LONGEST_REST * traits.pace, _SHORTEST_FREEZE * self.wait):
            sd = min(math.sqrt(noise.variance), traits.noise or math.inf)
            self.frozen |= self.zigzagged and _FINE * self.finest < sd

    def renew(self, time: float, traits: Traits) -> bool:
        """Whether the value has stood for so long that this is news."""
        if due := time - self.passed_at >= _RENEWAL * traits.pace:
            self.passed_at = time
        return due

    def _doubt(self, time: float, traits: Traits) -> bool:
        """Weigh the run, and set the verdicts. Returns whether to withhold this repeat."""
        surprise, missed, dead = self.run * self.odds, 0.0, False
        # An analyser rests at zero if it finds nothing.
        long = bool(self.value) and self.run >= max(_SHORTEST_FREEZE, _BEYOND_HABIT * self.habit)
        if traits.sensor.measures == "temperature":
            missed = self._strides_missed(time, traits)
            # The declared noise should show, unless a long smooth record has proved it absent.
            if traits.noise > _FINE * self.quantum and self.smooth < _UNBROKEN:
                dead = self._lacks_noise(time, long, traits)
        self.frozen |= long and (surprise > _LOG_ODDS or missed >= _STRIDES_MISSED)
        unlikely = surprise > _LOG_ODDS_TO_WITHHOLD or missed >= _STRIDES_TO_WITHHOLD
        return self.frozen or dead or unlikely

    def _lacks_noise(self, time: float, long: bool, traits: Traits) -> bool:
        """Returns whether nothing can excuse that."""
        coarse = bool(self.hinted_step(traits))
        # Where nothing has ever stirred, this is also how a simulator shows a quiet batch.
        dead = not coarse and (self.amid_noise or (self.unbroken > 1 and not self.habit))
        patience = _LONGEST_FIRST_REST if coarse else _LONGEST_REST
        if long and time - self.since >= patience * traits.pace:
            self.suspect |= traits.reacting or self.amid_noise
            self.frozen |= dead
        return dead

    def _odds_against_a_repeat(self, noise: NoiseMeter, traits: Traits) -> float:
        # A step that has yet to be detected is no larger than the smallest change.
        declared, quantum = traits.noise, self.quantum or (self.finest if self.change else 0.0)
        variance = max(noise.variance - quantum**2 / 12, 0.0)
        if declared and self.flickered:  # a short record says little of how much noise there is
            share = _WORTH_OF_DECLARED / (_WORTH_OF_DECLARED + noise.weight)
            variance += share * (declared**2 - variance)
        if declared and self.straddled:
            variance = max(variance, (_DITHER_IF_STRADDLED * quantum) ** 2)
        sd = min(math.sqrt(variance), declared or math.inf)
        if sd <= max(_LEAST_DITHER * quantum, _LEAST_NOISE * (declared or 1e-3 * traits.scale)):
            return 0.0
        chance = math.erf(quantum / sd / math.sqrt(8))
        return -math.log(chance) if chance else math.inf

    def _strides_missed(self, time: float, traits: Traits) -> float:
        change = abs(self.change)
        least = max(UNSLOWED * abs(self.change_before), 1e-7 * traits.scale)
        if self.unbroken >= _UNBROKEN and change >= least:
            return math.inf
        if change <= 1.5 * self.quantum:
            # So slow a move stalls now and then by noise, and a controller ends it within a step.
            value, near = self.value or 0.0, 1.5 * self.quantum
            if self.run < 3 * _SHORTEST_FREEZE or any(abs(value - t) < near for t in traits.holds):
                return 0.0
        return self.strides.missed(self.since, time)
