"""Faults that are gradual, or hidden by a controller, against the simulated plant."""

from dataclasses import replace

import pytest

from plant_sim.campaign.scatter import altered
from plant_sim.campaign.trial import as_supervised
from plant_sim.examples import EXAMPLES
from plant_sim.loop import supervise
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from plant_sim.plant.sensor_faults import SENSOR_FAULTS
from supervisor import Sample, Supervisor, load_reactor
from tests.support.batch import COLDEST, RECIPE, Loop, r101

DOSED = load_reactor(EXAMPLES / "semi-batch.yaml")
FIRST_ORDER = load_reactor(EXAMPLES / "first-order.yaml")


def watch(reactor, until, *faults, thermometer_alone=False, true=None, mode="closed_loop"):
    faults = tuple(EQUIPMENT_FAULTS[f["fault"]].model_validate(f) for f in faults)
    reactions = next(iter(reactor.models.values())).reactions
    plant = Plant(Truth(true or reactor, reactions, faults, period=5.0, seed=0))
    told = as_supervised(reactor, thermometer_alone)
    supervisor = Supervisor(altered(told, control=altered(told.control, mode=mode)))
    return plant, [status for status, _ in supervise(plant, supervisor, until)]


def alarms(statuses):
    return {alarm.name: alarm.message for status in statuses for alarm in status.alarms}


def test_a_valve_that_sticks_under_a_slowly_moving_controller_is_named():
    _, statuses = watch(DOSED, 2400, {"fault": "stuck_jacket_valve", "at": "15 min"})
    assert "valve" in alarms(statuses)["cooling_lost"]
    assert "no_model_fits" not in alarms(statuses)


@pytest.mark.parametrize("coolant", [62, 66, 70])
def test_warm_coolant_in_mid_dose_is_named_within_five_minutes_without_a_set_point_tag(coolant):
    fault = {"fault": "warm_coolant", "at": "30 min", "temperature": f"{coolant} degC"}
    assert "cooling_lost" in alarms(watch(DOSED, 35 * 60, fault)[1])


@pytest.mark.parametrize("at", ["0 min", "30 min"])
@pytest.mark.parametrize("by", ["2 K", "4.5 K"])
def test_a_set_point_that_is_raised_a_little_without_a_tag_is_no_loss_of_cooling(at, by):
    fault = {"fault": "wrong_setpoint", "at": at, "by": by}
    assert "cooling_lost" not in alarms(watch(DOSED, 45 * 60, fault)[1])


def test_a_larger_raise_in_mid_dose_is_cleared_of_suspicion_once_the_jacket_answers():
    _, statuses = watch(DOSED, 45 * 60, {"fault": "wrong_setpoint", "at": "30 min", "by": "8 K"})
    assert "cooling_lost" not in {alarm.name for alarm in statuses[-1].alarms if alarm.active}


@pytest.mark.parametrize("tuning", [{"gain": 3.0}, {"integral_time": 1200.0}])
def test_a_controller_tuned_otherwise_than_filed_is_no_fault(tuning):
    true = altered(DOSED, controller=altered(DOSED.controller, **tuning))
    assert not alarms(watch(DOSED, 2400, true=true)[1])


def test_a_flapping_stirrer_is_no_misfit():
    stops = ({"at": f"{t} s", "until": f"{t + 40} s"} for t in range(100, 600, 100))
    _, statuses = watch(DOSED, 700, *({"fault": "stirrer_failure", **stop} for stop in stops))
    assert "stirring_lost" in alarms(statuses)
    assert "no_model_fits" not in alarms(statuses)


@pytest.mark.parametrize("thermometer_alone", [False, True])
def test_a_set_point_behind_the_clamp_does_not_bend_the_chemistry(thermometer_alone):
    fault = {"fault": "wrong_setpoint", "by": "-20 K"}
    plant, statuses = watch(DOSED, 1500, fault, thermometer_alone=thermometer_alone)
    assert statuses[-1].concentrations["B"] == pytest.approx(plant.measure("B"), rel=0.2)
    assert statuses[-1].jacket_temperature == pytest.approx(
        plant.measure("jacket_temperature"), abs=3
    )
    assert not {"no_model_fits", "cooling_lost"} & alarms(statuses).keys()


def test_a_wall_that_passes_little_heat_is_not_taken_for_a_jacket_that_disobeys():
    loop = Loop(Supervisor(r101()))

    def thermometer_alone(samples):
        return samples[:1]

    loop.run(600, thermometer_alone)
    loop.cooling = 0.3
    raised = alarms(loop.run(1500, thermometer_alone))
    assert {"cooling_lost", "recovery_active"} <= raised.keys()
    assert "command_not_followed" not in raised


def test_a_jacket_shaken_by_the_noise_of_its_controller_is_no_fault():
    controller = "controller: {setpoint: 47 degC, gain: 40}\ncharge:"
    edits = "  setpoint: 47 degC\n", "", "charge:", controller, "noise: 0.1 K", "noise: 0.3 K"
    loop = Loop(Supervisor(r101(*edits)))
    for _ in range(200):
        batch, jacket = (t + loop.rng.normal(0, 0.3) for t in (loop.temperature, loop.jacket))
        readings = {"TI-101": batch, "TI-102": jacket}
        samples = [Sample(tag, loop.time, value - 273.15) for tag, value in readings.items()]
        loop.statuses.append(loop.supervisor.step(loop.time, samples))
        loop.setpoint = max(RECIPE + 40 * (RECIPE - batch), COLDEST)
        loop.evolve(5)
    assert not alarms(loop.statuses).keys() - {"sensor_lost"}  # the analyser


def test_a_fitted_k_does_not_hide_fouling_where_ua_is_exact():
    loop = Loop(Supervisor(r101("32 kW/K +- 30%", "32 kW/K", " +- 8%", "", " +- 13%", "")))
    while loop.time < 2400:
        loop.cooling = 1 - loop.time / 6000
        loop.run(loop.time + 10, lambda samples: samples[:2], dt=10)
    assert loop.statuses[-1].parameters["plain"]["reactions.1.k"].value < 1.15e-4


@pytest.mark.slow
def test_fouling_is_told_from_a_faster_reaction_before_it_has_taken_half():
    reactor = load_reactor(EXAMPLES / "consecutive.yaml")
    fault = {"fault": "fouling", "at": "10 min", "over": "30 min", "remaining": "20%"}
    parameters = watch(reactor, 1620, fault)[1][-1].parameters["consecutive"]
    assert parameters["ua"].value == pytest.approx(26e3 * (1 - 0.8 * 17 / 30), rel=0.15)


def test_cooling_that_is_lost_is_not_shown_as_in_reserve():
    fault = {"fault": "cooling_loss", "at": "10 min", "remaining": "40%"}
    plant, statuses = watch(FIRST_ORDER, 1200, fault)
    ua, coldest = 0.4 * FIRST_ORDER.vessel.ua.value, FIRST_ORDER.jacket.min
    assert 0 < statuses[-1].cooling_reserve < ua * (plant.temperature - coldest)


def test_a_thermometer_that_lags_more_than_filed_is_no_fault():
    slow = altered(DOSED.sensors["TI-401"], lag=12.0)
    _, statuses = watch(DOSED, 2400, true=altered(DOSED, sensors=DOSED.sensors | {"TI-401": slow}))
    assert not alarms(statuses)


def test_an_unmetered_feed_that_runs_fast_ends_early():
    fault = {"fault": "wrong_feed_rate", "at": "8 min", "to": "300%"}
    plant, statuses = watch(DOSED, 2400, fault, thermometer_alone=True, mode="advisory")
    assert not plant.dosing_remains
    assert statuses[-1].concentrations["C"] == pytest.approx(plant.measure("C"), rel=0.15)
    assert not {"flow_blocked", "runaway_forecast"} & alarms(statuses).keys()


def test_a_drifting_jacket_thermometer_is_noted_and_not_acted_on():
    loop = Loop(Supervisor(r101()), activity=0.7)

    def drifting(samples):
        batch, jacket, *others = samples
        return [batch, replace(jacket, value=jacket.value + max(loop.time - 600, 0) / 360), *others]

    statuses = loop.run(3600, drifting)
    assert "off_recipe" in {note.name for note in statuses[-1].notes}
    assert "recovery_active" not in alarms(statuses)


def test_a_drifting_analyser_stays_named_and_does_not_hide_the_reactant():
    drift = {"fault": "drift", "sensor": "AI-103", "at": "5 min", "over": "1 h", "by": "-1.5 mol/L"}
    reactions = FIRST_ORDER.models["first_order"].reactions
    faults = (SENSOR_FAULTS["drift"].model_validate(drift),)
    plant = Plant(Truth(FIRST_ORDER, reactions, faults, period=5.0, seed=0))
    *_, (last, _) = supervise(plant, Supervisor(FIRST_ORDER), 3600)
    assert "AI-103 reads too low" in alarms([last])["sensor_drifts"]
    assert last.concentrations["A"] == pytest.approx(plant.measure("A"), rel=0.1)
    assert not plant.disturbed


@pytest.mark.parametrize(("fault", "obeys"), [("wrong_setpoint", True), ("steam_leak", False)])
def test_a_warm_jacket_is_disobedient_only_if_an_override_does_not_cure_it(fault, obeys):
    _, statuses = watch(FIRST_ORDER, 2700, {"fault": fault, "at": "35 min", "by": "25 K"})
    assert "recovery_active" in alarms(statuses)
    assert ("command_not_followed" not in alarms(statuses)) == obeys


@pytest.mark.parametrize("step", [5, 10, 20])
def test_a_step_in_the_reading_is_not_taken_for_reactant_that_has_burnt(step):
    loop = Loop(Supervisor(r101()), activity=0.7)
    loop.run(900)
    statuses = loop.run(1020, lambda s: [replace(s[0], value=s[0].value + step), s[1]])
    assert statuses[-1].concentrations["A"] > 0.8 * loop.a
    assert not any(status.command.quench for status in statuses)
