"""One status as an operator reads it. The page and `watch` show the same facts."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import duration
from supervisor.core import Level, Status
from supervisor.core.arbiter import HELD
from supervisor.core.events import EVENTS
from supervisor.core.status import Alarm
from supervisor.edge import wording
from supervisor.edge.display import Display
from supervisor.edge.monitoring.first_steps import first_step
from supervisor.forecast.events import COOLING_DEADLINE
from supervisor.signals.readings import SensorHealth

Tone = Literal["calm", "low", "high", "critical", "unknown"]
UNKNOWN = "–"


class State(NamedTuple):
    rank: int
    """The worse, the higher."""
    tone: Tone
    word: str


NO_STATUS = State(6, "unknown", "no status")
_LEVELS = {
    Level.EMERGENCY: State(9, "critical", "emergency"),
    Level.RECOVERING: State(7, "high", "recovering"),
    Level.WARNING: State(5, "high", "warning"),
}
_PASSED = ("limit_passed", "pressure_limit_passed")
_OF_TEMPERATURE = ("limit_passed", "temperature_trip", "rate_trip")
_OF_PRESSURE = ("pressure_limit_passed", "pressure_trip", "pressure_rate_trip")


class Figure(NamedTuple):
    label: str
    value: str
    remark: str = ""
    tone: Tone = "calm"


class Gauge(NamedTuple):
    """The temperature or the pressure against its limit, for a row among many."""

    now: str
    peak: str
    limit: str
    now_tone: Tone


def _gravest_first(alarms: Sequence[Alarm]) -> list[Alarm]:
    """A passed limit, then any other emergency, and then the rest in the status's order."""

    def gravity(alarm: Alarm) -> tuple[bool, bool]:
        grave = alarm.name in EVENTS and EVENTS[alarm.name].level == Level.EMERGENCY
        return alarm.active and alarm.name in _PASSED, alarm.active and grave

    return sorted(alarms, key=gravity, reverse=True)


def _shown(value: float | None, spell: Callable[[float], str]) -> str:
    return spell(value) if value is not None and math.isfinite(value) else UNKNOWN


def _power(watts: float) -> str:
    size, unit = (1e3, "kW") if abs(watts) >= 1e3 else (1.0, "W")
    return f"{watts / size:,.{int(abs(watts) < 10 * size)}f} {unit}"


def conductance(ua: float) -> str:
    return f"{ua / 1e3:,.{1 + (ua < 1e4)}f} kW/K" if ua >= 1e3 else f"{ua:.3g} W/K"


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
        self.has_feed = display.has_feed
        self._alarms = _gravest_first(status.alarms)
        self._active = {alarm.name: alarm for alarm in status.alarms if alarm.active}

    @cached_property
    def _pressing(self) -> Alarm | None:
        heard = (a for a in self._alarms if a.active and a.shelved_until is None)
        return next((alarm for alarm in heard if not alarm.folded_under), None)

    @cached_property
    def state(self) -> State:
        status, alarm = self.status, self._pressing
        if status.command.acts and not status.in_control and status.level != Level.EMERGENCY:
            return State(8, "critical", "act by hand")
        if self.unseen and status.level in (Level.NORMAL, Level.WARNING):
            return State(6, "unknown", "blind" if status.blind else "no readings")
        if status.level in _LEVELS:
            return _LEVELS[status.level]
        if alarm and alarm.priority != "low":
            return State(4, "high", "alarm")
        if self._early_threat:
            return State(3, "low", "at risk")
        if alarm:
            return State(2, "low", "alarm")
        return State(1, "low", "alarm shelved") if self._active else State(0, "calm", "normal")

    @cached_property
    def _early_threat(self) -> str:
        """The note of a forecast that reaches a limit, and is no alarm yet."""
        return next((n.message for n in self.status.notes if n.name == "runaway_forecast"), "")

    @property
    def threat(self) -> Tone:
        """Of the forecast, for its figures and its curves alike."""
        if "runaway_forecast" in self._active:
            return "high"
        return "low" if self._early_threat else "calm"

    @property
    def marks(self) -> list[dict[str, Any]]:
        """What an operator has yet to deal with, by the names that the commands take."""
        shelved = [a.name for a in self._alarms if a.shelved_until is not None]
        unanswered = (a for a in self._alarms if not (a.acknowledged or a.folded_under))
        new = [alarm.name for alarm in unanswered if alarm.name not in shelved]
        marks = {"shelved": shelved, "unacknowledged": new}
        return [{"word": word, "names": names} for word, names in marks.items() if names]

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
        return f"No usable reading of the batch{since}"

    @property
    def action(self) -> str:
        command, sent = self.status.command, self.status.in_control
        if self.status.batch_time is None and not command.acts:
            return "No batch is running"
        alone = command.jacket_setpoint is None and not command.quench
        moves = (
            command.jacket_setpoint,
            command.stop_feed and (self.has_feed or alone),
            command.quench,
        )
        return wording.action_words(*moves, sent, self.degrees)

    @property
    def reason(self) -> str:
        return wording.as_advice(self.status.command.reason, self.status.in_control)

    @property
    def release(self) -> str:
        """What would end the action."""
        waiting_for = self.status.command.acts and self.status.waiting_for
        return f"The release waits for {waiting_for}" if waiting_for else ""

    @property
    def why(self) -> dict[str, str]:
        """Without the forecast of that time, which would stand against the present one."""
        status, trace = self.status, self.status.trace
        told = wording.trace_words(trace, status.in_control, self.degrees) if trace else {}
        told.pop("Forecast then", None)
        if status.waiting_for and trace and trace.rule == HELD:
            del told["Why"]  # It names what the release waited for at that time.
        return told

    @property
    def priority(self) -> str | None:
        return self._leading.priority if self._leading else None

    @property
    def _leading(self) -> Alarm | None:
        """The alarm of the headline, unless a threat matters more."""
        alarm = self._pressing
        return None if self._early_threat and alarm and alarm.priority == "low" else alarm

    @property
    def headline(self) -> str:
        if self._leading:
            return wording.alarm_words(self._leading, self.status)
        return "" if self.unseen else self._early_threat

    def _tone(self, value: float | None, limit: float | None, alarms: Sequence[str]) -> Tone:
        over = not self.unseen and (value or 0.0) >= (limit or math.inf)
        return "critical" if over or any(name in self._active for name in alarms) else "calm"

    @cached_property
    def _temperature(self) -> Gauge:
        status, words = self.status, self.degrees.words
        now = UNKNOWN if self.unseen else _shown(status.temperature, words)
        tone = self._tone(status.temperature, status.limit, _OF_TEMPERATURE)
        return Gauge(now, _shown(status.peak_temperature, words), words(status.limit), tone)

    @cached_property
    def _pressure(self) -> Gauge:
        status, words = self.status, self.bars.words
        now = UNKNOWN if self.unseen else _shown(status.pressure, words)
        peak, limit = _shown(status.peak_pressure, words), _shown(status.pressure_limit, words)
        return Gauge(
            now, peak, limit, self._tone(status.pressure, status.pressure_limit, _OF_PRESSURE)
        )

    @property
    def _left(self) -> str:
        """Only an emergency says that cooling comes too late, since a doubt is no proof of it."""
        left = self.status.time_to_no_return
        return (
            "passed"
            if left == 0 and self.status.level == Level.EMERGENCY
            else _shown(left, duration)
        )

    @property
    def brief(self) -> dict[str, Any]:
        """For a row among many, with the limit that matters most first, and the other as `second`.

        Without readings it has no forecast, since a row cannot say what that rests on.
        """
        status, gauges = self.status, [self._temperature]
        if status.pressure_limit:
            of_pressure, of_temperature = (
                (alarms[0] in self._active, gauge.now_tone != "calm", status.first_limit == name)
                for name, gauge, alarms in (
                    ("pressure", self._pressure, _OF_PRESSURE),
                    ("temperature", self._temperature, _OF_TEMPERATURE),
                )
            )
            gauges.insert(0 if of_pressure > of_temperature else 1, self._pressure)
        first, *second = (g._replace(peak=UNKNOWN) if self.unseen else g for g in gauges)
        left = UNKNOWN if self.unseen else self._left
        return first._asdict() | {"second": second[0]._asdict() if second else None, "left": left}

    @property
    def figures(self) -> list[Figure]:
        status, batch, words = self.status, self._temperature, self.degrees.words
        remark = f"limit {batch.limit}"
        if self.unseen and status.temperature is not None:
            remark = f"model: {words(status.temperature)}; {remark}"
        elif status.first_limit == "pressure":
            remark += f"; peak {batch.peak}"
        found = [Figure("Batch", batch.now, remark, batch.now_tone)]
        if status.jacket_temperature is not None and not self.unseen:
            asked = status.recipe_jacket
            remark = "" if asked is None else f"recipe {words(asked)}"
            found.append(Figure("Jacket", words(status.jacket_temperature), remark))
        found += self._head_space()
        if status.peak_temperature is not None:
            found += self._forecast()
        return found + self._heat()

    def _head_space(self) -> list[Figure]:
        status, gauge, found = self.status, self._pressure, list[Figure]()
        if status.pressure is not None or status.pressure_limit:
            remarks = [f"limit {gauge.limit}"] if status.pressure_limit else []
            if status.peak_pressure and status.first_limit != "pressure":
                remarks.append(f"peak {gauge.peak}")
            found.append(Figure("Pressure", gauge.now, "; ".join(remarks), gauge.now_tone))
        if status.condenser_duty is not None and not self.unseen:
            boils = (
                f"boils at {self.degrees.words(status.boiling_point)}"
                if status.boiling_point
                else ""
            )
            found.append(Figure("Condenser", _shown(status.condenser_duty, _power), boils))
        return found

    def _forecast(self) -> list[Figure]:
        status, peak = self.status, self._temperature.peak
        limit = "the temperature limit" if status.first_limit else "the limit"
        if status.first_limit == "pressure":
            limit, peak = "the pressure limit", self._pressure.peak
        elif self._display.limit_changes:  # the peak is that under the present limit
            limit = "this or a later step's limit"
        chance = f"{status.limit_probability or 0.0:.0%} chance of {limit}"
        return [
            Figure("Peak if left alone", peak, chance, self.threat),
            self._no_return(),
            Figure("MTSR", _shown(status.mtsr, self.degrees.words), "if cooling failed now"),
        ]

    def _no_return(self) -> Figure:
        left, near = self.status.time_to_no_return, self._active.get("no_return_near")
        if left is None:
            return Figure("No return in", UNKNOWN, "none in sight")
        remark = "if left alone"
        if left == 0:
            remark = "cooling comes too late" if self._left == "passed" else "it may have passed"
        elif near and COOLING_DEADLINE in near.message:
            remark = "unless cooling is back"
        urgent = near or "unrecoverable" in self._active
        return Figure("No return in", self._left, remark, "critical" if urgent else self.threat)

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
            if "cooling_lost" in self._active:
                remark = "in doubt: cooling is lost"
            found.append(Figure("Cooling in reserve", _shown(reserve, _power), remark))
        return found

    @property
    def vessel(self) -> list[Figure]:
        """What the newest batch has shown of the heat transfer, and how long that will do."""
        status = self.status
        if status.ua is None:
            return []
        fouling: Tone = "low" if "vessel_fouling" in self._active else "calm"
        tone: Tone = "high" if "cooling_insufficient" in self._active else fouling
        left = Figure("Batches left", str(status.batches_left), "until it needs cleaning", tone)
        if status.batches_left is None:
            left = Figure("Batches left", UNKNOWN, "no end in sight")
        return [
            Figure("Heat transfer, UA", conductance(status.ua), "of the newest batch"),
            Figure("Least reserve", _shown(status.least_cooling_reserve, _power), "in that batch"),
            left,
        ]

    @property
    def alarms(self) -> list[dict[str, Any]]:
        return [
            self._alarm(cause) | {"effects": [self._alarm(effect) for effect in effects]}
            for cause, effects in wording.by_cause(self._alarms)
        ]

    def _alarm(self, alarm: Alarm) -> dict[str, Any]:
        state = "latched" if alarm.latched else "active" if alarm.active else "cleared"
        state += "" if alarm.acknowledged else ", unacknowledged"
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
            "step": first_step(alarm.name, self.has_feed),
        }

    def into_batch(self, time: float) -> str:
        age = self.status.batch_time
        then = -1.0 if age is None else round(age - (self.status.time - time), 3)
        return f"{duration(then)} into the batch" if then >= 0 else ""

    @property
    def mechanisms(self) -> list[tuple[str, float]]:
        return sorted(self.status.probabilities.items(), key=lambda item: -item[1])
