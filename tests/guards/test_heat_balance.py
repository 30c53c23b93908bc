"""The heat balance, against closed forms and against the simulator's truth."""

import numpy as np
import pytest

from plant_sim.campaign.population import shipped
from plant_sim.campaign.runner import Campaign
from plant_sim.campaign.trial import as_measured
from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from supervisor.estimation.estimator import Estimator
from supervisor.model.dosed_heat import DosedHeat

FILE = """
name: r
vessel: {volume: 1 m^3, heat_capacity: 2000 kJ/m^3/K, ua: 4 kW/K +- 30%, area_growth: 0,
         temperature: 50 degC, max_temperature: 90 degC,
         wall_capacity: 0 J/K, heat_loss: 0 W/K, stirrer_power: 0 W}
jacket: {min: 0 degC}
controller: {setpoint: 50 degC}
feeds:
  dose: {rate: 3 L/min, volume: 300 L, temperature: 50 degC, heat: 800 kJ/L, accumulation: 10%}
sensors:
  T: {measures: temperature, unit: degC, noise: 0.02 K}
  J: {measures: jacket_temperature, unit: degC, noise: 0.02 K}
  F: {measures: feed_rate, unit: L/min}
  S: {measures: stirrer}
control: {mode: closed_loop}
"""
"""The dose brings 40 kW, which takes a jacket 10 K under the batch."""
KINETICS = """
charge: {A: 2 mol/L}
models:
  only:
    reactions:
      - {equation: A + B -> P, k: K L/mol/s, at: 50 degC, activation_energy: 60 kJ/mol,
         enthalpy: -160 kJ/mol}
"""


def with_kinetics(k):
    text = FILE.replace("heat: 800 kJ/L, accumulation: 10%", "concentrations: {B: 5 mol/L}")
    return parse_reactor(text + KINETICS.replace("k: K", f"k: {k}"))


def run(supervisor, minutes, power, stirred=lambda minute: True, begin=0):
    """An isothermal batch that releases `power(minute)` kW, and whose feed obeys."""
    rng, statuses, flow = np.random.default_rng(begin), [], 3.0
    for time in range(60 * begin, 60 * minutes, 10):
        noise, minute = 0.02 * rng.standard_normal(2), time / 60
        values = {"T": 50 + noise[0], "J": 50 - power(minute) / 4 + noise[1], "F": flow}
        values["S"] = float(stirred(minute))
        statuses.append(supervisor.step(time, [Sample(t, time, v) for t, v in values.items()]))
        flow = 0.0 if statuses[-1].command.stop_feed else 3.0
    return statuses


def first_stop(statuses):
    return next((status for status in statuses if status.command.stop_feed), None)


def test_a_reaction_that_does_not_start_stops_the_feed_with_one_alarm_and_no_cooling():
    statuses = run(Supervisor(parse_reactor(FILE)), 60, lambda minute: 0)
    stop = first_stop(statuses)
    dosed = 3e-3 * stop.time / 60
    rise = dosed * 800e6 / (2e6 * (1 + dosed))
    assert 30 < rise < 37
    assert stop.accumulation == pytest.approx(rise, abs=0.5)
    assert stop.mtsr == pytest.approx(323.15 + rise, abs=0.5)
    (alarm,) = (alarm for alarm in statuses[-1].alarms if not alarm.folded_under)
    assert "the reaction has not started" in alarm.message
    assert statuses[-1].command.stop_feed
    assert all(status.command.jacket_setpoint is None for status in statuses)


def test_the_feed_goes_on_as_the_heat_shows():
    """From minute 45, what has piled up in 30 minutes reacts with a time constant of 12."""

    def power(minute):
        return np.clip(minute - 45, 0, 1) * 100 * np.exp((45 - minute) / 12)

    statuses = run(Supervisor(parse_reactor(FILE)), 75, power)
    stopped = [status.time / 60 for status in statuses if status.command.stop_feed]
    assert stopped[0] < 35
    assert 55 < stopped[-1] < 70


def test_a_batch_that_keeps_up_shows_its_heat_and_its_reserve():
    statuses = run(Supervisor(parse_reactor(FILE)), 50, lambda minute: 40)
    last = statuses[-1]
    assert first_stop(statuses) is None
    assert last.heat_release == pytest.approx(40e3, rel=0.03)
    assert last.cooling_reserve == pytest.approx(4e3 * 50 - 40e3, rel=0.03)
    assert last.thermal_conversion == pytest.approx(0.5, abs=0.02)


def test_a_stall_halfway_is_not_hidden_by_a_ua_that_was_filed_too_high():
    reactor = parse_reactor(FILE.replace("ua: 4 kW/K", "ua: 6 kW/K"))
    stop = first_stop(run(Supervisor(reactor), 90, lambda m: np.clip(8 * (45 - m), 0, 40)))
    dosed = 3e-3 * stop.time / 60
    assert 20 < (dosed - 3e-3 * 42.5) * 400 / (1 + dosed) < 40


def test_a_stirrer_that_stands_is_cause_enough():
    reactor = parse_reactor(FILE.replace("10%", "100%"))
    stop = first_stop(run(Supervisor(reactor), 45, lambda m: 0, stirred=lambda m: m < 5))
    assert (stop.time, stop.trace.rule) == (300, "stirring_lost")


@pytest.mark.parametrize(
    "reactor", [parse_reactor(FILE.replace("10%", "100%")), with_kinetics(1e-7)]
)
def test_a_recipe_may_accumulate_by_design(reactor):
    statuses = run(Supervisor(reactor), 60, lambda minute: 0)
    assert statuses[-1].accumulation > 55
    assert not any(a.name == "feed_accumulates" for status in statuses for a in status.alarms)


def test_it_works_while_the_bank_raises(monkeypatch):
    monkeypatch.setattr(Estimator, "update", lambda *_: 1 / 0)
    supervisor = Supervisor(with_kinetics(0.01))
    for time in range(0, 2400, 10):
        values = {"T": 50 + time % 20 / 500, "J": 50 + time % 30 / 500, "F": 3.0}
        status = supervisor.step(time, [Sample(tag, time, v) for tag, v in values.items()])
    assert {"supervisor_failed", "feed_accumulates"} <= {alarm.name for alarm in status.alarms}
    assert status.mtsr > 363


def test_a_snapshot_carries_it_on():
    one, other = Supervisor(parse_reactor(FILE)), Supervisor(parse_reactor(FILE))
    run(one, 20, lambda minute: 0)
    other.restore(one.snapshot())
    assert run(one, 40, lambda m: 0, begin=20) == run(other, 40, lambda m: 0, begin=20)


def test_a_mechanism_gives_the_heat_of_its_synthesis_up_to_its_limiting_reactant():
    heat = DosedHeat(shipped("nitration").reactor)
    assert heat.total == pytest.approx(1200 * 8 * 140e3)
    assert heat.held([2.0]) == pytest.approx(5000 * 2 * 140e3)


def errors(truth, reactor, duration):
    """Of the accumulation during the dose, and its deviations, both in K."""
    plant, found = Plant(truth), []
    per_mole = -truth.reactions[0].enthalpy.value / truth.reactor.vessel.heat_capacity.value
    for status, _ in supervise(plant, Supervisor(reactor), duration):
        if plant.dosing and plant.time % 300 == 0 and plant.measure("B") > 10:
            rise = per_mole * min(plant.measure("A"), plant.measure("B"))
            mtsr_error = status.cooling_failure_temperature - plant.temperature - rise
            found.append((status.accumulation - rise, mtsr_error, status.accumulation_sd))
        if not plant.dosing_remains:
            break
    return np.array(found)


@pytest.mark.slow
def test_it_agrees_with_real_steel_within_its_stated_uncertainty():
    plan = Campaign(seed=3, population="stalls", kinetics=False)
    cases = [plan.case(number) for number in range(6)]
    found = np.vstack(
        [errors(c.truth, plan.reactor(c.number), c.chemistry.duration) for c in cases]
    )
    assert np.mean(np.abs(found[:, :2]) < 2 * found[:, 2:]) > 0.9
    assert np.median(found[:, 2]) < 10


COOLANT = """
format: 1
reactor: r.yaml
period: 10 s
plant: {vessel: {ua: 2.5 kW/K, wall_capacity: 500 kJ/K}}
steel: {ua_when_converted: 50%}
"""


def test_the_coolant_keeps_track_of_a_ua_that_falls(tmp_path):
    from plant_sim.examples import EXAMPLES

    jacket = (
        "2 min, heat_capacity: 1500 kJ/K, coolant: {heat_capacity: 3.5 kJ/kg/K, density: 1 kg/L}"
    )
    tags = """sensors:
  FC: {measures: coolant_flow, unit: kg/h, noise: 50 kg/h}
  TA: {measures: coolant_inlet, unit: degC, noise: 0.05 K}
  TB: {measures: coolant_outlet, unit: degC, noise: 0.05 K}
"""
    text = (EXAMPLES / "acylation.yaml").read_text().replace("2 min", jacket)
    (tmp_path / "r.yaml").write_text(text.replace("sensors:\n", tags))
    (tmp_path / "s.yaml").write_text(COOLANT)
    scenario = load_scenario(str(tmp_path / "s.yaml"))
    metered, unmetered = (
        errors(scenario.truth, as_measured(reactor), 4 * 3600)[-1]
        for reactor in (scenario.reactor, parse_reactor(text))
    )
    assert abs(metered[0]) < min(abs(unmetered[0]) / 2, 2 * metered[2])


@pytest.mark.parametrize(
    ("sensor", "reading"),
    [
        ("feed_rate, unit: kg/h", lambda litres: 3 * 60 * 1.2),
        ("feed_amount, unit: kg, noise: 0.2 kg", lambda litres: 400 - 1.2 * litres),
        ("batch_amount, feed: dose, unit: L, noise: 0.2 L", lambda litres: 1000 + litres),
    ],
)
def test_a_dose_is_read_by_mass_or_from_a_weigh_cell(sensor, reading):
    text = FILE.replace("feed_rate, unit: L/min", sensor).replace("10%", "10%, density: 1.2 kg/L")
    supervisor, rng = Supervisor(parse_reactor(text)), np.random.default_rng(0)
    for time in range(0, 1201, 10):
        values = {"T": 50, "J": 50, "F": reading(time / 20)}
        noise = {"T": 0.02, "J": 0.02, "F": 0.2}
        samples = [Sample(tag, time, rng.normal(v, noise[tag])) for tag, v in values.items()]
        status = supervisor.step(time, samples)
    assert status.accumulation == pytest.approx(0.06 * 400 / 1.06, abs=1.5)
