"""One status as an operator reads it. The page and `watch` show the same facts."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, NamedTuple

from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import duration
from supervisor.core import Level, Status
from supervisor.core.arbiter import HELD
from supervisor.core.status import Alarm
from supervisor.edge import wording
from supervisor.edge.display import Display
from supervisor.edge.monitoring.first_steps import FIRST_STEPS
from supervisor.signals.readings import SensorHealth

Tone = Literal["calm", "low", "high", "critical", "unknown"]
UNKNOWN = "–"


class State(NamedTuple):
    rank: int
    """The worse, the higher."""
    tone: Tone
    word: str


NO_STATUS = State(5, "unknown", "no status")
_LEVELS = {
    Level.EMERGENCY: State(8, "critical", "emergency"),
    Level.RECOVERING: State(6, "high", "recovering"),
    Level.WARNING: State(4, "high", "warning"),
}


class Figure(NamedTuple):
    label: str
    value: str
    remark: str = ""
    tone: Tone = "calm"


def _shown(value: float | None, spell: Callable[[float], str]) -> str:
    return spell(value) if value is not None and math.isfinite(value) else UNKNOWN


def _power(watts: float) -> str:
    size, unit = (1e3, "kW") if abs(watts) >= 1e3 else (1.0, "W")
    return f"{watts / size:,.{int(abs(watts) < 10 * size)}f} {unit}"


def sensor_state(health: SensorHealth, silent_for: float | None) -> tuple[str, bool]:
    """In words, and whether its value is live. Readings have stopped for `silent_for`."""
    live = health.working and (silent_for is None or (health.age or 0.0) < silent_for / 2)
    if not health.working:
        state = str(health.reason).replace("_", " ") if health.reason else "no reading"
    elif live:
        state = "no reading yet" if health.value is None else "good"
    else:
        state = "no new reading"
    return state + (f", {health.rejected} refused" if health.rejected else ""), live


class Facts:
    def __init__(self, status: Status, display: Display, wall: float) -> None:
        """`wall` is when the status was made."""
        self.status, self._display = status, display
        self.degrees = Thermometer.named(display.degrees)
        self.bars = Manometer.named(display.pressures)
        self.offset = wording.clock_offset(status.time, display.shift, wall)
        self.silent_for = display.silent_for
        self.unseen = status.blind or self.silent_for is not None
        """Its figures are the model's alone."""

    @cached_property
    def _pressing(self) -> Alarm | None:
        heard = (a for a in self.status.alarms if a.active and a.shelved_until is None)
        return next((alarm for alarm in heard if not alarm.folded_under), None)

    @cached_property
    def state(self) -> State:
        status, alarm = self.status, self._pressing
        if status.command.acts and not status.in_control and status.level != Level.EMERGENCY:
            return State(7, "critical", "act by hand")
        if self.unseen and status.level in (Level.NORMAL, Level.WARNING):
            return State(5, "unknown", "blind" if status.blind else "no readings")
        if status.level in _LEVELS:
            return _LEVELS[status.level]
        if alarm:
            low = alarm.priority == "low"
            return State(1, "low", "alarm") if low else State(2, "high", "alarm")
        return State(0, "calm", "normal")

    @property
    def mode(self) -> str:
        if self.status.in_control:
            return "in control"
        return "not in control" if self._display.closed_loop else "advisory"

    @property
    def batch(self) -> str:
        age = self.status.batch_time
        return "no batch" if age is None else f"batch {self.status.batch}, {duration(age)}"

    @property
    def names(self) -> dict[str, str]:
        """Empty where unknown."""
        return {key: getattr(self.status, key) or "" for key in ("recipe", "phase", "batch_id")}

    @property
    def silence(self) -> str:
        if not self.unseen:
            return ""
        since = "" if self.silent_for is None else f" for {duration(self.silent_for)}"
        return f"No usable reading of the batch{since}. The forecast rests on the model alone."

    @property
    def action(self) -> str:
        command, sent = self.status.command, self.status.in_control
        if self.status.batch_time is None and not command.acts:
            return "No batch is running"
        moves = command.jacket_setpoint, command.stop_feed, command.quench
        return wording.action_words(*moves, sent, self.degrees)

    @property
    def reason(self) -> str:
        return wording.as_advice(self.status.command.reason, self.status.in_control)

    @property
    def why(self) -> dict[str, str]:
        """Without the forecast of that time, which would stand against the present one."""
        status, trace = self.status, self.status.trace
        told = wording.trace_words(trace, status.in_control, self.degrees) if trace else {}
        told.pop("Forecast then", None)
        if status.waiting_for:
            if trace and trace.rule == HELD:
                del told["Why"]  # It names what the release waited for at that time.
            told["Release waits for"] = status.waiting_for
        return told

    @property
    def priority(self) -> str | None:
        return self._pressing.priority if self._pressing else None

    @property
    def headline(self) -> str:
        return wording.alarm_words(self._pressing, self.status) if self._pressing else self.silence

    @property
    def brief(self) -> dict[str, str]:
        """For a row among many."""
        status, words = self.status, self.degrees.words
        left = _shown(status.time_to_no_return, duration)
        return {
            "now": UNKNOWN if self.unseen else _shown(status.temperature, words),
            "peak": _shown(status.peak_temperature, words),
            "limit": words(status.limit),
            "left": "passed" if status.time_to_no_return == 0 else left,
        }

    @property
    def figures(self) -> list[Figure]:
        status, brief, words = self.status, self.brief, self.degrees.words
        over = (status.temperature or 0.0) >= status.limit
        remark = f"limit {brief['limit']}"
        if self.unseen and status.temperature is not None:
            remark = f"model: {words(status.temperature)}; {remark}"
        found = [Figure("Batch", brief["now"], remark, "critical" if over else "calm")]
        if status.jacket_temperature is not None and not self.unseen:
            asked = status.recipe_jacket
            remark = "" if asked is None else f"recipe {words(asked)}"
            found.append(Figure("Jacket", words(status.jacket_temperature), remark))
        found += self._head_space()
        if status.peak_temperature is not None:
            found += self._forecast(brief)
        return found + self._heat()

    def _head_space(self) -> list[Figure]:
        status, words, found = self.status, self.bars.words, list[Figure]()
        if status.pressure is not None or status.pressure_limit:
            over = (status.pressure or 0.0) >= (status.pressure_limit or math.inf)
            remarks = [f"limit {words(status.pressure_limit)}"] if status.pressure_limit else []
            remarks += [f"peak {words(status.peak_pressure)}"] if status.peak_pressure else []
            now = UNKNOWN if self.unseen else _shown(status.pressure, words)
            found.append(
                Figure("Pressure", now, "; ".join(remarks), "critical" if over else "calm")
            )
        if status.condenser_duty is not None and not self.unseen:
            boils = (
                f"boils at {self.degrees.words(status.boiling_point)}"
                if status.boiling_point
                else ""
            )
            found.append(Figure("Condenser", _shown(status.condenser_duty, _power), boils))
        return found

    def _forecast(self, brief: dict[str, str]) -> list[Figure]:
        status = self.status
        active = {alarm.name for alarm in status.alarms if alarm.active}
        threat: Tone = "high" if "runaway_forecast" in active else "calm"
        near: Tone = "critical" if active & {"no_return_near", "unrecoverable"} else threat
        limit = f"{status.first_limit} limit" if status.first_limit else "limit"
        chance = f"{status.limit_probability or 0.0:.0%} chance of the {limit}"
        left = Figure("No return in", brief["left"], "if left alone", near)
        if status.time_to_no_return is None:
            left = Figure("No return in", UNKNOWN, "none in sight")
        return [
            Figure("Peak if left alone", brief["peak"], chance, threat),
            left,
            Figure("MTSR", _shown(status.mtsr, self.degrees.words), "if cooling failed now"),
        ]

    def _heat(self) -> list[Figure]:
        status, found = self.status, list[Figure]()
        if self.unseen:
            return found
        if status.heat_release is not None:
            spread = f"± {_shown(status.heat_release_sd, _power)}"
            found.append(Figure("Heat release", _shown(status.heat_release, _power), spread))
        if status.accumulation is not None:
            rise = _shown(status.accumulation, self.degrees.difference)
            found.append(Figure("Accumulation", rise, "as an adiabatic rise"))
        if (reserve := status.cooling_reserve) is not None:
            remark = "at full cooling" if reserve >= 0 else "full cooling falls short"
            if any(alarm.active and alarm.name == "cooling_lost" for alarm in status.alarms):
                remark = "in doubt: cooling is lost"
            found.append(Figure("Cooling in reserve", _shown(reserve, _power), remark))
        return found

    @property
    def alarms(self) -> list[dict[str, Any]]:
        return [
            self._alarm(cause) | {"effects": [self._alarm(effect) for effect in effects]}
            for cause, effects in wording.by_cause(self.status.alarms)
        ]

    def _alarm(self, alarm: Alarm) -> dict[str, Any]:
        state = "latched" if alarm.latched else "active" if alarm.active else "cleared"
        state += "" if alarm.acknowledged else ", new"
        if alarm.shelved_until is not None:
            state = f"shelved for {duration(alarm.shelved_until - self.status.time)}"
        return {
            "name": alarm.name,
            "title": wording.event_words(alarm.name, self.status.in_control),
            "text": wording.alarm_words(alarm, self.status),
            "priority": alarm.priority,
            "at": alarm.since + self.offset,
            "into": self.into_batch(alarm.since),
            "state": state,
            "standing": alarm.active and alarm.shelved_until is None,
            "step": FIRST_STEPS.get(alarm.name, "See the runbook"),
        }

    def into_batch(self, time: float) -> str:
        age = self.status.batch_time
        then = -1.0 if age is None else round(age - (self.status.time - time), 3)
        return f"{duration(then)} into the batch" if then >= 0 else ""

    @property
    def mechanisms(self) -> list[tuple[str, float]]:
        return sorted(self.status.probabilities.items(), key=lambda item: -item[1])
