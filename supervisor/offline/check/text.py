"""A review in words, for the terminal and for a page."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from supervisor.config import Reactor
from supervisor.config.scales import Manometer, Stopwatch, Thermometer
from supervisor.config.units import duration
from supervisor.forecast.futures import FAR_ABOVE_LIMIT
from supervisor.offline.check import pressure
from supervisor.offline.check.axes import Axes
from supervisor.offline.check.dosing import FASTEST
from supervisor.offline.check.operating_map import Boundary, OperatingMap
from supervisor.offline.check.review import Figures, Review
from supervisor.offline.check.scenario import Scenario
from supervisor.offline.check.stoessel import MEANINGS, MEANINGS_IF_CLOSED, Criticality
from supervisor.offline.columns import aligned
from supervisor.offline.report import Chart, Page
from supervisor.offline.report.chart import INK, RED, TEAL, VIOLET

_VALUES_HEAD = ("Key", "Written", "Understood")
_MEASURED = "By the calorimeter's figures"
_LONGEST_TMRAD = 1000 * 3600.0
_SKETCH_ROWS = 17
_SETTLED = 0.02  # share of the temperature's range


def summary(review: Review) -> str:
    reactor = review.reactor
    limit = Thermometer.of(reactor).words(reactor.vessel.max_temperature)
    if most := reactor.vessel.max_pressure:
        limit += f" and {Manometer.of(reactor).words(most)}"
    return (
        f"Reactor {reactor.name} · limit {limit} · {reactor.control.mode.replace('_', ' ')} · "
        f"reaction time {duration(reactor.reaction_time)}"
    )


def _rows(review: Review, axes: Axes, figures: Figures) -> Iterator[tuple[str, str]]:
    degrees, limit = Thermometer.of(review.reactor), review.reactor.vessel.max_temperature

    def hot(kelvin: float) -> str:
        far = kelvin >= limit + FAR_ABOVE_LIMIT
        return f"above {degrees.words(limit + FAR_ABOVE_LIMIT)}" if far else degrees.words(kelvin)

    rise, peak = figures.rise, figures.peak
    yield "Adiabatic rise", "unbounded: check the equations" if rise is None else f"{rise:.1f} K"
    turn = next((moment.time for moment in figures.course if moment.divergence > 0), None)
    later = "; never positive" if turn is None else f"; positive at {duration(turn)}" * bool(turn)
    yield "Initial divergence", f"{figures.course[0].divergence:.4g} 1/s{later}"
    if math.isfinite(peak.temperature):
        yield "Predicted peak", f"{hot(peak.temperature)} at {duration(peak.time)}"
    else:
        yield "Predicted peak", f"unknown: the model cannot be solved past {duration(peak.time)}"
    if found := figures.criticality:
        yield from _stoessel(review.reactor, found, hot)
    if (factor := figures.fastest) is not None:
        feeds = review.reactor.feeds.items()
        yield from _dosing(review, {name: factor * feed.rate.value for name, feed in feeds})
    lines = zip(figures.map.along_load, figures.map.along_warmth, strict=True)
    for name, (load, warmth) in zip(("Divergence boundary", "Limit boundary"), lines, strict=True):
        yield name, _boundary(axes.load_name, load, lambda x: f"{x:.4g} {axes.load_unit}")
        yield "", _boundary(axes.warmth_name, warmth, degrees.words)


def _stoessel(
    reactor: Reactor, found: Criticality, hot: Callable[[float], str]
) -> Iterator[tuple[str, str]]:
    def kelvins(rise: float | None) -> str:
        return "unbounded" if rise is None else f"{rise:.1f} K"

    def span(seconds: float) -> str:
        return duration(seconds) if seconds < _LONGEST_TMRAD else "over 1000 h"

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
    if found.pressure:
        yield from pressure.rows(reactor, found.pressure)
    if found.number and found.boiling and reactor.vessel.closed and reactor.vessel.max_pressure:
        yield f"Stoessel class {found.number}", MEANINGS_IF_CLOSED[found.number]
        yield "", f"with the synthesis's gas, it reaches that limit at {hot(found.boiling)}"
    elif found.number and found.boiling:
        yield f"Stoessel class {found.number}", MEANINGS[found.number]
        yield "", f"it boils at {hot(found.boiling)}"
    else:
        yield "Stoessel class", "needs the vessel's 'boiling_point'"


def _dosing(review: Review, rates: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    for name, rate in rates.items():
        feed, text = review.reactor.feeds[name], "none: its MTSR is too high however slowly it runs"
        if rate >= FASTEST * feed.rate.value:
            text = f"over {FASTEST:g} times the recipe's"
        elif rate:
            density = feed.mass and feed.mass / feed.volume
            flow = f"{3600 * rate * density:.4g} kg/h" if density else f"{6e4 * rate:.3g} L/min"
            text = f"{flow}, which is {rate / feed.rate.value:.0%} of the recipe's"
        yield "Fastest safe dosing", f"{name}: {text}"


def _measured_rows(review: Review, found: Scenario) -> Iterator[tuple[str, str]]:
    degrees = Thermometer.of(review.reactor)
    yield from _stoessel(review.reactor, found.criticality, degrees.words)
    if found.rates:
        yield "After a stall", f"{degrees.words(found.stalled)}, if all of the dose reacts at once"
    yield from _dosing(review, found.rates)


def _boundary(name: str, boundary: Boundary, words: Callable[[float], str]) -> str:
    sides = [f"{'above' if above else 'below'} {words(x)}" for x, above in boundary.crossings]
    where = " and ".join(sides) or (
        "all across the map" if boundary.at_recipe else "nowhere on the map"
    )
    return f"{name}: crossed {where}"


def _sketch(review: Review, axes: Axes) -> Iterator[str]:
    maps, degrees = [f.map for f in review.mechanisms.values()], Thermometer.of(review.reactor)
    passed = np.max([m.peaks for m in maps], axis=0) >= review.reactor.vessel.max_temperature
    diverging = np.max([m.divergences for m in maps], axis=0) > 0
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


def lines(review: Review, width: float = math.inf) -> Iterator[str]:
    yield summary(review)
    yield ""
    yield from aligned([_VALUES_HEAD, *review.values], width)
    if found := review.scenario:
        yield f"\n{_MEASURED}"
        yield from (f"  {label:<21}{text}" for label, text in _measured_rows(review, found))
    if axes := review.axes:
        for name, figures in review.mechanisms.items():
            yield f"\n{name}"
            yield from (f"  {label:<21}{text}" for label, text in _rows(review, axes, figures))
        yield ""
        yield from _sketch(review, axes)
    yield ""
    yield from (f"Warning: {warning}" for warning in review.warnings)


def write_page(review: Review, path: Path) -> None:
    page = Page(f"Check of {review.reactor.name}", summary(review))
    for warning in review.warnings:
        page.warning(warning)
    if review.scenario:
        page.section(_MEASURED)
        page.table(("Figure", "Value"), _measured_rows(review, review.scenario))
    for name, figures in review.mechanisms.items():
        assert review.axes
        page.section(f"Mechanism {name}", "With the file's values, and without the supervisor.")
        page.table(("Figure", "Value"), _rows(review, review.axes, figures))
        page.chart(_map_chart(review, review.axes, figures.map))
        page.chart(_course_chart(review, figures))
    page.section("The file's values")
    page.table(_VALUES_HEAD, review.values)
    page.write(path)


def _map_chart(review: Review, axes: Axes, found: OperatingMap) -> Chart:
    degrees = Thermometer.of(review.reactor)
    limit, x = degrees(review.reactor.vessel.max_temperature), found.loads.tolist()
    y = [degrees(warmth) for warmth in found.warmths]
    peaks = [[degrees(peak) for peak in row] for row in found.peaks]
    titles = f"{axes.load_name} ({axes.load_unit})", f"{axes.warmth_name} ({degrees.symbol})"
    chart = Chart(*titles, height=440, x_range=(x[0], x[-1]), y_range=(y[0], y[-1]))
    low = min(min(map(min, peaks)), limit - 10)
    colours = [(low, "#e3f1ee"), ((low + 2 * limit) / 3, "#f8ecc9"), (limit, "#efb0a3")]
    chart.heat_map(f"Peak, up to the limit ({degrees.symbol})", x, y, peaks, colours)
    chart.contour("Divergence boundary", x, y, found.divergences.tolist(), 0.0, VIOLET)
    chart.contour("Limit boundary", x, y, peaks, limit, RED)
    chart.points("The recipe", [axes.load], [degrees(axes.warmth)], INK, size=11)
    return chart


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
    chart.level(degrees(limit), "limit", RED)
    return chart
