"""A coarse thermometer shows no noise, so only the heat balance can tell its freeze from a rest."""

import numpy as np
import pytest

from plant_sim.campaign.trial import as_supervised
from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Sample, Supervisor
from supervisor.config import InputError
from supervisor.signals.screen import Screen
from tests.support.signals import Screened, bare_reactor, noise, reacting, standing

LONE = reacting({"T": "{measures: temperature, unit: K, noise: 0.1 K}"})
RISE = [320.0 + step for step in (0, 0, 0, 0.5, 0, 0.5, 0.5, 0.5, 1, 1, 1, 1, 1.5)]
TIMES = np.arange(0.0, 500, 5).tolist()


def frozen(index, held=False):
    stale = index >= len(RISE)
    return [Sample("T", TIMES[index], RISE[min(index, len(RISE) - 1)], held=held and stale)]


@pytest.mark.parametrize("held", [False, True], ids=["repeated", "held by a gateway"])
def test_a_freeze_early_in_a_rise_blinds_it_as_from_the_freeze(held):
    supervisor = Supervisor(LONE)
    for index, time in enumerate(TIMES):
        status = supervisor.step(time, frozen(index, held))
    assert status.blind and "sensor_frozen" in [alarm.name for alarm in status.alarms]
    health = status.sensors["T"]
    assert (health.reason, health.age) == ("stuck", TIMES[-1] - TIMES[len(RISE) - 1])
    assert not supervisor.step(500, [Sample("T", 500, RISE[-1] + 0.5)]).blind


def test_a_restart_in_the_middle_of_a_standstill_changes_nothing():
    kept, restarted = Supervisor(LONE), Supervisor(LONE)
    for index, time in enumerate(TIMES):
        if index % 30 == 0:
            snapshot, restarted = restarted.snapshot(), Supervisor(LONE)
            restarted.restore(snapshot)
        status = kept.step(time, frozen(index))
        assert restarted.step(time, frozen(index)) == status
    assert status.blind


def test_an_analyser_that_shows_no_reaction_bears_out_a_resting_thermometer():
    sensors = {
        "T": "{measures: temperature, unit: K, noise: 0.1 K, resolution: 1 K}",
        "C": "{measures: A, unit: mol/m^3, noise: 2 mol/m^3}",
    }
    supervisor = Supervisor(reacting(sensors))
    for time, error in zip(TIMES, noise(len(TIMES), 2), strict=True):
        status = supervisor.step(time, [Sample("T", time, 320.0), Sample("C", time, 4000 + error)])
        assert not (status.blind or status.command.acts)


@pytest.mark.parametrize("declared", ["0.1 K", "auto"])
@pytest.mark.parametrize("step", [0.1, 0.25, 1])
def test_flicker_at_the_edge_of_a_step_is_no_proof_of_noise(step, declared):
    truth = 320 + step * np.clip(0.5 - np.arange(-300, 900) / 20, 0, 0.5)
    values = step * np.round(truth / step + noise(1200, 0.1))
    reactor = bare_reactor({"T": f"{{measures: temperature, unit: K, noise: {declared}}}"})
    assert not Screened({"T": values}, reactor).first


@pytest.mark.parametrize(("deadband", "is_frozen"), [(0.0, True), (0.3, False)])
def test_only_a_deadband_excuses_a_gateway_that_holds_a_noisy_value(deadband, is_frozen):
    screen, sent = Screen(bare_reactor()), 0.0
    for time, value in enumerate(320 + noise(1000)):
        held = time > 500 or abs(value - sent) <= deadband
        sent = sent if held else value
        screen.admit(time, [Sample("T", time, sent, held=held)])
    assert ("sensor_frozen" in standing(screen)) == is_frozen


@pytest.mark.parametrize("held", [False, True])
def test_frozen_after_bounds_any_rest(held):
    screen = Screen(bare_reactor({"T": "{measures: temperature, unit: K, frozen_after: 5 min}"}))
    for time in range(0, 400, 5):
        screen.admit(time, [Sample("T", time, 320.0, held=held)])
        assert bool(screen.events) == (time >= 300)


def test_frozen_after_is_for_thermometers():
    with pytest.raises(InputError, match="only on-line thermometers"):
        bare_reactor({"S": "{measures: stirrer, frozen_after: 5 min}"})


CONTROLLER = "jacket: {min: 280 K}\ncontroller: {gain: 2, setpoint: 340 K}"


@pytest.mark.parametrize(
    ("more", "vessel", "end", "is_frozen"),
    [
        ("", "", 333, True),
        (CONTROLLER, "", 333, False),
        (CONTROLLER, "", 340, False),
        (CONTROLLER, "", 350, True),
        ("", "boiling_point: 333 K", 333, False),
    ],
    ids=["free", "held early", "at the set point", "past the set point", "boiling"],
)
def test_a_ramp_may_stop_dead_only_where_something_holds_it(more, vessel, end, is_frozen):
    times = np.arange(0, 2400, 5)
    values = np.minimum(np.round(2 * (320 + times / 40 + noise(len(times)))) / 2, end)
    run = Screened({"T": values}, bare_reactor(more=more, vessel=vessel), times)
    assert ("sensor_frozen" in run.first) == is_frozen


def test_a_controller_may_move_its_jacket_to_hold_a_coarse_thermometer_still():
    sensors = {
        "T": "{measures: temperature, unit: K}",
        "J": "{measures: jacket_temperature, unit: K}",
    }
    times = np.arange(0, 3600, 5)
    records = {"T": 340.0 + 0 * times, "J": 320 + 20 * np.cos(times / 500) + noise(len(times))}
    assert not Screened(records, bare_reactor(sensors, CONTROLLER), times).first


def test_spikes_on_a_resting_coarse_thermometer_do_not_pass_for_noise():
    values = np.full(3000, 320.0)
    values[50::70] += np.resize([4, -9, 25, -3], 43)
    assert {reading.value for reading in Screened({"T": values}).readings} == {320}


@pytest.mark.parametrize("seed", range(10))
def test_a_steady_thermometer_in_quarter_kelvins_cannot_freeze_unseen(seed):
    values = np.round(4 * (320 + noise(340, seed=seed))) / 4
    values[120:] = values[120]
    assert Screened({"T": values}).first["sensor_frozen"] > 120


def test_a_first_step_of_a_whole_degree_is_no_spike():
    values = np.full(200, 320.0)
    values[100] = 321
    run = Screened({"T": values}, LONE)
    assert run.screen.health["T"].rejected == 0 and 321 in {r.value for r in run.readings}


def test_a_coarse_thermometer_that_changes_puts_the_batch_between_its_two_values():
    # Rounding to whole degrees flickers between 320 and 321 only at 320.5, however lopsidedly.
    sensors = {"T": "{measures: temperature, unit: K, noise: 0.1 K, resolution: 1 K}"}
    run = Screened({"T": [320.0] * 50 + [321.0] * 200}, reacting(sensors))
    crossing, *rest = [reading.bounds for reading in run.readings if reading.value == 321]
    assert crossing == (320.5, 320.5) and set(rest) == {(320.5, 321.5)}


SLOW_WARMING = """
reactor: autocatalytic
seed: 2784468553
plant:
  vessel: {ua: 45.66 kW/K}
  charge: {A: 3.006 mol/L, B: 0.05442 mol/L}
  models:
    autocatalytic:
      reactions:
        - {k: 1.4928e-4 L/mol/s, activation_energy: 77.19 kJ/mol, enthalpy: -115.33 kJ/mol}
  sensors:
    TI-201: {lag: 3.724 s, resolution: 1 K}
"""
"""A batch that warms by half a degree in 30 min."""


def test_the_stairs_of_a_coarse_thermometer_are_not_taken_for_faults(tmp_path):
    (tmp_path / "slow.yaml").write_text(SLOW_WARMING)
    scenario = load_scenario(str(tmp_path / "slow.yaml"))
    plant, reactor = Plant(scenario.truth), as_supervised(scenario.reactor, True)
    for status, _ in supervise(plant, Supervisor(reactor), 2000):
        assert not status.alarms
        assert status.temperature == pytest.approx(plant.temperature, abs=0.5)
