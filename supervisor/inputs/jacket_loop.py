"""What the DCS's temperature loop is doing: its set point, and whether the jacket obeys it."""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.inputs.state import Loop, Measured
from supervisor.model.recipe import Progress, Recipe
from supervisor.text import Words, text

_SMOOTHING = 0.5  # reaction times


@dataclass(slots=True)
class LoopState:
    setpoint: float | None = None
    """In force. None while nothing shows it."""
    integral: float | None = None
    """The controller's integral term, in kelvin of jacket."""
    mistuned: float = 0.0
    """Kelvin by which it asks for a warmer jacket than the file's tuning would."""
    shortfall: float = 0.0
    """Kelvin by which the jacket cannot be brought down to what it is asked."""
    failure: Words | None = None
    smooth_jacket: float | None = None
    smooth_batch: float = 0.0
    slowest: float = math.inf
    """Where a sound but sluggish jacket would be by now."""
    still_at: float = 0.0
    still_from: float = -math.inf
    """The jacket's temperature since it last moved, and the most that was asked of it since."""
    coolest: float = math.inf
    """The batch's lowest temperature since then."""
    unanswered: float = 0.0
    """Kelvin by which a sound jacket would have fallen since."""
    held_over: float = 0.0
    """Kelvin by which the batch stood above its recipe until the dose began."""
    tagged: bool = False
    """A tag gave the batch's set point at the last step."""
    stuck: bool = False
    disobeys: bool = False
    """It has been seen not to follow a set point. That it is `stuck` is only inferred."""

    def report(self) -> Loop:
        integral = None if self.integral is None else self.integral + self.mistuned
        return Loop(
            self.setpoint, integral, self.shortfall, self.failure, self.stuck, self.disobeys
        )


class JacketLoop:
    def __init__(self, reactor: Reactor) -> None:
        assert reactor.jacket
        self._jacket, self._reaction_time = reactor.jacket, reactor.reaction_time
        self._recipe = Recipe(reactor)
        controller, ua = reactor.controller, reactor.vessel.ua
        self._gain = controller.gain if controller else 0.0
        self._reset = controller.integral_time if controller else math.inf
        self._lag = reactor.jacket.time_constant.value
        self._load = self._lag * (ua.value if ua else 0) / (self._jacket.heat_capacity or math.inf)
        # A tube's controller holds its outlet, and `temperature` is its hot spot.
        self._invertible = not controller or reactor.vessel.kind == "stirred"

    def follow(
        self, state: LoopState, dt: float, measured: Measured, batch: float, progress: Progress
    ) -> None:
        """`batch` is its temperature."""
        expected = self._recipe.setpoint(progress.time) + progress.offset
        jacket = measured.jacket and measured.jacket - self._load * (batch - measured.jacket)
        state.setpoint, state.mistuned = measured.batch_setpoint, 0.0
        if output := measured.jacket_setpoint or jacket:
            inferred = self._infer(state, dt, output, batch, lagging=not measured.jacket_setpoint)
            if self._invertible and not (_is_overridden(measured) or state.stuck):
                inferred = self._past_clamps(inferred, output, state.setpoint or expected)
                state.setpoint = state.setpoint or inferred
                state.mistuned = (1 + self._gain) * (inferred - state.setpoint)
            assert state.integral is not None
            unwound = output - (state.setpoint or expected) - state.integral
            state.integral += unwound * _share(dt, self._reset)
        else:
            state.smooth_jacket = state.integral = None
        if jacket:
            self._judge(state, dt, measured, jacket, batch, progress)

    def _infer(
        self, state: LoopState, dt: float, output: float, batch: float, lagging: bool
    ) -> float:
        """Solve output = SP + gain (SP - T) + integral for SP."""
        if state.smooth_jacket is None or state.integral is None:
            state.smooth_jacket, state.smooth_batch = output, batch
            state.integral = output - batch if self._reset < math.inf else 0.0
        if not (lagging or self._gain):
            return output
        smoothing = _SMOOTHING * self._reaction_time
        state.smooth_jacket += (output - state.smooth_jacket) * _share(dt, smoothing)
        state.smooth_batch += (batch - state.smooth_batch) * _share(dt, smoothing)
        lead = lagging * self._lag / (smoothing + dt / 2) * (output - state.smooth_jacket)
        asked = state.smooth_jacket + lead
        return (asked + self._gain * state.smooth_batch - state.integral) / (1 + self._gain)

    def _past_clamps(self, inferred: float, output: float, expected: float) -> float:
        """A controller at its clamp shows only that its set point is at least so far off."""
        if self._gain and output < self._jacket.min + tuning.ON_RECIPE:
            return min(inferred, expected)
        if self._gain and output > self._jacket.max - tuning.ON_RECIPE:
            return max(inferred, expected)
        return inferred

    def _judge(
        self,
        state: LoopState,
        dt: float,
        measured: Measured,
        jacket: float,
        batch: float,
        progress: Progress,
    ) -> None:
        asked = min(measured.cap or math.inf, measured.jacket_setpoint or math.inf)
        if asked == math.inf or state.slowest == math.inf:
            state.slowest = jacket
        if asked < math.inf:
            lag = 2 * self._lag + self._reaction_time / 4
            state.slowest = max(asked, state.slowest + (asked - state.slowest) * _share(dt, lag))
        if measured.jacket_is_old:
            return
        state.shortfall, state.failure = max(jacket - state.slowest, 0.0), None
        tolerated = tuning.ON_RECIPE + tuning.JACKET_LOAD * max(batch - jacket, 0.0)
        state.disobeys = state.shortfall > tolerated
        if state.disobeys:
            state.failure = text("the jacket runs {:.0f K} warmer than asked", state.shortfall)
            if not _is_overridden(
                measured
            ):  # the DCS has run out of cooling, or it would have made it up
                state.shortfall = max(jacket - self._jacket.min, 0.0)
        if self._gain and self._invertible:
            # An unseen set point may be a little above the recipe's, and the jacket may be heating
            # on purpose. But nobody heats a batch further beyond its recipe while dosing.
            recipe, dosing = self._recipe.setpoint(progress.time), any(progress.metered)
            if not dosing:
                state.held_over = min(max(batch - recipe, 0.0), tuning.ON_RECIPE)
            warmest = recipe + (state.held_over if dosing else tuning.ON_RECIPE)
            setpoint = measured.batch_setpoint or min(batch, warmest)
            heats = jacket > (self._jacket.max - tuning.ON_RECIPE if dosing else batch)
            capped = abs(jacket - (measured.cap or 0.0)) < tuning.JACKET_STILL
            # A set point tag that comes or goes changes the demand, and not the valve.
            anew, state.tagged = (
                state.tagged != bool(measured.batch_setpoint),
                bool(measured.batch_setpoint),
            )
            self._watch_valve(state, dt, jacket, batch, setpoint, heats or anew or capped)
        if state.stuck:
            state.shortfall = max(jacket - self._jacket.min, 0.0)
            if state.shortfall > tolerated:
                state.failure = "the jacket stands still while the batch warms; check its valve"

    def _watch_valve(
        self, state: LoopState, dt: float, jacket: float, batch: float, setpoint: float, heats: bool
    ) -> None:
        """However it is tuned, a controller moves its jacket when the batch runs warm."""
        moved, demand = jacket - state.still_at, setpoint + self._gain * (setpoint - batch)
        if moved < -tuning.JACKET_STILL or heats:
            state.still_at, state.still_from = jacket, demand
            state.unanswered, state.stuck, state.coolest = 0.0, False, batch
        elif moved > tuning.JACKET_STILL:
            state.still_at = jacket
        state.still_from = max(state.still_from, demand)
        fallen = state.still_from - demand
        state.unanswered += (fallen - state.unanswered) * _share(
            dt, self._lag + self._reaction_time / 4
        )
        overdue = state.unanswered > max(tuning.STUCK_DEMAND, self._gain * tuning.JACKET_STILL)
        state.coolest = min(state.coolest, batch)
        state.stuck |= overdue and batch > max(
            setpoint + tuning.JACKET_STILL, state.coolest + tuning.BAND
        )


def _is_overridden(measured: Measured) -> bool:
    """Whether the jacket's set point in force is the supervisor's."""
    in_force = measured.jacket_setpoint or math.inf
    return measured.cap is not None and in_force > measured.cap - tuning.JACKET_STILL


def _share(dt: float, lag: float) -> float:
    """Of the way to its input that a first-order lag goes in `dt`."""
    return -math.expm1(-dt / lag)
