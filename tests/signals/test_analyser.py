import math

import numpy as np
import pytest

from plant_sim.analyser import AnalyserSettings, FlowCell
from plant_sim.papers import norderhaug
from supervisor import Sample, Supervisor
from supervisor.config import InputError
from supervisor.config.loading import parse_reactor

FILE = """
name: r
vessel: {volume: 1 L, heat_capacity: 4 kJ/K, temperature: 300 K, max_temperature: 400 K}
charge: {A: 0.1 mol/L}
models:
  plain:
    reactions:
      - {equation: A -> B, k: 1e-4 1/s +- 50%, at: 300 K, activation_energy: 50 kJ/mol,
         enthalpy: -0.001 kJ/mol}
sensors:
  XV: {measures: analyser_stream, standards: {1: {A: 0.01 mol/L}, 2: {A: 0.1 mol/L}}}
  AE:
    measures: A
    unit: mV
    electrode: {offset: 100 mV, slope: -56 mV, rise: 90 s, fall: 150 s}
"""


def supervise(concentration, hours, distort=lambda _time, millivolts: millivolts, restoring=False):
    """Statuses of a batch with an anion electrode, whose noise is not declared."""
    reactor, random, now = parse_reactor(FILE), np.random.default_rng(0), [0.0]
    cell = FlowCell(reactor, "XV", lambda _: concentration(now[0]), AnalyserSettings())
    supervisor, statuses = Supervisor(reactor), []
    for now[0] in np.arange(0, hours * 3600, 10.0).tolist():
        time = now[0]
        millivolts = distort(time, 1e3 * cell.signal("AE", time) + random.normal(0, 0.1))
        samples = [Sample("AE", time, millivolts), Sample("XV", time, cell.signal("XV", time))]
        statuses.append(supervisor.step(time, samples))
        if restoring and time % 250 == 0:
            supervisor.restore(supervisor.snapshot())
    return statuses


def active(status):
    return {alarm.name for alarm in status.alarms if alarm.active}


def decay(time):
    return 100 * math.exp(-2e-4 * time)


def test_the_flow_cell_follows_the_papers_equation_2():
    settings = AnalyserSettings(sequence=(1, 2))
    cell = FlowCell(norderhaug.analyser(), "XV", lambda _: 0.0, settings)
    low, high = (100 + 56 * math.log10(1.2 * c + 5e-6) for c in (0.01, 0.1))
    top = high + (low - high) * math.exp(-180 / 90)
    assert 1e3 * cell.signal("A", 360) == pytest.approx(top)
    assert 1e3 * cell.signal("A", 510) == pytest.approx(low + (top - low) / math.e)


def test_drifting_electrodes_meet_the_targets():
    record = norderhaug.analyse(norderhaug.analyser(), norderhaug.analyser(true=False), 7, hours=3)
    assert len(record.errors) > 30
    assert np.abs(record.errors).max() < 0.02 and np.abs(record.slope_errors).max() < 0.01
    assert np.abs(record.deviations).max() < 3


def test_all_four_lags_are_identified():
    filed = norderhaug.analyser(lags=["70 s +- 70%"] * 4)
    lags = norderhaug.analyse(norderhaug.analyser(), filed, 7, hours=2).lags
    assert lags == pytest.approx([90, 150, 110, 20], rel=0.05)


def test_the_bank_learns_a_rate_constant_from_spiky_millivolts():
    last = supervise(decay, 2, lambda time, millivolts: millivolts + 40 * (time % 370 == 0))[-1]
    assert last.parameters["plain"]["reactions.1.k"].value == pytest.approx(2e-4, rel=0.05)
    assert last.sensors["AE"].value == pytest.approx(
        decay(last.time - last.sensors["AE"].age), 0.03
    )
    assert not active(last)


def test_a_snapshot_continues_exactly():
    assert supervise(decay, 0.5, restoring=True) == supervise(decay, 0.5)


def test_a_jump_of_the_offset_is_alarmed_and_calibrated_away():
    statuses = supervise(lambda _: 50, 2, lambda time, millivolts: millivolts + 35 * (time > 3700))
    assert "analyser_drift" not in active(statuses[360])
    assert "analyser_drift" in active(statuses[-1])
    assert statuses[-1].sensors["AE"].value == pytest.approx(50, rel=0.02)


def test_a_frozen_electrode_gives_no_results_and_is_lost():
    last = supervise(decay, 2, lambda time, millivolts: millivolts if time < 1800 else 170.0)[-1]
    assert last.blind and last.sensors["AE"].age > 5400


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("unit: mV", "unit: mol/L", "unit: mV"),
        ("{1: {A:", "{0: {A:", "0 stands for the sample"),
        ("{1: {A:", "{1: {B:", "no electrode measures 'B'"),
        ("fall: 150 s", "fall: 150 s, selectivity: {B: 0.2}", "another electrode"),
        ("fall: 150 s", "fall: 150 s, stream: XW", "needs its 'stream'"),
        ("-56 mV", "0 mV", "must not be zero"),
    ],
)
def test_a_wrong_analyser_is_explained(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_reactor(FILE.replace(old, new))


def test_a_wrong_selectivity_costs_what_equation_2_says():
    # The standards hold equal parts, so calibration turns A + 0.15 B into 1.2 / 1.15 times that.
    # Less 0.2 B, the error is 0.0435 (A - B): at most 13 % of A for samples of 20 to 80.
    record = norderhaug.analyse(norderhaug.analyser(0.15), norderhaug.analyser(), 7, hours=2)
    a, b = np.reshape(record.truths, (-1, 2)).T
    assert record.errors[::2] == pytest.approx(0.0435 * (a - b) / a, abs=0.01)
