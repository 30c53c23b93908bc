"""Each case knows the true time of its readings, and the clock must find it."""

import random
from itertools import pairwise

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from supervisor.edge.clock import Clock
from supervisor.edge.gateway.protocol import Point

EPOCH = 1.8e9
SPEEDS = pytest.mark.parametrize("speed", [1, 300], ids=["live", "drill"])


class Plant:
    def __init__(self, speed=1, origin=EPOCH):
        self.clock = Clock({"lab"}, drill=speed > 1)
        self.speed, self.origin, self.count = speed, origin, 0

    def read(self, true, error=0.0, sensor="T", arrival=None):
        """The time given to a reading, counted from the origin."""
        self.count += 1
        arrival = true / self.speed if arrival is None else arrival
        point = Point(sensor, self.count, self.origin + true + error)
        return self.clock.place([point], arrival, EPOCH + arrival)[0].time - self.origin

    def run(self, times, error=0.0):
        return [self.read(time, error) for time in times]


@pytest.mark.parametrize("origin", [0.0, EPOCH])
@pytest.mark.parametrize("interval", [0.1, 1, 60, 4 * 3600])
def test_honest_stamps_are_process_time_at_any_speed(origin, interval):
    plant, times = Plant(interval * 1000, origin), [interval * n for n in range(50)]
    assert plant.run(times) == pytest.approx(times, abs=1e-5)
    assert plant.clock.jump is None


def test_readings_that_thin_out_to_hours_apart_are_followed():
    plant = Plant(1e7)
    plant.run(range(20))
    assert plant.run([7200, 14400, 21600, 21601])[1:] == [14400, 21600, 21601]


@SPEEDS
@pytest.mark.parametrize("error", [3600, 86400 * 365, -3600, -EPOCH])
def test_one_wild_stamp_moves_nothing(speed, error):
    plant = Plant(speed)
    plant.run(range(30))
    plant.read(30, error)
    assert plant.clock.now - EPOCH <= 30.001
    assert plant.run(range(31, 40)) == list(range(31, 40))


@SPEEDS
@pytest.mark.parametrize("error", [3600, 86400 * 365, -3600, -86400 * 365])
def test_a_stepped_clock_is_absorbed(speed, error):
    plant = Plant(speed)
    plant.run(range(30))
    times = plant.run(range(30, 60), error)
    assert times[4:] == pytest.approx(list(range(34, 60)), abs=2.1)
    assert plant.clock.jump
    assert plant.clock.now - plant.clock.shift == pytest.approx(EPOCH + 59 + error)


@pytest.mark.parametrize("readings", [1, 2, 5])
@pytest.mark.parametrize("error", [-90, -1200, -7200])
def test_a_clock_that_is_put_right_just_after_it_boots(readings, error):
    plant = Plant()
    first, *_ = plant.run(range(readings), error)
    assert plant.run(range(readings, 20))[-1] - first == pytest.approx(19)
    assert plant.clock.jump


@pytest.mark.parametrize("speed", [1, 300], ids=["live", "drill"])
@pytest.mark.parametrize("error", [-30, -3600])
def test_a_clock_that_is_stepped_back_is_followed_from_its_second_reading(speed, error):
    plant = Plant(speed)
    plant.run(range(0, 300, 10))
    plant.run([300, 310], error)
    assert plant.clock.now - plant.clock.shift == pytest.approx(EPOCH + 310 + error)


def test_a_clock_that_is_stepped_and_put_right_again():
    plant = Plant()
    plant.run(range(30))
    plant.run(range(30, 60), 7200)
    assert plant.run(range(60, 70)) == pytest.approx(list(range(60, 70)))
    assert plant.clock.shift == 0


@pytest.mark.parametrize("error", [3600, -3600])
def test_one_sensor_on_a_wrong_clock_does_not_drag_the_others(error):
    plant = Plant()
    plant.run(range(30))
    pairs = [(plant.read(t), plant.read(t, error, "J")) for t in range(30, 60)]
    assert [right for right, _ in pairs] == list(range(30, 60))
    assert pairs[-1][1] == pytest.approx(59)


def test_a_backlog_after_an_outage_keeps_its_own_times():
    plant = Plant()
    plant.run(range(30))
    assert plant.clock.coast(330) == EPOCH + 330
    late = [plant.read(t, arrival=330 + t / 1000) for t in range(30, 331)]
    assert late == list(range(30, 331))
    assert plant.clock.jump is None


def test_a_live_source_whose_readings_really_are_far_apart_is_followed():
    plant, times = Plant(), range(29 + 60, 3000, 60)
    plant.run(range(30))
    assert [plant.read(t, arrival=29 + t / 1e4) for t in times][1:] == list(times)[1:]


def test_a_backlog_of_sparse_readings_keeps_its_own_times():
    plant, times = Plant(), range(90, 3600, 60)
    plant.run(range(31))
    assert [plant.read(t, arrival=3600 + t / 1e4) for t in times] == list(times)
    assert plant.clock.jump is None


def test_a_live_plant_is_not_taken_for_a_drill_just_after_the_start():
    plant = Plant()
    plant.run(range(4))
    assert plant.read(4, error=2000) == pytest.approx(4)


def test_an_outage_is_a_real_gap():
    plant = Plant()
    plant.run(range(30))
    assert plant.read(20_000) == 20_000


def test_a_paused_drill_is_current_at_once_and_back_on_its_stamps_later():
    plant = Plant(500, origin=0.0)
    plant.run(range(100))
    paused_until = plant.clock.coast(20.0)
    times = [plant.read(t, arrival=20 + t / 500) for t in range(100, 400)]
    assert times[0] >= paused_until
    assert all(0.85 < b - a < 1.01 for a, b in pairwise(times))
    assert times[-1] == pytest.approx(399)


def test_an_analyser_is_late_and_not_on_a_wrong_clock():
    plant = Plant()
    results = [(plant.read(t), plant.read(t, -600, "lab"))[1] for t in range(700, 760)]
    assert results == list(range(100, 160))


def test_readings_without_a_stamp_are_timed_by_arrival_whatever_the_wall_clock_does():
    clock = Clock(())
    walls = [EPOCH, EPOCH + 1, 0.0, EPOCH * 2]
    times = [clock.place([Point("T", 47, None)], n, wall)[0].time for n, wall in enumerate(walls)]
    assert times == [EPOCH + n for n in range(4)]


@SPEEDS
def test_a_repeated_reading_keeps_its_old_time_while_time_passes(speed):
    plant = Plant(speed)
    plant.run(range(30))
    (sample,) = plant.clock.place([Point("T", plant.count, EPOCH + 29)], 29 / speed + 61, 0)
    assert (sample.time, plant.clock.now) == pytest.approx((EPOCH + 29, EPOCH + 90), abs=1e-3)


@settings(derandomize=True, deadline=None, max_examples=150)
@example([3.0, 34.0])
@example([10.0, 1.0, 2.0, 1.0, 3003.0])
@given(st.lists(st.floats(-1e10, 1e10), min_size=1, max_size=12))
def test_after_any_nonsense_a_live_clock_follows_the_plant_again(errors):
    plant = Plant()
    plant.run(range(30))
    for n, error in enumerate(errors):
        plant.read(30 + 2 * n, error)
        plant.read(31 + 2 * n)
    times = plant.run(range(30 + 2 * len(errors), 150))
    assert times[-1] == pytest.approx(plant.clock.now - EPOCH)
    assert times[-1] - times[-11] == pytest.approx(10)
    assert abs(times[-1] - 149) < 32 * len(errors)


@SPEEDS
def test_a_step_forward_is_followed_though_it_looks_old_by_an_earlier_clock(speed):
    plant = Plant(speed)
    plant.run(range(0, 300, 10))
    plant.run(range(300, 400, 10), -8000)
    plant.run([400, 410], -2000)
    assert plant.clock.now - plant.clock.shift == pytest.approx(EPOCH + 410 - 2000)


@SPEEDS
def test_a_clock_that_was_stepped_back_during_a_restart_is_followed(speed):
    plant = Plant(speed)
    plant.clock.resume(EPOCH + 290, 0.0, 290 / speed)
    plant.run([300, 310], -3600)
    assert plant.clock.now - plant.clock.shift == pytest.approx(EPOCH + 310 - 3600)


def test_a_drill_s_clock_that_was_stepped_back_during_a_restart_is_followed_at_once():
    plant = Plant(300)
    plant.clock.resume(EPOCH + 290, 0.0, 290 / 300)
    assert plant.read(340, -3600) >= 290
    assert plant.clock.now - plant.clock.shift == pytest.approx(EPOCH + 340 - 3600)


def test_a_live_clock_is_not_moved_by_old_stamps_that_disagree():
    """A gateway may forward its stored readings newest first, at any speed."""
    plant = Plant()
    plant.run(range(30))
    assert [plant.read(-100 * t, arrival=t) for t in range(30, 40)] == list(
        range(-3000, -4000, -100)
    )
    assert plant.clock.shift == 0


@pytest.mark.parametrize("period", [5, 10])
def test_no_mix_of_steps_outages_and_restarts_leaves_two_scans_of_a_drill_unused(period):
    """A command's time must also be that of a scan that was used, by the clock of that scan."""
    for seed in range(300):
        dice, plant = random.Random(seed), Plant(1000, origin=0.0)
        true = arrival = error = newest = 0.0
        used = None
        for scan in range(60):
            clock = plant.clock
            time = plant.read(true, error, arrival=arrival)
            is_dated = clock.now - clock.shift == pytest.approx(true + error, abs=2.1)
            assert (is_dated and time >= newest) or used == true - period, (seed, scan)
            used, newest = true if is_dated else used, max(newest, time)
            trouble = dice.choice(["step", "step", "outage", "restart", *[None] * 12])
            if trouble == "step" and scan > 3:
                error += dice.choice((-1, 1)) * dice.uniform(60, 3 * 3600)
            if trouble == "restart":
                plant.clock = Clock((), drill=True)
                plant.clock.resume(clock.now, clock.shift, arrival)
            if trouble in ("outage", "restart"):
                true, arrival = true + period * dice.randint(0, 6), arrival + dice.uniform(1, 6)
                plant.clock.coast(arrival)
            true, arrival = true + period, arrival + 0.01
