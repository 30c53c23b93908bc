import math
from statistics import fmean, stdev

import pytest
from pytest import approx

from plant_sim.loop import scans
from plant_sim.plant import Plant
from tests.support.scenarios import scenario

STEADY = "vessel: {ua: 0 W/K}"
TRUE = 76.85  # degC


def record(folder, text, duration=40):
    plant = Plant(scenario(folder, f"period: 10 s\n{text}").truth)
    return [(plant.time, samples) for samples in scans(plant, duration)]


def values(folder, text, duration=40, tag="T"):
    found = record(folder, text, duration)
    return [next((s.value for s in samples if s.sensor == tag), None) for _, samples in found]


@pytest.mark.parametrize(
    ("fault", "errors"),
    [
        ("spike, at: 5 s, by: 9 degF", [0, 5, 0, 0, 0]),
        ("spike, at: 10 s, every: 20 s, by: -5 K", [0, -5, 0, -5, 0]),
        ("offset, at: 10 s, until: 30 s, by: 2 K", [0, 2, 2, 0, 0]),
        ("drift, at: 10 s, over: 20 s, by: 2 K", [0, 0, 1, 2, 2]),
        ("saturation, at: 20 s, top: 347 K", [0, 0, -3, -3, -3]),
        ("dropout, at: 10 s, until: 30 s", [0, None, None, 0, 0]),
    ],
)
def test_sensor_faults(tmp_path, fault, errors):
    found = values(tmp_path, f"plant: {{{STEADY}}}\nfaults: [{{sensor: T, fault: {fault}}}]")
    assert [None if value is None else round(value - TRUE, 6) for value in found] == errors


def test_a_frozen_sensor_repeats_its_last_value(tmp_path):
    found = values(tmp_path, "faults: [{fault: freeze, sensor: T, at: 20 s, until: 40 s}]")
    assert found[0] > found[1] == found[2] == found[3] > found[4]


def test_a_thermowell_lags_by_the_closed_form(tmp_path):
    found = values(tmp_path, "plant: {sensors: {T: {lag: 500 s}}}", 1000)
    assert found[-1] + 273.15 == approx(300 + 50 * (2 / math.e - math.e**-2), abs=1e-3)


def test_period_delay_resolution_and_range(tmp_path):
    late = record(tmp_path, "instruments: {T: {period: 20 s, delay: 10 s}}")
    assert [(now, s.time) for now, samples in late for s in samples] == [(10, 0), (30, 20)]
    assert values(tmp_path, "plant: {sensors: {T: {resolution: 0.5 K}}}")[0] == 77.0
    pinned = values(tmp_path, "plant: {sensors: {T: {range: [0 degC, 64 degC]}}}")
    assert pinned[0] == approx(66.0)  # 20.5 mA


def test_noise_spikes_and_losses_have_their_stated_sizes(tmp_path):
    text = f"plant: {{{STEADY}, sensors: {{T: {{noise: 0.2 K}}}}}}\n"
    found = values(tmp_path, text + "instruments: {T: {spikes: 1%, lost: 5%}}", 200_000)
    errors = [value - TRUE for value in found if value is not None]
    usual = [error for error in errors if abs(error) < 1]
    assert found.count(None) / len(found) == approx(0.05, abs=0.006)
    assert 1 - len(usual) / len(errors) == approx(0.01, abs=0.003)
    assert (fmean(usual), stdev(usual)) == approx((0, 0.2), abs=0.006)


def test_noise_depends_on_the_seed_and_not_on_other_sensors(tmp_path):
    text = "plant: {sensors: {T: {noise: 1 K}, %s}}\nseed: %d"
    other = "U: {measures: temperature, unit: K}"
    assert values(tmp_path, text % ("", 1)) == values(tmp_path, text % (other, 1))
    assert values(tmp_path, text % ("", 1)) != values(tmp_path, text % ("", 2))


def test_the_dcs_tags(tmp_path):
    text = """plant:
      feeds: {f: {rate: 1 L/s, temperature: 300 K, start: 10 s, volume: 20 L}}
      sensors:
        F: {measures: feed_rate, unit: L/min}
        M: {measures: stirrer}
        P: {measures: permit}
faults: [{fault: stirrer_failure, at: 30 s}, {fault: no_permit, until: 20 s}]"""
    assert values(tmp_path, text, tag="F") == approx([0, 60, 60, 0, 0])
    assert values(tmp_path, text, tag="M") == [1, 1, 1, 0, 0]
    assert values(tmp_path, text, tag="P") == [0, 0, 1, 1, 1]


def test_an_electrode_reads_its_standard_and_drifts(tmp_path):
    text = """plant:
      sensors:
        X: {measures: analyser_stream, standards: {1: {A: 0.1 mol/L}, 2: {A: 1 mol/L}}}
        E: {measures: A, unit: mV, electrode: {offset: 90 mV, slope: 50 mV, rise: 1 s, fall: 1 s}}
analysers: {X: {pulse: 30 s, sequence: [2, 1], offset_drift: 0.1 mV/s}}"""
    assert values(tmp_path, text, tag="X") == [2, 2, 2, 1, 1]
    assert values(tmp_path, text, tag="E") == approx([90, 91, 92, 93, 44], abs=0.01)
