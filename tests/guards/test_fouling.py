"""The vessel's `ua` from batch to batch."""

import csv
from datetime import datetime
from functools import cache

import pytest

from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from supervisor.guards.fouling import BatchRecord, decline_of
from tests.support.exports import BATCH, CYCLE, FIRST_DAY, REACTOR, write_export

# The dose gives 75 kW, less 8 kW to warm it, and the coldest jacket is 75 K under the batch.
NEEDED = (75e3 - 0.125 * 1900 * 35) / 75


@cache
def reactor():
    return parse_reactor(REACTOR.replace("max_temp", "area_growth: 0, max_temp"))


def play(path, uas, supervisor):
    with write_export(path / "export.csv", uas, interval=60).open() as file:
        for row in csv.DictReader(file):
            time = (datetime.fromisoformat(row.pop("Time")) - FIRST_DAY).total_seconds()
            yield supervisor.step(time, [Sample(tag, time, float(v)) for tag, v in row.items()])


def earlier(uas):
    return [BatchRecord(0.0, n, ua=ua, cooling_load=NEEDED / ua) for n, ua in enumerate(uas, 1)]


def said(status):
    return {each.name for each in (*status.notes, *(a for a in status.alarms if a.active))}


def test_a_steady_decline_gives_the_batches_that_are_left():
    decline = decline_of([20, 19, 18, 9, 16, 15])._replace(expected=14)
    assert (decline_of([20, 19, 18, 17]).per_batch, decline_of([20, 19, 18, 17]).expected) == (
        1,
        16,
    )
    # With a tenth in reserve, 14, 13, 12 and 11 are enough for a need of 9.5, and 10 is not.
    assert decline._replace(per_batch=1).batches_left(9.5) == 4
    assert decline_of([20, 20.1, 19.9, 20]).batches_left(9.5) is None


def test_scatter_is_no_trend():
    assert decline_of([20, 17.5, 19, 17, 18.5, 16.5, 19]).per_batch == 0


def test_cleaning_begins_the_trend_again():
    decline = decline_of([20, 17, 14, 11, 19.5])
    assert (decline.per_batch, decline.expected, decline.batches) == (0, 19.5, 1)


@pytest.mark.slow
def test_each_batch_is_recorded_and_a_decline_is_noted(tmp_path):
    uas, supervisor = [5400, 5000, 4600, 4200, 3800], Supervisor(reactor())
    statuses = [*play(tmp_path, uas, supervisor)]
    assert [record.ua for record in supervisor.batches] == pytest.approx(uas[:4], rel=0.08)
    reserve = supervisor.batches[0].least_cooling_reserve
    assert reserve == pytest.approx((5400 - NEEDED) * 75, rel=0.1)
    assert "vessel_fouling" in said(statuses[-1]) and not statuses[-1].alarms
    assert statuses[-1].batches_left == pytest.approx((3800 - NEEDED / 0.9) / 400, abs=1.5)
    restored = Supervisor(reactor())
    restored.restore(supervisor.snapshot())
    assert restored.batches == supervisor.batches


@pytest.mark.parametrize(("ua", "cleaned"), [(900, False), (5000, True)])
def test_it_warns_before_a_batch_that_cannot_be_cooled_until_the_vessel_is_clean(
    tmp_path, ua, cleaned
):
    supervisor = Supervisor(reactor(), earlier([1700, 1500, 1300, 1100]))
    statuses = [*play(tmp_path, [ua], supervisor)]
    first, before_the_dose = statuses[1], statuses[78]
    assert "cooling_insufficient" in said(first) and first.batches_left == 0
    assert ("cooling_insufficient" in said(before_the_dose)) != cleaned
    alone = play(tmp_path, [ua], Supervisor(reactor()))
    assert [s.command for s in statuses] == [s.command for s in alone]
    assert BATCH < statuses[-1].time < CYCLE
