"""Every table here holds the same four rows, or is ambiguous in one way."""

from datetime import datetime, timedelta

import openpyxl
import pytest

from supervisor import InputError
from supervisor.offline.tables import body
from tests.support.tables import BEFORE_MIDNIGHT, CLEAN, TIMES, dated, long, stamps, wide

WITH_UNITS = wide("time [s],TI-101 [°C],TI-102 (°C)")
AUTUMN = [f"2025-10-26 {time}" for time in ("02:59:15", "02:59:45", "02:00:15", "02:00:45")]
SPRING = [f"2025-03-30 {time}" for time in ("01:59:15", "01:59:45", "03:00:15", "03:00:45")]
SAME = {
    **{name: WITH_UNITS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    **{f"separator {s!r}": wide().replace(",", s) for s in ("\t", ";", "|", " ", "   ", " , ")},
    **{f"line end {end!r}": wide().replace("\n", end) for end in ("\r\n", "\r", "\n\n,,\n")},
    **{f"comma, {s!r}": wide().replace(",", s).replace(".", ",") for s in ";\t "},
    "quoted decimal commas": wide(row='{t},"{a}","{b}"').replace(".", ","),
    "declared separator": "sep=;\n" + wide().replace(",", ";"),
    "title rows": "Batch report\nDate,2025-03-12\nOperator,night shift\n\n" + wide(),
    "unit row": wide("time,TI-101,TI-102\nmin,°C,[°C]", times=(0, 0.5, 1, 1.5)),
    "description row": wide("time,TI-101,TI-102\nElapsed,Batch temperature,Jacket outlet"),
    "commented header": wide("# logged by R-101\n# time,TI-101,TI-102"),
    "units after a slash": wide("time / ms,TI-101 / °C,TI-102/degC", "{t}000,{a},{b}"),
    "unit as a suffix": wide("time_min,TI-101_degC,TI-102", times=(0, 0.5, 1, 1.5)),
    "units in the cells": wide(row="{t} s,{a} °C,{b}°C"),
    "case and spaces": wide(" TIME , ti-101 ,Ti_102\u00a0"),
    "by what they measure": wide("t,Temperature,Jacket temperature"),
    "time last": wide("TI-102,TI-101,time", "{b},{a},{t}"),
    "index column": wide(",time,TI-101,TI-102", "7,{t},{a},{b}"),
    "other tags": wide("time,TI-101,P [bar],TI-102,Phase", "{t},{a},1.1,{b},Heating"),
    "newest first": wide(order=-1),
    "doubt flag": wide("time,TI-101,TI-102,Questionable", "{t},{a},{b},False"),
    "no error": wide("time,TI-101,TI-102,Status", "{t},{a},{b},No error"),
    "days and clock": wide(times=stamps("1 days %H:%M:%S", datetime(2025, 1, 1))),
    "quality": wide("time,TI-101,TI-101 Quality,TI-102,Status", "{t},{a},192,{b},Good"),
    **{
        spelling: dated(spelling)
        for spelling in (
            *("%H:%M:%S", "%I:%M:%S %p", "%Y-%m-%dT%H:%M:%S.%f0Z", "%Y/%m/%d %H:%M:%S,000"),
            *("%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%Y%m%d%H%M%S"),
            *("%d-%b-%y %H:%M:%S", "%a, %d %B %Y %H:%M:%S +0100", "%b %d, %Y %H:%M:%S CET"),
            *("%a %b %d %H:%M:%S %Y", "%d. März %Y %H:%M:%S", "%d-%m-%Y %H.%M.%S"),
        )
    },
    "clock, newest first": dated("%H:%M:%S", order=-1),
    "date and clock": wide("Date,Time,TI-101,TI-102", times=stamps("%d.%m.%Y,%H:%M:%S")),
    "dates between spaces": dated("%Y-%m-%d %H:%M:%S").replace(";", " "),
    "minutes and seconds": wide(
        "time (mm:ss),TI-101,TI-102", times=("0:00", "0:30", "1:00", "1:30")
    ),
    "clock from before the start": wide(times=("-00:00:50", "-0:00:20", "0:00:10", "0:00:40")),
    "offsets": wide(
        times=[t + z for t, z in zip(AUTUMN, ["+02:00"] * 2 + ["+01:00"] * 2, strict=True)]
    ),
    "long, tag after tag": long(TIMES),
    "long, past midnight": long(stamps("%H:%M:%S")),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_like_the_clean_table(read, content):
    assert read(content) == CLEAN


BERLIN = {"timezone": "Europe/Berlin"}
APRIL = datetime(2025, 4, 3, 23, 59, 15)
KELVIN = "time,TI-101{},TI-102\n" + "".join(
    f"{t},{v['TI-101'] + 273.15},{v['TI-102']}\n" for t, v in CLEAN
)
AMBIGUOUS = {
    "day or month": (wide(times=stamps("%d/%m/%Y %H:%M:%S", APRIL)), {"dates": "dmy"}),
    "autumn": (wide(times=AUTUMN), BERLIN),
    "autumn, newest first": (wide(times=AUTUMN, order=-1), BERLIN),
    "autumn, long": (long(AUTUMN), BERLIN),
    "spring": (wide(times=SPRING), BERLIN),
    "two fields": (wide(times=("0:00", "0:30", "1:00", "1:30")), {"time_unit": "min"}),
    "two fields, early": (wide(times=("-0:50", "-0:20", "0:10", "0:40")), {"time_unit": "min"}),
    "unknown unit of time": (wide("time [ticks],TI-101,TI-102"), {"time_unit": "s"}),
    "no time column": (wide("x,TI-101,TI-102"), {"time": "x"}),
    "two time columns": (wide("time,TI-101,TI-102,elapsed", "{t},{a},{b},1{t}"), {"time": "time"}),
    "another unit": (KELVIN.format(" [K]"), {"unit": {"TI-101": "K"}}),
    "another unit, unstated": (KELVIN.format(""), {"unit": {"TI-101": "K"}}),
    "a wrong unit": (wide("time,TI-101 [K],TI-102"), {"unit": {"TI-101": "degC"}}),
    "unknown column": (wide("time,Reactor,TI-102"), {"column": {"Reactor": "TI-101"}}),
    "spare column": (wide("time,TI-101,TI-102,X", "{t},{a},{b},1"), {"ignore": ["X"]}),
    "quality code": (wide("time,TI-101,TI-102,Quality", "{t},{a},{b},3"), {"good": ["3"]}),
    "code page": (WITH_UNITS.encode("gbk"), {"encoding": "gbk"}),
}


@pytest.mark.parametrize(("content", "options"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, content, options):
    with pytest.raises(InputError) as refusal:
        read(content)
    (name,) = options
    assert f"--{name.replace('_', '-')}" in str(refusal.value)
    assert read(content, **options) == CLEAN


def test_a_comma_before_three_digits_is_settled_by_other_numbers_or_by_the_user(read):
    table = "time\tN\n1\t1,250\n2\t1,500\n"
    with pytest.raises(InputError, match=r":2: .*--decimal"):
        read(table, None)
    assert read(table, None, decimal="point")[0] == (1, {"N": 1250})
    assert read(table + "3\t1,75\n", None)[0] == (1, {"N": 1.25})
    assert read(table + "3\t1,750.5\n", None)[0] == (1, {"N": 1250})


def test_what_is_skipped_is_counted(read):
    rows = [
        "0,47,Good",
        "5,(null),Good",
        "10,Bad,",
        "15,99,Bad",
        "Shift change,,",
        "20,48,Good",
        "25,4",
    ]
    assert [row for _, row in read("\n".join(["time,TI-101,Quality", *rows]))] == [
        {"TI-101": 47},
        {},
        {},
        {},
        {"TI-101": 48},
    ]
    for note in ("2 values of TI-101 with no", "1 value of TI-101 not of good", "line 6", "line 8"):
        assert note in read.notes


@pytest.mark.parametrize(
    ("table", "stray", "cause"),
    [
        (wide(), "500 rows from server1,,", "no time"),
        (long(TIMES), "Total;12 rows from server1;;;", "no time"),
        (dated("%Y-%m-%d %H:%M:%S"), "2025-03-12 99:00:00;47;47", "no time"),
        (wide("time,value,tag", "{t},{a},TI-101\n{t},{b},TI-102"), "95,1\n96,1", "no tag"),
    ],
    ids=["footer", "long footer", "hour 99", "cut off before the tag"],
)
def test_a_stray_row_is_skipped(read, table, stray, cause):
    assert read(f"{table}\n{stray}\n") == CLEAN
    assert f"with {cause}" in read.notes


@pytest.mark.parametrize(
    ("codes", "kept"), [((192, 0), 0), ((0, 0x80000000), 0), (("Bad", "Good"), 1)]
)
def test_zero_is_good_or_bad_by_its_company(read, codes, kept):
    rows = read("time,TI-101,Quality\n0,47,{}\n1,48,{}\n".format(*codes))
    assert [time for time, values in rows if values] == [kept]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,TI-101\n", "no rows of data"),
        ("0,47\n1,48\n", "no header"),
        (wide("time [s],TI-101,TI-102\nmin,degC,degC"), "unit min below"),
        (wide().replace(".", ","), "decimal commas"),
        (wide().replace("30,", '"30,'), "never closed"),
        (wide("time,TI-101,TI-101"), "both TI-101"),
        ("time,TI-101\n" + "".join(f"{t % 9},{47 + t}\n" for t in range(18)), "starts again"),
        ("time,TI-101\n" + "".join(f"09:1{t // 6},{47 + t}\n" for t in range(18)), "same time"),
        ("time,TI-101\n0,Bad\n", "no usable value"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (b"PK\x03\x04", "no readable xlsx"),
    ],
)
def test_refuses_what_no_option_can_correct(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_garbled_name_and_a_column_option_that_finds_nothing_are_pointed_out(read):
    table = wide("time,Температура,Рубашка").encode("cp1251")
    read(table, None)
    assert "give the --encoding" in read.notes
    read(table, None, encoding="cp1251")
    assert (read.notes, list(read.signals)) == ("", ["Температура", "Рубашка"])
    read(wide("time,Kühlmantel [°C],Füllung").encode("cp1252"), None)
    assert list(read.signals) == ["Kühlmantel", "Füllung"]
    read(wide(), column={"T1": "TI-101"})
    assert "there is no 'T1'" in read.notes


@pytest.mark.parametrize("padding", range(3))
def test_a_large_utf_8_table_is_recognised_wherever_the_sample_ends(read, padding):
    rows = "".join(f"{time},47,{'温' * 1000}\n" for time in range(400))
    read(f"time,Füllung{' ' * padding},Note\n{rows}", None)
    assert list(read.signals) == ["Füllung"]


def test_refuses_more_rows_than_the_limit(read, monkeypatch):
    monkeypatch.setattr(body, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="over 3 rows"):
        read(wide())


def test_without_a_reactor_every_column_of_numbers_is_a_signal(read):
    rows = read("time,Flow [L/min],Pump,Remark\n0,1e2,on,fine\n1,−2.5,OFF,\n", None)
    assert rows == [(0, {"Flow": 100, "Pump": 1}), (1, {"Flow": -2.5, "Pump": 0})]
    assert read.signals == {"Flow": "L/min", "Pump": ""}


def test_a_workbook_s_durations_may_begin_before_the_start(read, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Time", "TI-101", "TI-102"])
    for time, values in CLEAN:
        book.active.append([timedelta(seconds=time - 50), *values.values()])
    book.save(path)
    assert read(path.read_bytes()) == CLEAN


def test_a_workbook_is_searched_for_its_table(read, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Cover sheet"])
    sheet = book.create_sheet("Data")
    sheet.append(["Date", "Time", "TI-101", "TI-102"])
    for time, values in CLEAN:
        moment = BEFORE_MIDNIGHT + timedelta(seconds=time)
        sheet.append([moment.date(), moment.time(), *values.values()])
    book.save(path)
    assert read(path.read_bytes()) == CLEAN
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="--sheet Data"):
        read(path.read_bytes())
    assert read(path.read_bytes(), sheet="data") == CLEAN
