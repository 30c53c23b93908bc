"""What must hold of the live page at every scan of any drill: it never contradicts itself."""

import re

from supervisor.edge.display import Display
from supervisor.edge.monitoring.facts import UNKNOWN, Facts
from supervisor.edge.monitoring.page import views

_CHANCE = re.compile(r"(\d+)% chance|chance is now (\d+)%")
_PASSED = {"limit_passed": "temperature", "pressure_limit_passed": "pressure"}
_MOST_DRAWINGS = 3
_FIGURES_LAST = 2.0  # reaction times, by which the policy's forecast may be newer than the tiles'


def finished(job):
    while True:
        try:
            next(job)
        except StopIteration as end:
            return end.value


class Reader:
    """Reads the page after each scan. `faults` has the first time of each contradiction."""

    def __init__(self, supervisor):
        self.faults = {}
        self._supervisor, self._reactor = supervisor, supervisor.reactor
        self._display = Display.of(self._reactor)
        self._fears_since, self._drawn = None, []

    def beside(self, scans):
        for status, samples in scans:
            self.read(status)
            yield status, samples

    def read(self, status):
        facts = Facts(status, self._display, 0.0)
        view = views.summary("", facts) | views.detail(facts)
        tiles = {figure["label"]: figure for figure in view["figures"]}
        rules = self._of_alarms(status, view), self._of_forecast(status, view, tiles)
        for fault, found in (pair for some in rules for pair in some):
            if found:
                self.faults.setdefault(fault, status.time)

    def _of_alarms(self, status, view):
        active = {alarm.name for alarm in status.alarms if alarm.active}
        coloured = any(figure["tone"] != "calm" for figure in view["figures"])
        yield (
            "normal beside an alarm or a colour",
            view["word"] == "normal" and (active or coloured),
        )
        yield "an action without a reason", status.command.acts and not view["reason"]
        if status.command.acts and status.waiting_for:
            yield "it does not say what would release it", status.waiting_for not in view["release"]
        if passed := [_PASSED[name] for name in _PASSED if name in active]:
            first = "temperature" if view["limit"].endswith(self._display.degrees) else "pressure"
            yield "the passed limit is not first", first not in passed or view["now_tone"] == "calm"
            yield "the passed limit is not the headline", "limit is passed" not in view["headline"]
        tones = {figure["label"]: figure["tone"] for figure in view["figures"]}
        for trip, label in (("temperature_trip", "Batch"), ("pressure_trip", "Pressure")):
            yield "a grey figure at its trip", trip in active and tones[label] == "calm"
        if self._reactor.models and not self._reactor.feeds:
            advice = [view["action"], view["reason"], *(alarm["step"] for alarm in view["alarms"])]
            yield "it speaks of a feed that is not there", "feed" in " ".join(advice).lower()
        if status.blind:
            shown = {view[key] for key in ("now", "peak", "left")}
            yield "a blind row looks live", shown != {UNKNOWN} or not view["silence"]

    def _of_forecast(self, status, view, tiles):
        if not (peak := tiles.get("Peak if left alone")):
            return
        chance, left = int(_CHANCE.match(peak["remark"])[1]), tiles["No return in"]
        threat = left["value"] != UNKNOWN or chance > 50
        yield "normal beside a threat", threat and view["word"] == "normal"
        yield "a threat without a colour", threat and peak["tone"] == "calm"
        yield "passed, but no emergency", left["value"] == "passed" and view["word"] != "emergency"
        told = " ".join([view["headline"], *view["notes"], *(a["text"] for a in view["alarms"])])
        others = {int(then or now) for then, now in _CHANCE.findall(told)}
        yield "two chances of the limit", others - {chance}

        fears = chance == 0 and re.search("pass its|nothing less", view["reason"])
        self._fears_since = (self._fears_since or status.time) if fears else None
        lasted = status.time - (self._fears_since or status.time)
        yield "an outdated reason", lasted > _FIGURES_LAST * self._reactor.reaction_time

        if self._drawn[-1:] != [threat] and len(self._drawn) < _MOST_DRAWINGS:
            self._drawn.append(threat)
            yield from self._of_curves(status, view, left["value"] != UNKNOWN)

    def _of_curves(self, status, view, no_return):
        forecast, reactor = self._supervisor.forecast, self._reactor
        times, alone, cooled, later, lost_at = finished(
            forecast.curves(30 * reactor.reaction_time, reactor.horizon)
        )
        limits = [[status.limit, *(kelvin for at, kelvin in later if at <= t)][-1] for t in times]
        expected, highest = (
            max(kelvin - limit for kelvin, limit in zip(curve, limits, strict=True))
            for curve in (alone.expected, alone.high)
        )
        yield "a calm curve over the limit", expected > 0 and view["threat"] == "calm"
        if no_return and status.first_limit != "pressure":
            yield "no curve reaches the limit that the tiles expect", highest < 0
            if status.time_to_no_return == 0 and forecast.source.time == status.time:
                held = max(cooled.high) < status.limit and not lost_at
                yield "no time is left, but full cooling is drawn as safe", held
