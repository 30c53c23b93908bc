"""A file's `heat` and `accumulation`, from heat-flow curves that a calorimeter has measured."""

from collections.abc import Iterator, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import InputError, Reactor
from supervisor.offline.columns import aligned
from supervisor.offline.fit.record import Record, Series
from supervisor.offline.fit.rewrite import ReactorText, figure, percent

_BEGUN, _ENDED = 0.002, 0.998  # of the dose
_TAIL = 0.03  # of the record, over which its last heat flow is averaged
_UNFINISHED = 0.05  # of the mean heat flow during the dose


class Curve(NamedTuple):
    name: str
    heat: float
    """J for each m^3 of feed, or of the charge where nothing is fed."""
    accumulation: float
    finished: bool


def is_calorimetric(reactor: Reactor) -> bool:
    return not reactor.models and reactor.states_heat


def _dose(reactor: Reactor, record: Record) -> tuple[float, float, float]:
    """Its volume, its start and its end."""
    if not reactor.feeds:
        return reactor.vessel.volume or 0.0, 0.0, 0.0
    name, tags = next(iter(reactor.meters.items()))
    if not (flow := next((record.flow(reactor, t) for t in tags if t in record.series), None)):
        raise InputError(
            f"{record.name}: has no values of {' or '.join(tags)}, which dose '{name}'"
        )
    if (volume := float(flow.integrals[-1])) <= 0:
        raise InputError(f"{record.name}: nothing of '{name}' is dosed")
    idle = np.flatnonzero(flow.integrals <= _BEGUN * volume)[-1]
    ended = np.argmax(flow.integrals >= _ENDED * volume)
    return volume, float(flow.edges[idle]), float(flow.edges[ended])


def _mean(series: Series, start: float, end: float) -> float:
    return float(series.means(np.array([start, end]))[0]) if end > start else 0.0


def integrate(reactor: Reactor, record: Record) -> Curve:
    """The baseline is the heat flow before the dose."""
    tags = [tag for tag, sensor in reactor.sensors.items() if sensor.measures == "heat_release"]
    if not (power := next((record.series[tag] for tag in tags if tag in record.series), None)):
        line = "QR: {measures: heat_release, unit: W, laboratory: true}"
        remedy = f"it needs a column of {tags[0]}" if tags else f"add a sensor like '{line}'"
        raise InputError(
            f"{record.name}: without 'models', a fit takes a heat-flow curve; {remedy}"
        )
    if len(reactor.whole_feeds) > 1 or (reactor.feeds and reactor.vessel.heat):
        raise InputError("one curve cannot tell several heats apart; fit a file with one 'heat'")
    volume, start, end = _dose(reactor, record)
    last, baseline = record.span, _mean(power, 0.0, 0.9 * start)
    total = (_mean(power, start, last) - baseline) * (last - start)
    if total <= 0:
        raise InputError(f"{record.name}: its heat flow adds up to no heat; is the sign reversed?")
    after = (_mean(power, end, last) - baseline) * (last - end)
    tail = _mean(power, (1 - _TAIL) * last, last) - baseline
    finished = abs(tail) < _UNFINISHED * total / ((end or last) - start)
    return Curve(record.name, total / volume, min(max(after / total, 0.0), 1.0), finished)


def rewritten(reactor: Reactor, text: ReactorText, curves: Sequence[Curve]) -> str:
    """With the mean heat, and the largest accumulation."""
    heats, name = [curve.heat for curve in curves], next(iter(reactor.feeds), None)
    filed = reactor.feeds[name].heat if name else reactor.vessel.heat
    assert filed
    spread = max(stdev(heats) / fmean(heats) if len(heats) > 1 else 0.0, tuning.LEAST_SPREAD)
    written = text.find("", f"feeds.{name}.heat" if name else "heat")
    number = figure(written.number * fmean(heats) / filed.value, spread)
    edits = {written: f"{number} {written.unit} +- {percent(spread)}"}
    if name and reactor.feeds[name].accumulation is not None:
        most = max(curve.accumulation for curve in curves)
        edits[text.find("", f"feeds.{name}.accumulation")] = percent(most)
    return text.edited(edits, [curve.name for curve in curves])


def table(reactor: Reactor, curves: Sequence[Curve]) -> list[Sequence[str]]:
    density = next((f.density for f in reactor.feeds.values()), None) or reactor.vessel.density
    scale, unit = (1e3 * density, "kJ/kg") if density else (1e6, "kJ/L")
    rows = [(c.name, f"{c.heat / scale:.4g} {unit}", f"{c.accumulation:.0%}") for c in curves]
    return [("Curve", "Heat", "Accumulation"), *rows]


def warnings(reactor: Reactor, curves: Sequence[Curve]) -> Iterator[str]:
    for curve in (curve for curve in curves if not curve.finished):
        yield f"{curve.name} does not end on its baseline, so its figures are not complete."
    for name, feed in reactor.whole_feeds.items():
        if feed.accumulation is None:
            most = percent(max(curve.accumulation for curve in curves))
            yield f"Add 'accumulation: {most}' to feeds.{name}."
        yield "The accumulation holds only at the curve's temperature and dosing time."


def lines(reactor: Reactor, curves: Sequence[Curve], width: float) -> Iterator[str]:
    yield from aligned(table(reactor, curves), width)
    yield from (f"Warning: {warning}" for warning in warnings(reactor, curves))
