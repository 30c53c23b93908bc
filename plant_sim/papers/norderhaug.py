"""Norderhaug, Balchen and Onshus: an analyser that calibrates itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from plant_sim.analyser import DRIFTING, FlowCell
from plant_sim.papers.experiment import Effort, Experiment, Findings, Row
from supervisor import Sample
from supervisor.config import Reactor
from supervisor.config.loading import parse_reactor
from supervisor.offline.report.chart import AMBER, BLUE, Chart
from supervisor.signals.analyser.electrode import FALL, RISE, SLOPE
from supervisor.signals.screen import Screen

LAGS = (90.0, 150.0, 110.0, 20.0)  # s: A rising and falling, then B
_HOURS, _SCAN, _NOISE = 6, 2.0, 0.1  # s, mV
_START_UP = 3600.0
_PROCESS = {"A": (20.0, 80.0), "B": (20.0, 80.0)}  # mol/m^3
_FILE = """
name: analyser
vessel: {{max_temperature: 100 degC}}
charge: {{A: 0.05 mol/L, B: 0.05 mol/L}}
sensors:
  TI: {{measures: temperature, unit: degC}}
  XV:
    measures: analyser_stream
    standards: {{1: {{A: 0.01 mol/L, B: 0.01 mol/L}}, 2: {{A: 0.1 mol/L, B: 0.1 mol/L}}}}
  A:
    measures: A
    unit: mV
    noise: {noise} mV
    electrode: {{{response}, rise: {0}, fall: {1}, selectivity: {{B: {selectivity}}}}}
  B:
    measures: B
    unit: mV
    noise: {noise} mV
    electrode: {{{response}, rise: {2}, fall: {3}, selectivity: {{A: 0.01}}}}
"""


def analyser(selectivity: float = 0.2, lags: Iterable[str] = (), true: bool = True) -> Reactor:
    """The paper's section 3.2. Unless `true`, the offsets and slopes start out wrong."""
    response = "offset: 100 mV, slope: 56 mV" if true else "offset: 92 mV, slope: 59 mV"
    lags = list(lags) or [f"{lag} s" for lag in LAGS]
    return parse_reactor(
        _FILE.format(*lags, noise=_NOISE, response=response, selectivity=selectivity)
    )


@dataclass
class Record:
    """For each result after the start-up; the lists of errors are relative."""

    species: list[str] = field(default_factory=list)
    truths: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)
    """Errors over the deviation that each result claims."""
    slope_errors: list[float] = field(default_factory=list)
    lags: list[float] = field(default_factory=list)


def analyse(plant: Reactor, filed: Reactor, seed: int, hours: float = _HOURS) -> Record:
    random, screen, record = np.random.default_rng(seed), Screen(filed), Record()
    cell = FlowCell(plant, "XV", lambda name: random.uniform(*_PROCESS[name]), DRIFTING)
    calibrations, liquids = screen.analysers[0].calibrations, {}
    for time in np.arange(0, hours * 3600, _SCAN).tolist():
        samples = [Sample("XV", time, cell.signal("XV", time))]
        for tag in "AB":
            samples.append(
                Sample(tag, time, 1e3 * cell.signal(tag, time) + random.normal(0, _NOISE))
            )
        liquids[time] = cell.liquid
        for result in screen.admit(time, samples):
            if (tag := result.sensor) != "XV" and time > _START_UP:
                truth = liquids[result.time][tag]
                record.species.append(tag)
                record.truths.append(truth)
                record.errors.append(result.value / truth - 1)
                record.deviations.append((result.value - truth) / result.variance**0.5)
                record.slope_errors.append(calibrations[tag].mean[SLOPE] / cell.slope(tag) - 1)
    record.lags = [float(np.exp(calibrations[t].mean[lag])) for t in "AB" for lag in (RISE, FALL)]
    return record


def _errors(values: Iterable[float]) -> str:
    sizes = np.abs(list(values))
    return f"{np.sqrt(np.mean(sizes**2)):.2%} RMS, {sizes.max():.2%} at worst"


def _figure(right: Record, wrong: Record) -> Chart:
    chart = Chart("True A (mol/L)", "Error of A in each sample (%)")
    cases = (("right selectivity", right, BLUE), ("0.20 assumed, 0.15 true", wrong, AMBER))
    for name, record, colour in cases:
        ours = np.array(record.species) == "A"
        truths, errors = np.array(record.truths)[ours], np.array(record.errors)[ours]
        chart.points(name, truths / 1e3, 100 * errors, colour)
    return chart


def run(effort: Effort) -> Findings:
    seeds, filed = range(1 if effort.quick else 10), analyser(true=False)
    unsure = analyser(lags=["70 s +- 70%"] * 4, true=False)
    right = [analyse(analyser(), filed, seed) for seed in effort.track(seeds, "As in the paper")]
    wrong = [analyse(analyser(0.15), filed, seed) for seed in effort.track(seeds, "Selectivity")]
    fitted = [analyse(analyser(), unsure, seed) for seed in effort.track(seeds, "Lags")]
    of_a = (e for r in wrong for e, name in zip(r.errors, r.species, strict=True) if name == "A")
    lags = np.array([record.lags for record in fitted])
    rows = [
        Row("Concentrations", "correct", _errors(e for r in right for e in r.errors)),
        Row("Slopes", "converge", _errors(e for r in right for e in r.slope_errors)),
        Row(
            "Errors over their stated deviations",
            "",
            f"{np.sqrt(np.mean([d**2 for r in right for d in r.deviations])):.2f} RMS",
            "Under 1: the filter allows for a drift that turns, and this one is steady.",
        ),
        Row(
            "A, with selectivity 0.20 assumed and 0.15 true",
            "worse, the further the sample is from the standards",
            _errors(of_a),
            "Calibration absorbs the error only where B stands to A as in the standards.",
        ),
        Row(
            "Lags fitted from 70 s: A rising, A falling, B rising, B falling",
            "B converges to 110 and 20 s; A (90 and 150 s) diverges",
            f"{', '.join(f'{lag:.1f}' for lag in lags.mean(axis=0))} s; "
            f"{np.abs(lags / LAGS - 1).max():.2%} off at worst",
            "All four can be identified from this sequence. The paper does not say why A failed.",
        ),
        Row(
            "Concentrations, with the lags fitted", "", _errors(e for r in fitted for e in r.errors)
        ),
    ]
    method = (
        f"Section 3.2's electrodes. Runs for each case: {len(seeds)}, of {_HOURS} h, scored after "
        f"the first hour. The paper does not give the rest: noise of {_NOISE} mV every {_SCAN:g} "
        "s; pulses of 180 s, being two standards (0.01 and 0.1 mol/L) and three samples (0.02 to "
        "0.08 mol/L) with washes between; offsets drifting by 2 mV/h and slopes by -0.3 mV/h; "
        "first guesses off by 8 mV and 3 mV."
    )
    return Findings(method, rows, [_figure(right[0], wrong[0])])


EXPERIMENT = Experiment("norderhaug", "An analyser that calibrates itself", run)
