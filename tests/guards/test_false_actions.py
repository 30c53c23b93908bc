"""Ordinary things that must not bring an action."""

import math
from dataclasses import replace

import pytest

from supervisor import Sample, Supervisor
from tests.support.play import Play
from tests.support.signals import THERMOMETER, bare_reactor

either_file = pytest.mark.parametrize("kinetics", [True, False])


@either_file
@pytest.mark.parametrize("scans", [1, 3])
def test_zeros_on_all_tags_after_a_reboot_cost_at_most_a_sensor_alarm(scans, kinetics):
    play = Play.of("acylation", kinetics=kinetics)
    play.run(80)
    play.run(80 + scans / 3 - 0.01, lambda samples: [replace(s, value=0.0) for s in samples])
    play.run(100)
    assert play.acted == math.inf
    assert play.alarms <= {"sensor_lost"}
    assert play.statuses[-1].batch == 1


def test_a_batch_that_really_passes_through_zero_is_believed():
    supervisor = Supervisor(bare_reactor({"T": "{measures: temperature, unit: degC}"}))
    for step, value in enumerate([2, 2, 1, 1, 0, 0, 0, 0, 0, 0, 0, -1]):
        status = supervisor.step(10 * step, [Sample("T", 10 * step, value)])
    assert status.sensors["T"].rejected == 0


@either_file
def test_readings_that_come_in_bursts_are_no_blindness(kinetics):
    play, queue = Play.of("acylation", kinetics=kinetics), []

    def in_bursts(samples):
        queue.extend(samples)
        return [queue.pop(0) for _ in queue[:]] if play.plant.time % 120 == 0 else []

    play.run(100, in_bursts)
    assert not play.alarms


@either_file
@pytest.mark.parametrize(
    ("reactor", "rate", "minutes"), [("acylation", 6, 100), ("addition", 2.5, 120)]
)
@pytest.mark.parametrize(("portions", "faster"), [(10, 5), (20, 4), (10, 10)])
def test_a_dose_may_be_given_in_portions(portions, faster, reactor, rate, minutes, kinetics):
    pause = minutes / portions * (1 - 1 / faster)
    pauses = [f"{{after: {100 * n / portions}%, lasts: {pause} min}}" for n in range(1, portions)]
    more = f"plant: {{feeds: {{dose: {{rate: {faster * rate} L/min}}}}}}\n"
    play = Play.of(
        reactor, more + f"operators: {{pauses: [{', '.join(pauses)}]}}", kinetics=kinetics
    )
    play.run(180)
    assert not play.plant.dosing_remains
    assert play.acted == math.inf


def test_a_charge_that_only_closes_on_its_jacket_is_left_alone_when_that_turns_cold():
    sensors = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K}"}
    supervisor = Supervisor(bare_reactor(sensors, "jacket: {setpoint: 346 K, min: 280 K}"))
    rising = [320 + 0.1 * n + 1.2 * math.expm1(n / 22) for n in range(57)]
    batch = [*rising, *(rising[-1] + more for more in (1.6, 3.5, 4.6, 4.4, 3.3))]
    jacket = [346] * 58 + [322, 285, 284, 284]
    for minute, values in enumerate(zip(batch, jacket, strict=True)):
        samples = [Sample(tag, 60 * minute, v) for tag, v in zip("TJ", values, strict=True)]
        assert not supervisor.step(60 * minute, samples).command.acts
    assert max(batch) < 346
