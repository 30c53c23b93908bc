"""An export is split into its batches."""

from datetime import datetime, timedelta

import pytest

from supervisor.config import InputError, parse_reactor
from supervisor.offline.history import recorded_batches
from supervisor.offline.tables import Table, TableOptions
from tests.support import exports

RIG = """
name: rig
vessel: {max_temperature: 90 degC}
sensors:
  T: {measures: temperature, unit: degC}
"""
TAGS = {"LOT": "batch_id", "ON": "batch", "PRODUCT": "recipe", "PHASE": "phase"}
STEPS = """
jacket: {min: 0 degC}
controller: {gain: 5}
steps:
  - {phase: HEAT, setpoint: 40 degC, hold: 1 h}
  - {phase: AGE, hold: 1 h}
"""


def rig(*tags, more=""):
    sensors = "".join(f"  {tag}: {{measures: {TAGS[tag]}}}\n" for tag in tags)
    return parse_reactor(RIG + sensors + more)


@pytest.fixture
def split(tmp_path):
    def split(text, reactor=None, **options):
        (path := tmp_path / "export.csv").write_text(text)
        split.notes = []
        found = recorded_batches(
            reactor or rig(), [path], TableOptions(**options), notes=split.notes
        )
        return list(found)

    return split


def stretches(heading, *runs):
    """Each run is the tags' cells and a number of minutes. T counts the minutes."""
    cells = [text for text, minutes in runs for _ in range(minutes)]
    rows = (f"{60 * n},{40 + n / 100},{text}" for n, text in enumerate(cells))
    return "\n".join([f"time,T,{heading}", *rows])


def minutes(batches):
    return [(batch.rows[0][0] / 60, batch.rows[-1][0] / 60 + 1) for batch in batches]


@pytest.mark.parametrize(
    ("tags", "runs", "expected"),
    [
        ("LOT", [("", 5), ("A", 30), ("", 9), ("B", 30), ("C", 9)], [(5, 35), (44, 74), (74, 83)]),
        ("LOT", [("A", 9), ("X", 1), ("A", 9), ("", 1), ("A", 9), ("B", 9)], [(0, 29), (29, 38)]),
        ("LOT,ON", [("A,1", 30), ("A,0", 9), ("B,0", 5), ("B,1", 30)], [(0, 30), (44, 74)]),
        ("ON", [("1", 9), ("0", 1), ("1", 9), ("0", 9), ("1", 9)], [(0, 19), (28, 37)]),
        ("PHASE", [("a", 9), ("", 5), ("b", 9), ("", 30), ("a", 9)], [(0, 23), (53, 62)]),
        ("PHASE", [("Idle", 9), ("a", 9), ("b", 9), ("Idle", 30), ("a", 9)], [(9, 27), (57, 66)]),
        ("PHASE", [("a", 9), ("b", 9), ("a", 9), ("b", 9)], [(0, 18), (18, 36)]),
        (
            "PRODUCT,PHASE",
            [("x,a", 9), ("x,b", 9), ("x,a", 1), ("y,a", 9), ("y,b", 9)],
            [(0, 18), (18, 37)],
        ),
    ],
)
def test_tags_show_the_batches(split, tags, runs, expected):
    assert minutes(split(stretches(tags, *runs), rig(*tags.split(",")))) == expected


def test_the_file_says_which_phase_comes_first(split):
    table = stretches("PHASE", ("AGE", 9), ("HEAT", 9), ("AGE", 9), ("HEAT", 9))
    assert minutes(split(table, rig("PHASE", more=STEPS))) == [(0, 9), (9, 27), (27, 36)]


def test_a_batch_has_its_names_and_the_tags_that_were_logged_before_it(split):
    rows = ["0,PRODUCT,ester", "60,LOT,A", "1200,LOT,B", *(f"{60 * n},T,40" for n in range(40))]
    first, second = split("\n".join(["time,tag,value", *rows]), rig("LOT", "PRODUCT"))
    assert (first[:2], second[:2]) == (("A", "ester"), ("B", "ester"))
    assert second.rows[0] == (1200, {"T": 40, "LOT": "B", "PRODUCT": "ester"})


def lots(row, count=8, names=("7", "8", "9")):
    """T is 41 in the first batch, 42 in the second and 43 in the third."""
    return [
        row.format(lot=lot, t=t, T=41 + n, once=lot * (t == 0))
        for n, lot in enumerate(names)
        for t in range(count)
    ]


RESTARTS = {
    "a batch number": ["Batch,time (min),T", *lots("{lot},{t},{T}")],
    "short batches": ["lot,time (min),T", *lots("{lot},{t},{T}", count=2)],
    "named once": ["time (min),T,Batch No.", *lots("{t},{T},{once}")],
    "newest first": ["lot,time (min),T", *lots("{lot},{t},{T}")[::-1]],
    "sorted by time": ["time (min),lot,T", *sorted(lots("{t},{lot},{T}"))],
    "a row for each tag": ["lot,time (min),tag,value", *lots("{lot},{t},T,{T}")],
    "no number": ["time (min),T", *lots("{t},{T}")],
    "elapsed clock": ["time,T", *lots("0{t}:00:00,{T}")],
    "joined files": [
        line for n in range(3) for line in ("time (min),T", *lots("{t},{T}")[8 * n : 8 * n + 8])
    ],
}


@pytest.mark.parametrize("form", RESTARTS)
def test_the_time_may_begin_again_for_each_batch(split, form):
    batches = split("\n".join(RESTARTS[form]))
    numbered = form not in ("no number", "elapsed clock", "joined files")
    assert [batch.batch_id for batch in batches] == [*("789" if numbered else "123")]
    for number, batch in enumerate(batches):
        assert batch.rows[0][0] == 0 and len(batch.rows) == (2 if form == "short batches" else 8)
        assert all(values == {"T": 41 + number} for _, values in batch.rows)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["time,T", *(f"{t * (t != 8)},40.{t}" for t in range(12))], "for one row"),
        (["time,tag,value", *lots("{t},T,{T}")], "starts again"),
        (
            [f"{title}\ntime,T\n" + "\n".join(lots("{t},{T}")[:8]) for title in ("East", "\nWest")],
            "different vessels",
        ),
    ],
)
def test_a_time_that_goes_back_is_refused_where_it_may_mean_something_else(split, lines, cause):
    with pytest.raises(InputError, match=cause):
        split("\n".join(lines))


def test_a_spreadsheet_s_days_are_not_taken_for_seconds_where_batches_lie_days_apart(split):
    rows = (f"{46094 + 7 * n + minute / 1440:.6f},40,{n + 1}" for n in (0, 1) for minute in (0, 1))
    table = "\n".join(["time,T,lot", *rows])
    with pytest.raises(InputError, match="--time-unit day"):
        split(table)
    assert [batch.batch_id for batch in split(table, time_unit="day")] == ["1", "2"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Batch", "40.1 40.2 40.3"),
        ("Batch", "40 41 40"),
        ("Run", "1 0 1"),
        ("Charge (kg)", "1 2 3"),
    ],
)
def test_a_measurement_is_not_taken_for_a_batch_number(split, heading, cells):
    (batch,) = split(stretches(heading, *((cell, 9) for cell in cells.split())))
    assert (batch.batch_id, len(batch.rows)) == ("export", 27)


def test_the_readings_show_batches_with_their_heat_up_even_after_a_runaway(tmp_path):
    path = exports.write_export(tmp_path / "plant.csv", [5000] * 3, failures=[2])
    batches = list(recorded_batches(parse_reactor(exports.REACTOR), [path], TableOptions()))
    assert [batch.batch_id for batch in batches] == ["1", "2", "3"]
    for number, batch in enumerate(batches):
        early = exports.FIRST_DAY + timedelta(seconds=number * exports.CYCLE) - batch.began
        assert timedelta() <= early <= timedelta(minutes=30)


def days(*numbers):
    """A batch from 22:00 on each day until 02:00 on the next."""
    times = (
        (day, datetime(2026, 3, day, 22) + timedelta(hours=h)) for day in numbers for h in range(5)
    )
    return "\n".join(["Time,T,LOT", *(f"{time},40,L{day}" for day, time in times)])


def test_a_range_of_dates_keeps_whole_batches(split):
    batches = split(days(13, 14, 15, 16), rig("LOT"), since="2026-03-14", until="2026-03-15")
    assert [(batch.batch_id, len(batch.rows)) for batch in batches] == [("L14", 5), ("L15", 5)]
    assert not split(days(13), rig("LOT"), since="2026-03-13 22:01")
    assert "No batch begins" in split.notes[-1]


def test_a_range_of_dates_cuts_a_table_that_is_not_split(tmp_path):
    (path := tmp_path / "t.csv").write_text(days(13, 14))
    options = TableOptions(since="2026-03-14T00:00+00:00", until="2026-03-14", timezone="+01:00")
    with Table(path, options, rig()) as table:
        assert [table.date_of(time).hour for time, _ in table] == [1, 2, 22, 23]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (days(13), {"since": "13/03/2026"}, "is no date"),
        (days(13), {"since": "2026-03-15", "until": "2026-03-13"}, "is later than"),
        (days(13), {"until": "2026-03-13T00:00Z"}, "--timezone"),
        ("time,T\n0,40\n1,40", {"until": "2026-03-13"}, "has no dates"),
        ("time,T\n03/04/2026 10:00,40\n03/04/2026 10:01,40", {"since": "2026-04-01"}, "--dates"),
    ],
)
def test_a_range_that_cannot_apply_is_refused(split, table, options, cause):
    with pytest.raises(InputError, match=cause):
        split(table, **options)


def test_tables_come_oldest_first_and_a_batch_in_two_of_them_counts_once(tmp_path):
    (tmp_path / "april.csv").write_text(days(15, 16))
    (tmp_path / "march.csv").write_text(days(14, 15))
    notes = []
    batches = recorded_batches(rig("LOT"), [tmp_path], TableOptions(), notes=notes)
    assert [batch.batch_id for batch in batches] == ["L14", "L15", "L16"]
    assert "count once" in notes[-1]
