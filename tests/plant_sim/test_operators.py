"""Each thing that operators do, by its timetable or its balance, and the tags that show it."""

import math

import pytest
from pytest import approx

from plant_sim.loop import scans
from plant_sim.plant import Plant
from plant_sim.plant.conditions import Stage
from policies import Command
from tests.support.scenarios import scenario

RECIPE = """{format: 1, name: recipe,
vessel: {volume: 1 m^3, density: 800 kg/m^3, heat_capacity: 4000 kJ/m^3/K, ua: 400 kW/K,
         temperature: 300 K, max_temperature: 500 K},
jacket: {min: 280 K, max: 400 K},
controller: {gain: 0.1, setpoint: [300 K, {ramp_to: 350 K, over: 1000 s}, {hold: 2000 s},
                                   {ramp_to: 330 K, over: 1000 s}]},
charge: {A: 1 mol/L},
feeds: {f: {rate: 0.5 L/s, temperature: 350 K, concentrations: {C: 2 mol/L}, start: 1500 s,
            volume: 500 L}},
models: {only: {reactions: [{equation: A -> B, k: 1e-12 1/s, at: 350 K,
                             activation_energy: 0 J/mol, enthalpy: 0 J/mol}]}},
sensors: {T: {measures: temperature, unit: K}, SP: {measures: batch_setpoint, unit: degC},
          W: {measures: batch_amount, unit: kg}, L: {measures: batch_amount, unit: L},
          F: {measures: feed_rate, unit: L/s}, H: {measures: hold}, ON: {measures: batch}}}
"""
"""The batch follows its set point within 10 s, so no step waits unless it is made to."""
ADIABATIC = "faults: [{fault: cooling_loss, at: %d s}]"
COOL_DOWN = "cool_down: {after: 500 s, to: 300 K, over: 1000 s}"
SCANS = 15  # s: each wait may end a scan late


@pytest.fixture
def plant(tmp_path):
    def build(operators, more=""):
        text = f"duration: 9 h\noperators: {{{operators}}}\n{more}"
        return Plant(scenario(tmp_path, text, RECIPE).truth)

    return build


def changes(plant, tag, until, test=bool):
    """When `test` of the tag's true value changes, having begun as false."""
    times, was = [], False
    for _ in scans(plant, until):
        if test(plant.sense(tag)) != was:
            times.append(plant.time)
            was = not was
    return times


@pytest.mark.parametrize(
    ("operators", "at_temperature", "dosing", "held"),
    [
        ("", [1000, 3000], [1500, 2500], []),
        ("late: 6 h", [22_600, 24_600], [23_100, 24_100], [0, 21_600]),
        ("ramp_speed: 50%", [2000, 4000], [2500, 3500], []),
        ("ramp_speed: 200%", [500, 2500], [1000, 2000], []),
        ("hold_longer: 700 s", [1000, 3700], [1500, 2500], [3000, 3700]),
        ("dose_after: 100 s", [1000, 3000], [1100, 2100], []),
        ("size: 70%", [1000, 3000], [1500, 2200], []),
        (
            "pauses: [{after: 40%, lasts: 300 s}]",
            [1000, 3300],
            [1500, 1900, 2200, 2800],
            [1900, 2200],
        ),
    ],
)
def test_the_timetable(plant, operators, at_temperature, dosing, held):
    end = at_temperature[-1] + 1500
    hot = changes(plant(operators), "SP", end, lambda kelvin: kelvin > 349.999)
    assert hot == approx(at_temperature, abs=SCANS)
    assert changes(plant(operators), "F", end) == approx(dosing, abs=SCANS)
    lasting = changes(plant(operators), "H", end)
    spans = [(a, b) for a, b in zip(lasting[::2], lasting[1::2], strict=True) if b - a > SCANS]
    assert [time for span in spans for time in span] == approx(held, abs=SCANS)


def test_a_warmer_hold_moves_only_the_highest_set_point(plant):
    batch, seen = plant("warmer_by: 4 K"), []
    for time in (0, 2900, 5000):
        batch.advance(time)
        seen.append(batch.temperature)
    assert seen == approx([300, 354, 330], abs=1e-3)


def test_the_dose_waits_for_a_batch_that_is_slow_to_heat(plant):
    slow = plant("dose_after: 0 s", "plant: {vessel: {ua: 4 kW/K}}")
    # The batch trails a ramp of 0.05 K/s with this time constant, and must come within 2 K.
    lag = 1000 / 1.1
    behind = 0.05 * lag * (1 - math.exp(-1000 / lag))
    assert changes(slow, "F", 4000) == approx([1000 + lag * math.log(behind / 2)], abs=SCANS)


def test_a_stopped_feed_holds_the_recipe_and_the_whole_dose_still_goes_in(plant):
    batch = plant("")
    batch.advance(2000)
    batch.obey(Command(None, stop_feed=True))
    batch.advance(9000)
    assert (batch.sense("SP"), batch.sense("H"), batch.disturbed) == (350, 1, True)
    assert batch.sense("L") == approx(1.25)
    batch.release()
    assert changes(batch.fork(), "H", 9000) == [9000]
    batch.advance(9000 + 1000 + 500)
    assert (batch.sense("L"), batch.sense("SP")) == (approx(1.5), approx(340, abs=0.3))


def test_a_stopped_feed_disturbs_nothing_while_none_is_due(plant):
    batch = plant("late: 1 h")
    batch.obey(Command(None, stop_feed=True))
    batch.advance(3600 + 1400)
    assert not batch.disturbed
    batch.advance(3600 + 1600)
    assert batch.disturbed


def test_a_small_batch_has_less_of_everything_and_the_tags_say_so(plant):
    batch = plant("size: 70%")
    *_, samples = scans(batch, 2900)
    shown = {sample.sensor: sample.value for sample in samples if sample.sensor != "T"}
    assert shown == approx({"SP": 76.85, "W": 840, "L": 1050, "F": 0, "H": 0, "ON": 1})
    assert (batch.measure("A"), batch.measure("C")) == approx((2000 / 3, 2000 / 3), rel=1e-4)


def test_cold_solvent_cools_and_dilutes_and_passes_no_meter(plant):
    solvent = "solvent: [{at: 1200 s, volume: 250 L, temperature: 290 K, over: 100 s}]"
    batch = plant(solvent, ADIABATIC % 1150)
    assert changes(batch, "F", 1400) == []
    assert batch.temperature == approx((350 + 0.25 * 290) / 1.25, abs=0.01)
    assert (batch.measure("A"), batch.sense("W")) == approx((800, 1000), rel=1e-4)


def test_crystals_give_their_heat_on_cooling_and_not_on_heating(plant):
    crystals = "crystals: {at: 340 K, heat: 6 K, over: 500 s}"
    plain, seeded = plant(""), plant(crystals)
    extra, came = 0.0, None
    for time in range(5, 9000, 5):
        plain.advance(time)
        seeded.advance(time)
        extra += (seeded.temperature - plain.temperature) * 5
        came = came or (plain.temperature if extra else None)
    assert 340 - 0.02 * 15 < came < 340  # a scan each to cross, to nucleate and to show
    # All of it leaves through the jacket, at ua (1 + gain) for each kelvin.
    assert extra * 400e3 * 1.5 * 1.1 == approx(6 * 4e6 * 1.5, rel=0.01)


def test_the_batch_is_cooled_and_pumped_out(plant):
    batch = plant(COOL_DOWN)
    batch.advance(5000)
    assert batch.sense("SP") == approx(315, abs=0.3)
    assert changes(plant(COOL_DOWN), "ON", 7000) == approx([0, 5500], abs=SCANS)
    batch.advance(5500 + 300)
    assert (batch.stage, batch.sense("L")) == (Stage.TURN_ROUND, approx(1.0, abs=0.03))
    batch.advance(7000)
    assert (batch.stage, batch.sense("L")) == (Stage.FINISHED, approx(0.05))


def test_the_wash_is_hot_water_with_nothing_to_react(plant):
    batch = plant(COOL_DOWN + ", wash: {temperature: 360 K, fill: 55%, lasts: 900 s}")
    filled = 5500 + 600 * (1.5 - 0.05) + 600 * (0.55 - 0.05)
    batch.advance(filled + 850)
    found = batch.temperature, batch.sense("SP"), batch.sense("L"), batch.measure("A")
    assert (batch.stage, found) == (Stage.TURN_ROUND, approx((360, 360, 0.55, 0)))
    batch.advance(filled + 950)
    assert batch.stage == Stage.FINISHED


def test_an_ideal_plant_has_the_same_tags(tmp_path):
    batch = Plant(scenario(tmp_path, "", RECIPE).truth)
    batch.advance(3500)
    assert [batch.sense(tag) for tag in ("SP", "W", "H")] == approx([340, 1200, 0])
