"""Decisions and alarms in an operator's words, the same on the page, in a terminal and on paper."""

import re
from collections.abc import Sequence
from datetime import datetime

from supervisor.config.scales import Thermometer
from supervisor.config.units import duration
from supervisor.core.events import EVENTS
from supervisor.core.status import Alarm, Status, Trace

_WOULD = {
    "Full cooling": "Would cool fully",
    "Jacket lowered": "Would lower the jacket",
    "Feed stopped": "Would stop the feed",
    "Heating limited": "Would limit the heating",
    "The batch is held until": "Would hold the batch until",
    "The action stays until": "Would keep the action until",
    "Held cold": "Would hold the batch cold",
    "Handing back": "Would hand back",
}
_DEEDS = re.compile("|".join(_WOULD))
_SPAN = re.compile(r"[\d.e+-]+ (?:h|min|s)\b")
_CLOCK_SLACK = 60.0  # s by which a plant's clock may be behind and still count as right
_DATES = (1e9, 1e10)  # epoch seconds from 2001 on; other times count from some other start


def as_advice(reason: str, sent: bool) -> str:
    """A command's reason. What does not reach the plant is not told as done."""
    return reason if sent else _DEEDS.sub(lambda found: _WOULD[found[0]], reason)


def action_words(
    jacket: float | None, stop_feed: bool, quench: bool, sent: bool, degrees: Thermometer
) -> str:
    wanted = [
        (jacket is not None, "Setting", "set", f"the jacket to {degrees.words(jacket or 0.0)}"),
        (stop_feed, "Stopping", "stop", "the feed"),
        (quench, "Asking", "ask", "for a quench"),
    ]
    parts = [f"{doing.lower() if sent else do} {what}" for on, doing, do, what in wanted if on]
    if not parts:
        return "Leaving the batch to its recipe" if sent else "Would leave the batch to its recipe"
    words = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
    return words[0].upper() + words[1:] if sent else f"Would {words}"


def step_words(recipe: str | None, phase: str | None, batch_id: str | None) -> str:
    """Like "recipe ester, step DOSE, id L-0412", without what is not known."""
    names = {"recipe": recipe, "step": phase, "id": batch_id}
    return ", ".join(f"{word} {name}" for word, name in names.items() if name)


def limit_words(lowest: float, highest: float, degrees: Thermometer) -> str:
    return " to ".join(dict.fromkeys(map(degrees.words, (lowest, highest))))


def level_words(level: str, sent: bool) -> str:
    return "would act" if level == "recovering" and not sent else str(level)


def event_words(name: str, sent: bool = True) -> str:
    if name == "recovery_active" and not sent:
        return "A recovery is advised, and nothing is sent"
    return EVENTS[name].words if name in EVENTS else name.replace("_", " ").capitalize()


def alarm_words(alarm: Alarm, status: Status) -> str:
    """Its message, brought into line with the rest of this status."""
    if alarm.name == "recovery_active" and not status.in_control:
        detail = as_advice(alarm.message.partition(": ")[2], sent=False)
        return f"{event_words(alarm.name, sent=False)}: {detail}".removesuffix(": ")
    # The figures of the next two are those of the last forecast cycle that raised them.
    left, chance = status.time_to_no_return, status.limit_probability
    title = event_words(alarm.name)
    if alarm.name in ("no_return_near", "runaway_forecast") and not alarm.active:
        return title
    if alarm.name == "no_return_near":
        if left is not None:
            return _SPAN.sub(duration(left), alarm.message)
        return title if chance is None else f"{title}, but the newest forecast no longer shows it"
    outdated = chance is not None and f" {chance:.0%} chance" not in alarm.message
    if alarm.name == "runaway_forecast" and outdated:
        return f"{title}: the chance is now {chance:.0%}"
    return alarm.message or event_words(alarm.name, status.in_control)


def by_cause(alarms: Sequence[Alarm]) -> list[tuple[Alarm, list[Alarm]]]:
    """Each alarm that needs an answer, with those that are folded under it."""
    names = {alarm.name for alarm in alarms}
    causes = (alarm for alarm in alarms if alarm.folded_under not in names)
    return [(cause, [a for a in alarms if a.folded_under == cause.name]) for cause in causes]


def trace_words(trace: Trace, sent: bool, degrees: Thermometer) -> dict[str, str]:
    """Heading -> text, without those of which the trace says nothing."""
    peak, chance, left = trace.peak_temperature, trace.limit_probability, trace.time_to_no_return
    figures = [
        trace.temperature is not None and f"batch at {degrees.words(trace.temperature)}",
        peak is not None and f"left alone it would peak at {degrees.words(peak)}",
        chance is not None and f"{chance:.0%} chance of passing the limit",
        left is not None and f"{duration(left)} to the point of no return",
        trace.mtsr is not None and f"MTSR {degrees.words(trace.mtsr)}",
    ]
    told = {
        "Why": as_advice(trace.grounds, sent),
        "Rule": event_words(trace.rule) if trace.rule in EVENTS else "The recovery policy",
        "Best explanation": trace.hypothesis or "",
        "Forecast then": "; ".join(figure for figure in figures if figure),
    }
    return {heading: text for heading, text in told.items() if text}


def is_date(time: float) -> bool:
    return _DATES[0] < time < _DATES[1]


def clock_offset(time: float, shift: float, wall: float) -> float:
    """What turns process time into clock time, given a step at `time` that was made at `wall`.

    The plant's own clock counts if it is right, or runs ahead as in a drill.
    """
    plant = time - shift
    return -shift if is_date(plant) and plant > wall - _CLOCK_SLACK else wall - time


def clock_words(epoch: float, form: str = "%H:%M:%S") -> str:
    """In this machine's time zone."""
    try:
        return datetime.fromtimestamp(epoch).astimezone().strftime(form)
    except (OverflowError, OSError, ValueError):
        return "?"
