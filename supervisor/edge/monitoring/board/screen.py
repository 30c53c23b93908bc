"""Lays the views out as text, once or again and again."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from supervisor.config.units import duration
from supervisor.edge.monitoring.board.sources import STALE_AFTER, Source, all_present
from supervisor.edge.monitoring.page.views import View
from supervisor.edge.wording import clock_words, step_words

_STYLES = {"critical": "bold white on red", "high": "bold yellow", "unknown": "bold magenta"}
_HEADINGS = ("Reactor", "State", "Mode", "Now", "Peak", "Limit", "No return")
_NAMES = {"recipe": "Recipe", "phase": "Step"}
_BARS, _WIDTH = "▁▂▃▄▅▆▇█", 24
_LEAST_SWING = 2.0  # degrees, so that noise stays flat
_MOMENTS_AHEAD, _BATCHES = 4, 12
_PRINT_EVERY, _DRAW_EVERY = 2.0, 0.5  # s

Line = tuple[str, str, str]
"""Its label, its words and its tone."""


def render(found: Sequence[View]) -> RenderableType:
    if not found:
        return Text("No supervisor has been heard on this broker.")
    names = {key: word for key, word in _NAMES.items() if any(view.get(key) for view in found)}
    table = Table(
        *_HEADINGS,
        *names.values(),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    parts: list[RenderableType] = [table]
    for view in found:
        keys = "mode", "now", "peak", "limit", "left", *names
        brief = (_text(view.get(key, "")) for key in keys)
        table.add_row(_text(view["name"]), _text(view["word"], view["tone"]), *brief)
        if second := view.get("second"):
            table.add_row("", "", "", *(_text(second[key]) for key in ("now", "peak", "limit")))
        if "figures" not in view:
            parts += (_text(f"{view['name']}: {words}", tone) for _, words, tone in _marks(view))
        if "figures" in view:
            heading = f"{view['name']}: {view['batch']}, at {clock_words(view['clock'])}"
            parts += [Text(), _text(heading), _detail(view)]
    parts += map(_text, sorted({view["headline"] for view in found if "mode" not in view}))
    return Group(*parts)


def _text(words: str, tone: str = "") -> Text:
    return Text("".join(c if c.isprintable() else " " for c in words), _STYLES.get(tone, ""))


def _detail(view: View) -> Table:
    grid = Table.grid(padding=(0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    lines = *_decisions(view), *_figures(view), *_trends(view["chart"]), *_ahead(view)
    for label, words, tone in (*lines, *_sensors(view)):
        if words:
            grid.add_row(_text(label, tone), _text(words))
    return grid


def _marks(view: View) -> Iterator[Line]:
    if view.get("silence"):
        yield "No readings", view["silence"], "unknown"
    for mark in view.get("marks", ()):
        yield "Alarms", f"{mark['word']}: {', '.join(mark['names'])}", ""


def _decisions(view: View) -> Iterator[Line]:
    yield from _marks(view)
    yield "Running", step_words(*map(view.get, (*_NAMES, "batch_id"))), ""
    yield "Action", view["action"], ""
    yield "", view.get("release", ""), ""
    trace = view["trace"]
    yield "Since", _when(trace) if trace else "", ""
    for heading, words in (trace["why"] if trace else {"Why": view["reason"]}).items():
        yield heading, words, ""
    for alarm in view["alarms"]:
        label = f"{clock_words(alarm['at'])} {alarm['priority']}"
        tone = alarm["priority"] if alarm["standing"] else ""
        yield label, f"{alarm['text']} ({alarm['name']}, {alarm['state']})", tone
        yield "", f"Do first: {alarm['step']}" if alarm["standing"] else "", ""
        yield from (
            ("", f"and so: {effect['text']} ({effect['name']})", "") for effect in alarm["effects"]
        )
    yield from (("Note", note, "") for note in view["notes"])


def _when(moment: View) -> str:
    return ", ".join(filter(None, (clock_words(moment["at"]), moment["into"])))


def _figures(view: View) -> Iterator[Line]:
    for figure in (*view["figures"], *view.get("vessel", ())):
        remark = figure["remark"] and f" ({figure['remark']})"
        yield figure["label"], figure["value"] + remark, figure["tone"]
    if history := view.get("history"):
        yield "UA by batch", ", ".join(bar["words"] for bar in history["bars"][-_BATCHES:]), ""
    yield "Mechanisms", ", ".join(f"{name} {chance:.0%}" for name, chance in view["mechanisms"]), ""


def _trends(chart: View) -> Iterator[Line]:
    times, degrees = chart["times"], chart["degrees"]
    if times[-1] <= times[0]:
        return
    strips = [(key, chart[key], degrees, _LEAST_SWING) for key in ("batch", "jacket")]
    others = [*chart.get("feeds", ()), *filter(None, [chart.get("pressure")])]
    strips += [(one.get("name", "pressure"), one["values"], one["unit"], 0.0) for one in others]
    yield "Trend", f"of the last {duration(times[-1] - times[0])}, with lowest and highest", ""
    for name, values, unit, swing in strips:
        known = [(t, value) for t, value in zip(times, values, strict=True) if value is not None]
        if known:
            low, high = (pick(value for _, value in known) for pick in (min, max))
            size = max(high - low, swing or abs(high) / 10) or 1.0
            bars = [" "] * min(_WIDTH, len(times))  # a gap in the record stays a gap
            for at, value in sorted(known, key=lambda point: point[1]):  # the highest counts
                place = round((at - times[0]) / (times[-1] - times[0]) * (len(bars) - 1))
                bars[place] = _BARS[round((value - low) / size * (len(_BARS) - 1))]
            digits = ".1f" if swing else ".3g"
            yield f"  {name}", f"{''.join(bars)}  {low:{digits}} to {high:{digits}} {unit}", ""


def _ahead(view: View) -> Iterator[Line]:
    chart = view["chart"]
    if not (ahead := chart.get("ahead")):
        return
    times, changes = ahead["times"], [(-math.inf, chart["limit"]), *ahead.get("limits", ())]
    # A batch that the supervisor cools keeps its present limit.
    limits = {"cooled": [chart["limit"]] * len(times)}
    limits["alone"] = [[limit for at, limit in changes if at <= time][-1] for time in times]

    def highest(name: str, curve: Sequence[float], points: slice) -> str:
        pairs = zip(curve[points], limits[name][points], strict=True)
        over = any(value >= limit for value, limit in pairs)
        return "over" if over else f"{max(curve[points]):.0f}"

    def band(name: str, points: slice) -> str:
        low, expected, high = (highest(name, curve, points) for curve in ahead[name])
        return "over the limit" if low == "over" else f"{expected} ({low} to {high})"

    yield "Forecast", f"highest {chart['degrees']}, with the plausible range", ""
    yield "", f"{'if left alone':<22}under full cooling", ""
    stride = (len(times) - 1) // _MOMENTS_AHEAD
    for last in range(stride, len(times), stride):
        if times[last] > 0:
            points = slice(last - stride + 1, last + 1)
            tone = "high" if highest("alone", ahead["alone"][1], points) == "over" else ""
            words = f"{band('alone', points):<22}{band('cooled', points)}"
            yield f"  up to {clock_words(view['clock'] + times[last])}", words, tone
    if lost_in := ahead.get("lost_in"):
        yield "  later", f"even under full cooling, it may reach the limit in {lost_in}", "high"


def _sensors(view: View) -> Iterator[Line]:
    for sensor in view["sensors"]:
        words = ", ".join(filter(None, (sensor[key] for key in ("state", "value", "measures"))))
        yield sensor["tag"], words, "unknown" if sensor["bad"] else ""


def show_once(source: Source) -> bool:
    """Returns whether every reactor gave a status."""
    began, found = time.monotonic(), source.views()
    while not source.complete(found, waited := time.monotonic() - began) and waited < STALE_AFTER:
        time.sleep(0.1)
        found = source.views()
    Console().print(render(found))
    return all_present(found)


def follow(source: Source) -> None:
    """Until Ctrl-C. Away from a terminal it prints the board again every two seconds."""
    console = Console()
    with suppress(KeyboardInterrupt):
        if not console.is_terminal:
            while True:
                time.sleep(_PRINT_EVERY)
                console.print(render(source.views()), "")
        with Live(console=console, auto_refresh=False) as live:
            while True:
                time.sleep(_DRAW_EVERY)
                live.update(render(source.views()), refresh=True)
