"""What a repeated value means: a coarse scale, a held or noise-free signal, or a frozen sensor.

Standing still proves nothing by itself. A sensor is frozen when it stands still against evidence:
it used to be noisy, it stopped dead in the middle of a move, or it lacks its declared noise. Such
repeats are withheld well before the verdict, lest they teach a filter that the batch is at rest.
"""

import math
from dataclasses import dataclass

from supervisor.signals.noise import NoiseMeter
from supervisor.signals.traits import Traits

_COARSEST = 0.105  # scales: a larger step is a jump, unless the file declares it
_SURVEY = 32  # changes
_MOST_FREE_REPEATS = 8
_RENEWAL = 0.25  # reaction times after which a steady value is news again

_SHORTEST_FREEZE = 10  # repeats
_LOG_ODDS = 21.0  # one false freeze in a thousand million runs
_LEAST_DITHER = 0.3  # quanta of noise, under which a live signal can rest on one value
_LEAST_NOISE = 0.1  # of the declared; anything smaller is the signal's own curvature
_BEYOND_HABIT = 4.0  # times the longest recent run
_HABIT_KEPT = 0.99  # at each change
_UNBROKEN = 20  # changes with no repeat among them
_UNSLOWED = 0.75  # a move at this share of its earlier speed is not coming to rest
_STRIDES_MISSED = 4.0
_FINE = 2.0  # quanta of declared noise, above which rounding cannot hide it
_LONGEST_REST = 3.0  # reaction times

# Withholding a true repeat costs little, so it takes less evidence than an alarm.
_LOG_ODDS_TO_WITHHOLD = 7.0
_STRIDES_TO_WITHHOLD = 1.0


@dataclass(slots=True)
class Repeats:
    value: float | None = None
    since: float = 0.0
    run: int = 0
    """How often `value` has been repeated."""
    passed_at: float = 0.0
    frozen: bool = False
    suspect: bool = False
    """It lacks its declared noise, but so does every sensor: reported as frozen, yet heard."""
    zigzagged: bool = False
    """It has turned twice running, as only noise does."""
    amid_noise: bool = False
    """Some sensor of the reactor has zigzagged, so the source is not noise-free."""
    turned: bool = False
    smooth: int = 0
    """Changes running that were each within the declared noise of the one before."""
    habit: float = 0.0
    """The longest recent run."""
    quantum: float = 0.0
    """The detected step of its scale; zero if there is none."""
    smallest: float = math.inf
    surveyed: int = 0
    has_repeated: bool = False
    unbroken: int = 0
    rising: bool = False
    change: float = 0.0
    change_before: float = 0.0
    # A move is timed in strides, each too long to be noise.
    mark: float = 0.0
    marked_at: float = 0.0
    speed: float = 0.0
    speed_before: float = 0.0
    stride_time: float = 0.0

    def moved(self, time: float, value: float, sd: float, traits: Traits) -> None:
        """Take a value that differs from the last."""
        if self.value is None:
            self.mark, self.marked_at = value, time
        else:
            self._note_change(value - self.value, traits)
            self.surveyed += 1
            if self.change < self.smallest or self.has_repeated or self.surveyed >= _SURVEY:
                self._survey(traits)
        if self.run or self.habit:
            # A freeze teaches patience too, but slowly, in case it was only a slower scan.
            run = min(self.run, max(2 * self.habit, _SHORTEST_FREEZE)) if self.frozen else self.run
            self.habit = max(_HABIT_KEPT * self.habit, run)
        self.unbroken = 0 if self.run else self.unbroken + 1
        self.value, self.since, self.passed_at, self.run, self.frozen = value, time, time, 0, False
        self.suspect = False
        if (stride := abs(value - self.mark)) >= 4 * sd and stride >= 1.9 * self.quantum:
            self.stride_time = time - self.marked_at
            self.speed_before, self.speed = self.speed, (value - self.mark) / self.stride_time
            self.mark, self.marked_at = value, time

    def _note_change(self, change: float, traits: Traits) -> None:
        last = self.change if self.rising else -self.change
        self.smooth = self.smooth + 1 if abs(change - last) < (traits.sensor.noise or 0.0) else 0
        turned = change * last < 0
        self.zigzagged |= turned and self.turned
        self.turned, self.rising = turned, change > 0
        self.change_before, self.change = self.change, abs(change)

    def _survey(self, traits: Traits) -> None:
        """The quantum is the smallest change, in a signal that also repeats itself."""
        self.smallest = min(self.smallest, self.change)
        complete = self.surveyed >= _SURVEY
        if self.has_repeated and self.smallest <= _COARSEST * traits.scale:
            if complete or not 0 < self.quantum <= self.smallest:
                self.quantum = self.smallest
        elif self.smallest < self.quantum:
            self.quantum = self.smallest
        if complete:
            self.smallest, self.surveyed, self.has_repeated = math.inf, 0, False

    def repeated(self, time: float, sd: float, noise: NoiseMeter, traits: Traits) -> float:
        """Take the last value again. Returns the variance to add, infinite if it is no news."""
        self.run += 1
        self.has_repeated = True
        quantum = traits.sensor.resolution or self.quantum
        long = self.run >= max(_SHORTEST_FREEZE, _BEYOND_HABIT * self.habit)
        surprise = self._surprise(quantum, noise, traits)
        in_batch = traits.sensor.measures == "temperature"
        owes_noise = in_batch and self._owes_noise(quantum, traits)
        # Where nothing has ever stirred, this is also how a simulator shows a quiet batch.
        dead = owes_noise and (self.amid_noise or (self.unbroken > 1 and not self.habit))
        if long and not self.frozen and self.value:  # an analyser rests at zero if it finds nothing
            overdue = time - self.since >= _LONGEST_REST * traits.pace
            self.suspect = overdue and owes_noise and traits.reacting
            self.frozen = (
                surprise > _LOG_ODDS
                or (dead and overdue)
                or (in_batch and self._stopped_dead(time, _STRIDES_MISSED, traits))
            )
        # An analyser that repeats itself is holding its last result.
        if self.frozen or not (traits.thermometer or traits.sensor.resolution):
            return math.inf
        if dead or surprise > _LOG_ODDS_TO_WITHHOLD:
            return math.inf
        if in_batch and self._stopped_dead(time, _STRIDES_TO_WITHHOLD, traits):
            return math.inf
        # Noise rounds to the same step a few times running, and each time is a fresh draw.
        if 2 * quantum >= sd and self.run <= min(4 * quantum / sd, _MOST_FREE_REPEATS):
            self.passed_at = time
            return 0.0
        # It has the same rounding error as before, perhaps at its largest.
        return quantum**2 / 4 if self.renew(time, traits) else math.inf

    def renew(self, time: float, traits: Traits) -> bool:
        """Whether the value has stood for so long that this is news."""
        if due := time - self.passed_at >= _RENEWAL * traits.pace:
            self.passed_at = time
        return due

    def _owes_noise(self, quantum: float, traits: Traits) -> bool:
        """The declared noise should show, unless a long smooth record has proved it absent."""
        return (traits.sensor.noise or 0.0) > _FINE * quantum and self.smooth < _UNBROKEN

    def _surprise(self, quantum: float, noise: NoiseMeter, traits: Traits) -> float:
        """The log of the odds against this run, by the noise seen so far."""
        declared = traits.sensor.noise
        sd = min(math.sqrt(max(noise.variance - quantum**2 / 12, 0.0)), declared or math.inf)
        if sd <= max(_LEAST_DITHER * quantum, _LEAST_NOISE * (declared or 1e-3 * traits.scale)):
            return 0.0
        chance_of_a_repeat = math.erf(quantum / sd / math.sqrt(8))
        return -self.run * math.log(chance_of_a_repeat) if chance_of_a_repeat else math.inf

    def _stopped_dead(self, time: float, strides: float, traits: Traits) -> bool:
        least = max(_UNSLOWED * self.change_before, 1e-7 * traits.scale)
        if self.unbroken >= _UNBROKEN and self.change >= least:
            return True
        # A move of a step or less a sample stalls now and then, by noise alone.
        return (
            (self.change > 1.5 * self.quantum or self.run >= 3 * _SHORTEST_FREEZE)
            and self.speed * self.speed_before >= _UNSLOWED * self.speed_before**2 > 0
            and self.since - self.marked_at <= self.stride_time
            and time - self.since >= strides * self.stride_time
        )
