"""A review in words, for the terminal and for a page."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from supervisor.config import Reactor
from supervisor.config.errors import listed
from supervisor.config.scales import Manometer, Stopwatch, Thermometer
from supervisor.config.units import duration
from supervisor.model.state_space import Array
from supervisor.offline.check import pressure, step_tables
from supervisor.offline.check.axes import Axes
from supervisor.offline.check.course import recipe_legs
from supervisor.offline.check.operating_map import Boundary, OperatingMap
from supervisor.offline.check.review import Figures, FileReview, Review
from supervisor.offline.check.scenario import Scenario
from supervisor.offline.check.stoessel import MEANINGS, MEANINGS_IF_CLOSED, Step, worst
from supervisor.offline.check.understood import Row
from supervisor.offline.columns import aligned
from supervisor.offline.report import Chart, Page
from supervisor.offline.report.chart import GREY, INK, RED, TEAL, VIOLET

_VALUES_HEAD = ("Key", "Written", "Understood")
_MEASURED = "By the calorimeter's figures"
_WORST = "The worst step is the one whose MTSR is nearest to its limit or its TD24."
_SELECT = "For the steps and values of one recipe, add --recipe NAME."
_MAP = (
    "Each point of a map is the same batch with another recipe. The table gives the boundaries "
    "along the two dotted lines. Colours and values stop at the limit."
)
_BOUNDARIES = ("Divergence boundary", "Limit boundary")
_MOST_WARNINGS = 20  # where the recipes are too many to show in full
_LONGEST_TMRAD = 1000 * 3600.0
_LOWEST_COLOUR = 0.97  # of the limit, so that a map past it throughout still has a scale
_SKETCH_ROWS = 17
_SETTLED = 0.02  # share of the temperature's range


def summary(reactor: Reactor, title: str) -> str:
    words = Thermometer.of(reactor).words
    limit = " to ".join(map(words, sorted({reactor.lowest_limit, reactor.vessel.max_temperature})))
    if most := reactor.vessel.max_pressure:
        limit += f" and {Manometer.of(reactor).words(most)}"
    return (
        f"{title} · limit {limit} · {reactor.control.mode.replace('_', ' ')} · "
        f"reaction time {duration(reactor.reaction_time)}"
    )


def _rows(review: Review, axes: Axes, figures: Figures) -> Iterator[tuple[str, str]]:
    degrees, hot = Thermometer.of(review.reactor), partial(step_tables.hot, review.reactor)
    rise, peak = figures.rise, figures.peak
    yield "Adiabatic rise", "unbounded: check the equations" if rise is None else f"{rise:.1f} K"
    turn = next((moment.time for moment in figures.course if moment.divergence > 0), None)
    later = "; never positive" if turn is None else f"; positive at {duration(turn)}" * bool(turn)
    yield "Initial divergence", f"{figures.course[0].divergence:.4g} 1/s{later}"
    if math.isfinite(peak.temperature):
        yield "Predicted peak", f"{hot(peak.temperature)} at {duration(peak.time)}"
    else:
        yield "Predicted peak", f"unknown: the model cannot be solved past {duration(peak.time)}"
    if figures.steps:
        yield from _stoessel(review.reactor, figures.steps)
        yield from step_tables.dosing(review.reactor, figures.steps)
    if not figures.map:
        return
    found = figures.map
    lines = zip(_BOUNDARIES, found.along_load, found.along_warmth, found.excesses, strict=True)
    for name, load, warmth, grid in lines:
        loads = _boundary(load, found.loads, lambda x: f"{x:.4g} {axes.load_unit}")
        yield name, f"{axes.load_name}: {loads}"
        yield "", f"{axes.warmth_name}: {_boundary(warmth, found.warmths, degrees.words)}"
        if _has_boundary(grid) and not (load.crossings or warmth.crossings):
            yield "", "It is crossed only where both of these change, as the map shows"


def _stoessel(reactor: Reactor, steps: list[Step]) -> Iterator[tuple[str, str]]:
    """The worst step in full, and the steps that have no class."""
    step, hot = worst(steps), partial(step_tables.hot, reactor)
    found, kelvins = step.criticality, step_tables.kelvins

    def span(seconds: float) -> str:
        return duration(seconds) if seconds < _LONGEST_TMRAD else "over 1000 h"

    if len(steps) > 1:
        yield (
            "Worst step",
            f"{step.period.name}; the MTSR and the class below are those of this step",
        )
    yield "MTSR", f"{hot(found.mtsr)}, from a process at {hot(found.process)}"
    yield "Synthesis rise", kelvins(found.synthesis_rise)
    if math.isinf(found.td24):
        yield "Decomposition", "the file lists none, which could only make matters worse"
    else:
        source = f" from {' and '.join(found.secondary)}" * bool(found.secondary)
        at_process, at_mtsr = map(span, found.tmrad)
        yield "Decomposition rise", kelvins(found.decomposition_rise)
        yield "TD24", f"{hot(found.td24)}{source}"
        yield "TMRad", f"{at_mtsr} from the MTSR, {at_process} from the process temperature"
    if figures := [s.criticality.pressure for s in steps if s.criticality.pressure]:
        yield from pressure.rows(reactor, pressure.highest(figures))
    if found.number and found.boiling and reactor.vessel.closed and reactor.vessel.max_pressure:
        yield f"Stoessel class {found.number}", MEANINGS_IF_CLOSED[found.number]
        yield "", f"with the synthesis's gas, it reaches that limit at {hot(found.boiling)}"
    elif found.number and found.boiling:
        yield f"Stoessel class {found.number}", MEANINGS[found.number]
        yield "", f"it boils at {hot(found.boiling)}"
    elif found.boiling:
        yield "MTT", hot(found.boiling)
    places: dict[str, list[str]] = {}
    for each in (each for each in steps if each.criticality.missing):
        places.setdefault(listed(each.criticality.missing), []).append(each.period.name)
    for keys, names in places.items():
        where = "" if len(names) == len(steps) else f" for {listed(names)}"
        yield "Stoessel class", f"none{where}; it needs {keys}"


def _measured_rows(reactor: Reactor, found: Scenario) -> Iterator[tuple[str, str]]:
    yield from _stoessel(reactor, found.steps)
    for step in (step for step in found.steps if step.rates):
        figures = step.criticality
        process = min(step.period.stage.warmest, reactor.reflux_temperature)
        stalled = process + (figures.synthesis_rise or 0.0)
        hot = step_tables.hot(reactor, max(stalled, figures.mtsr))
        yield "After a stall", f"{step.period.name}: {hot}, if all of the dose reacts at once"
    yield from step_tables.dosing(reactor, found.steps)


def _boundary(boundary: Boundary, line: Array, words: Callable[[float], str]) -> str:
    """Along a `line` through the recipe, on which the map's other quantity stays as it is."""
    sides = [f"{'above' if above else 'below'} {words(x)}" for x, above in boundary.crossings]
    if sides:
        return f"crossed {' and '.join(sides)}"
    state = "exceeded everywhere" if boundary.at_recipe else "not crossed"
    return f"{state} between {words(line[0])} and {words(line[-1])}"


def _has_boundary(excesses: Array) -> bool:
    return bool(excesses.min() <= 0 < excesses.max())


def _sketch(review: Review, axes: Axes) -> Iterator[str]:
    maps = [figures.map for figures in review.mechanisms.values() if figures.map]
    degrees = Thermometer.of(review.reactor)
    diverging, passed = np.max([m.excesses for m in maps], axis=0) > 0
    every = math.ceil(len(maps[0].warmths) / _SKETCH_ROWS)
    cells = np.where(passed, "##", np.where(diverging, "++", " ."))[::every, ::every]
    warmths, loads = maps[0].warmths[::every], maps[0].loads[::every]
    cells[np.abs(warmths - axes.warmth).argmin(), np.abs(loads - axes.load).argmin()] = "()"
    worst = " of the worst mechanism" * (len(maps) > 1)
    yield f"Operating map{worst}"
    yield "  . calm, + divergence positive, # limit passed, () the recipe"
    yield f"  {axes.warmth_name}"
    for warmth, row in zip(warmths[::-1], cells[::-1], strict=True):
        yield f"  {degrees.words(warmth):>9} |{''.join(row)}"
    ends = f"{loads[0]:<{len(loads)}.4g}{loads[-1]:>{len(loads)}.4g}"
    yield f"{'':13}{ends}\n{'':13}{axes.load_name} ({axes.load_unit})"


def _warnings(found: FileReview) -> list[str]:
    """Dangers come first. A warning that several recipes share is given once."""
    reviews, places = found.recipes.items(), dict[str, list[str]]()
    dangers = [(name, text) for name, review in reviews for text in review.dangers]
    for name, text in dangers + [(name, text) for name, r in reviews for text in r.advice]:
        places.setdefault(text, []).extend([name] if name else [])
    texts = [
        f"Recipe{'s' * (len(names) > 1)} {listed(names)}: {text}" if names else text
        for text, names in places.items()
    ]
    return [*texts, *found.doubts]


def _shared_values(found: FileReview) -> list[Row]:
    first, *others = (review.values for review in found.recipes.values())
    return [row for row in first if all(row in values for values in others)]


def _headline(found: FileReview) -> str:
    return summary(found.reactor, f"Reactor {found.reactor.name}")


def _recipe_lines(review: Review, shared: list[Row], width: float) -> Iterator[str]:
    reactor = review.reactor

    def block(title: str, steps: list[Step], rows: Iterator[tuple[str, str]]) -> Iterator[str]:
        yield f"\n{title}"
        yield from (f"  {label:<21}{text}" for label, text in rows)
        if len(steps) > 1:
            yield ""
            yield from aligned(step_tables.figures(reactor, steps), width, "  ")

    if own := [row for row in review.values if row not in shared]:
        yield ""
        yield from aligned([_VALUES_HEAD, *own], width)
    if reactor.stages:
        yield ""
        yield from aligned(step_tables.timeline(reactor), width)
    if found := review.scenario:
        yield from block(_MEASURED, found.steps, _measured_rows(reactor, found))
    if axes := review.axes:
        for name, figures in review.mechanisms.items():
            yield from block(name, figures.steps, _rows(review, axes, figures))
        yield ""
        yield from _sketch(review, axes)


def lines(found: FileReview, width: float = math.inf) -> Iterator[str]:
    """The overview and the warnings come last, where a terminal shows them."""
    yield _headline(found)
    yield f"File: {found.identity.words}"
    if shared := _shared_values(found):
        yield ""
        yield from aligned([_VALUES_HEAD, *shared], width)
    for name, review in found.recipes.items() if found.in_full else ():
        if name:
            title = summary(review.reactor, f"Recipe {name}")
            yield f"\n{title}\n{'=' * int(min(len(title), width))}"
        yield from _recipe_lines(review, shared, width)
    if len(found.recipes) > 1:
        yield "\nAll recipes"
        yield from aligned(step_tables.overview(found), width, "  ")
    yield ""
    warnings = _warnings(found)
    shown = warnings if found.in_full else warnings[:_MOST_WARNINGS]
    yield from (f"Warning: {warning}" for warning in shown)
    if len(shown) < len(warnings):
        yield f"There are {len(warnings) - len(shown)} more warnings; --out and --json give all."
    if not found.in_full:
        yield _SELECT


def write_page(found: FileReview, path: Path) -> None:
    subtitle = f"{_headline(found)} · {found.identity.words}"
    page, shared = Page(f"Check of {found.reactor.name}", subtitle), _shared_values(found)
    if len(found.recipes) > 1:
        page.section("All recipes", _WORST + f" {_SELECT}" * (not found.in_full))
        _table(page, step_tables.overview(found))
    for warning in _warnings(found):
        page.warning(warning)
    for name, review in found.recipes.items() if found.in_full else ():
        _recipe_page(page, name, review)
    page.section("The file's values")
    page.table(_VALUES_HEAD, shared)
    for name, review in found.recipes.items() if found.in_full else ():
        if own := [row for row in review.values if row not in shared]:
            page.section(f"The values of {name}")
            page.table(_VALUES_HEAD, own)
    page.write(path)


def _table(page: Page, rows: step_tables.Rows) -> None:
    page.table(rows[0], rows[1:])


def _recipe_page(page: Page, recipe: str | None, review: Review) -> None:
    reactor, owner = review.reactor, f"{recipe} · " if recipe else ""

    def block(steps: list[Step], rows: Iterator[tuple[str, str]]) -> None:
        if len(steps) > 1:
            _table(page, step_tables.figures(reactor, steps))
        page.table(("Figure", "Value"), rows)

    if reactor.stages:
        page.section(f"{owner}Steps")
        _table(page, step_tables.timeline(reactor))
    if found := review.scenario:
        page.section(f"{owner}{_MEASURED}")
        block(found.steps, _measured_rows(reactor, found))
    for name, figures in review.mechanisms.items():
        assert review.axes and figures.map
        note = "With the file's values, and without the supervisor."
        page.section(f"{owner}Mechanism {name}", note)
        block(figures.steps, _rows(review, review.axes, figures))
        page.text(_MAP)
        for chart in _map_charts(review, review.axes, figures.map):
            page.chart(chart)
        page.chart(_course_chart(review, figures))


def _map_charts(review: Review, axes: Axes, found: OperatingMap) -> Iterator[Chart]:
    """Of the peak temperature and, if it has a limit, of the peak pressure."""
    vessel, degrees = review.reactor.vessel, Thermometer.of(review.reactor)
    x, y = found.loads.tolist(), [degrees(warmth) for warmth in found.warmths]
    titles = f"{axes.load_name} ({axes.load_unit})", f"{axes.warmth_name} ({degrees.symbol})"
    load, warmth = axes.load, degrees(axes.warmth)

    def drawn(name: str, peaks: Array, limit: float, scale: Thermometer | Manometer) -> Chart:
        chart = Chart(*titles, height=440, x_range=(x[0], x[-1]), y_range=(y[0], y[-1]))
        low, high = scale(min(peaks.min(), _LOWEST_COLOUR * limit)), scale(limit)
        colours = [(low, "#e3f1ee"), ((low + 2 * high) / 3, "#f8ecc9"), (high, "#efb0a3")]
        rows = [[scale(min(peak, limit)) for peak in row] for row in peaks]
        chart.heat_map(f"Peak {name} ({scale.symbol})", x, y, rows, colours)
        for label, grid, colour in zip(_BOUNDARIES, found.excesses, (VIOLET, RED), strict=True):
            if _has_boundary(grid):
                chart.contour(label, x, y, grid.tolist(), 0.0, colour)
        cross = [x[0], x[-1], None, load, load], [warmth, warmth, None, y[0], y[-1]]
        chart.line("", *cross, GREY, dash="dot", width=1.0)
        chart.points("The recipe", [load], [warmth], INK, size=11)
        return chart

    yield drawn("temperature", found.peaks, vessel.max_temperature, degrees)
    if vessel.closed and vessel.max_pressure:
        yield drawn("pressure", found.pressures, vessel.max_pressure, Manometer.of(review.reactor))


def _course_chart(review: Review, figures: Figures) -> Chart:
    degrees, limit = Thermometer.of(review.reactor), review.reactor.vessel.max_temperature
    course = [moment for moment in figures.course if math.isfinite(moment.temperature)]
    kelvins = [moment.temperature for moment in course]
    still = _SETTLED * (max(kelvins) - min(kelvins))
    moving = [moment.time for moment in course if abs(moment.temperature - kelvins[-1]) > still]
    end = 1.3 * max(moving, default=0.0) or course[-1].time
    clock = Stopwatch.over(end)
    chart = Chart(clock.title, f"Temperature ({degrees.symbol})", x_range=(0.0, clock(end)))
    times = [clock(moment.time) for moment in course]
    chart.line("Batch", times, map(degrees, kelvins), INK)
    if review.reactor.jacket:
        chart.line("Jacket", times, (degrees(moment.jacket) for moment in course), TEAL)
    if review.reactor.lowest_limit < limit:
        legs = recipe_legs(review.reactor)
        edges = pairwise(accumulate((leg.duration for leg in legs), initial=0.0))
        corners = [clock(time) for pair in edges for time in pair]
        limits = [degrees(limit - leg.shift) for leg in legs for _ in range(2)]
        chart.line("Limit", corners, limits, RED)
    else:
        chart.level(degrees(limit), "limit", RED)
    return chart
