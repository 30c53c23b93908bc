import pytest

from plant_sim.examples import EXAMPLES
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Supervisor
from supervisor.offline.check.review import review_file
from tests.support import edited
from tests.support.head_space import REFLUX, active, methanol, reactor, statuses
from tests.support.scenarios import scenario

DUTY = ("sensors:", "sensors:\n  Q: {measures: condenser_duty, unit: kW, noise: 1 kW}")
COOLANT = [
    ("200 kW}", "200 kW, coolant: {heat_capacity: 4 kJ/kg/K, density: 1000 kg/m^3}}"),
    ("sensors:", "sensors:\n  W: {measures: condenser_flow, unit: kg/s}"),
    ("sensors:", "sensors:\n  I: {measures: condenser_inlet, unit: degC}"),
    ("sensors:", "sensors:\n  O: {measures: condenser_outlet, unit: degC}"),
]
CLOSED_LOOP = ("sensors:", "control: {mode: closed_loop}, sensors:")
BOILING = """{name: boiling,
vessel: {volume: 2 m^3, heat_capacity: 2000 kJ/m^3/K, ua: 3 kW/K, temperature: 60 degC,
         max_temperature: 120 degC},
solvent: {boiling_point: 64.6 degC, heat_of_vaporisation: 35.3 kJ/mol},
condenser: {duty: 200 kW}, jacket: {setpoint: 84.6 degC, min: 0 degC}, charge: {A: 1 mol/L},
models: {inert: {reactions: [{equation: A -> B, k: 1e-3 1/s, at: 350 K,
                              activation_energy: 0 J/mol, enthalpy: 0 J/mol}]}},
sensors: {T: {measures: temperature, unit: degC, noise: 0.05 K},
          P: {measures: pressure, unit: mbar, noise: 2 mbar}}}"""
"""Its jacket boils off 60 kW."""


def dosed(*changes, warmth=64.6, **more):
    """Half an hour into a dose, with the thermometer standing still."""
    signals = {"T": lambda _: warmth, "J": lambda _: 70.0, "F": lambda _: 10.0} | more
    return list(statuses(reactor(REFLUX, *changes), 1800, 10, **signals))[-1]


def test_a_good_dose_at_reflux_looks_stalled_only_to_a_file_that_hides_the_condenser():
    assert not dosed().alarms
    assert "feed_accumulates" in active(dosed(("condenser:", "#")))


def test_an_unmeasured_condenser_gets_no_credit_beyond_its_duty_or_under_the_boiling_point():
    assert dosed(("200 kW", "40 kW")).command.stop_feed
    assert dosed(warmth=58.0).command.stop_feed


@pytest.mark.parametrize("by_coolant", [False, True])
def test_a_measured_duty_gives_the_heat_release_and_reveals_a_stall(by_coolant):
    def with_duty(kilowatts):
        if by_coolant:
            return dosed(*COOLANT, W=lambda _: 5, I=lambda _: 15, O=lambda _: 15 + kilowatts / 20)
        return dosed(DUTY, Q=lambda _: kilowatts)

    good, stalled = with_duty(116), with_duty(16)
    assert good.condenser_duty == pytest.approx(116e3, rel=0.01)
    assert good.heat_release == pytest.approx(100e3, rel=0.05)
    # The jacket's alone, since nothing shows what more a condenser could take until it fails.
    assert good.cooling_reserve == pytest.approx(1.15 * 3e3 * 64.6 - 100e3, rel=0.1)
    assert (active(good), stalled.command.stop_feed) == (set(), True)


def test_the_simulator_holds_the_boiling_point_and_loses_what_the_condenser_cannot_take(tmp_path):
    text = (
        "vapour: {vent: 1e4 mol/s/bar}\nfaults: [{fault: condenser_loss, at: 1 h, remaining: 10%}]"
    )
    plant = Plant(scenario(tmp_path, text, BOILING).truth)
    plant.advance(3600)
    assert plant.temperature == pytest.approx(337.75, abs=1e-6)
    assert plant.measure("condenser_duty") == pytest.approx(60e3, rel=0.005)
    assert plant.measure("solvent_lost") == 0
    plant.advance(3900)
    boiled_off = 40e3 * 300 - 4e6 * (plant.temperature - 337.75)
    assert plant.measure("solvent_lost") == pytest.approx(boiled_off / 35300, rel=0.015)
    # With the solvent goes the tempering, until the wetted wall brings in only the 20 kW left.
    plant.advance(90_000)
    lost = plant.measure("solvent_lost")
    solvent, wetted = 20_000 - lost, 1 - lost * 60e-6 / 2
    share = solvent / (solvent + 5000) / 0.8
    assert methanol(plant.temperature) * share == pytest.approx(101325, rel=1e-3)
    assert 3e3 * wetted * (357.75 - plant.temperature) == pytest.approx(20e3, rel=0.02)


def test_the_jacket_does_not_go_on_boiling_solvent_past_a_failed_condenser(tmp_path):
    text = "vapour: {vent: 10 mol/s/bar}\nfaults: [{fault: condenser_loss, at: 20 min}]"
    drill = scenario(tmp_path, text, edited(BOILING, [CLOSED_LOOP]))
    plant = Plant(drill.truth)
    seen = [status for status, _ in supervise(plant, Supervisor(drill.reactor), 4800)]
    assert any("condenser_overloaded" in active(status) for status in seen)
    left_alone = 60e3 * 3600 / 35300  # mol, in the hour after the failure
    assert plant.measure("solvent_lost") < left_alone / 3


def test_vacuum_moves_the_boiling_point_and_is_no_fault(tmp_path):
    drill = scenario(
        tmp_path, "faults: [{fault: opened_line, at: 20 min, to: 600 mbar, lag: 3 min}]", BOILING
    )
    plant = Plant(drill.truth)
    seen = [status for status, _ in supervise(plant, Supervisor(drill.reactor), 3000)]
    assert methanol(plant.temperature) == pytest.approx(0.6e5, rel=1e-3)
    assert seen[-1].boiling_point == pytest.approx(plant.temperature, abs=0.3)
    assert seen[-1].condenser_duty == pytest.approx(3e3 * (357.75 - plant.temperature), rel=0.15)
    assert not any(status.alarms for status in seen)


def test_check_gives_the_vapour_rate_and_doses_no_faster_than_the_condenser_allows(tmp_path):
    (path := tmp_path / "r.yaml").write_text(
        REFLUX + "decomposition: {heat: 1 MJ/L, td24: 200 degC}"
    )
    found = review_file(path).scenario
    assert found.criticality.pressure.recipe.boiling == pytest.approx(100e3)
    assert (found.criticality.boiling, found.criticality.number) == (pytest.approx(337.75), 3)
    assert found.rates["dose"] == pytest.approx(20e-3 / 60, rel=1e-3)

    path.write_text(edited((EXAMPLES / "reflux.yaml").read_text(), [("200 kW", "80 kW")]))
    assert any("more than the condenser takes" in text for text in review_file(path).warnings)


def test_nitrogen_in_an_open_vessel_is_not_its_vapour_s_back_pressure(tmp_path):
    text = "faults: [{fault: opened_line, at: 3 min, until: 6 min, to: 0.7 barg},"
    text += " {fault: opened_line, at: 6 min}]"
    drill = scenario(tmp_path, text, (EXAMPLES / "reflux.yaml").read_text())
    seen = [status for status, _ in supervise(Plant(drill.truth), Supervisor(drill.reactor), 900)]
    assert max(status.pressure for status in seen) > 1.65e5
    assert not any(status.alarms for status in seen)
