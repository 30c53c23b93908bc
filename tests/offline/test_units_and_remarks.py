"""Units that stand apart from their headings, and remarks beside a table."""

import openpyxl
import pytest

from supervisor import InputError
from tests.support.tables import CLEAN, INSIDE, JACKET, TIMES, wide


def aligned(layout, *heads):
    rows = [(7, *row) for row in zip(TIMES, INSIDE, JACKET, strict=True)]
    lines = (("No", "time", "TI-101", "TI-102"), *heads, *rows)
    return "Batch 12\n" + "".join("".join(f"{c:{layout}}" for c in line) + "\n" for line in lines)


@pytest.mark.parametrize("layout", [">12", "<12", "^12"])
@pytest.mark.parametrize(
    "units",
    [("", "[s]", "[°C]", "[K]"), ("", "s", "deg C", "K"), ("", "", "", "(K)"), ("-", "s", "", "K")],
)
def test_aligned_units_belong_to_the_column_above_them(read, layout, units):
    with pytest.raises(InputError, match="TI-102 is in K here, but in degC"):
        read(aligned(layout, units), ignore=["No"])
    assert read(aligned(layout, units), ignore=["No"], unit={"TI-102": "degC"}) == CLEAN


def test_an_aligned_unit_of_time_is_applied(read):
    table = aligned(">12", ("", "[min]", "", ""))
    assert read(table, ignore=["No"]) == [(60 * t, row) for t, row in CLEAN]


def test_units_between_single_spaces_are_read_if_each_column_has_one(read):
    with pytest.raises(InputError, match="TI-102 is in K here"):
        read(wide("time,TI-101,TI-102\n[s],[°C],[K]").replace(",", " "))


@pytest.mark.parametrize(
    "table",
    [
        wide("time,TI-101,TI-102\n[°C],[K]").replace(",", " "),
        aligned(">12", ("", "", "K   ", "K    " * 2)),
    ],
)
def test_a_unit_that_is_under_no_one_heading_is_refused(read, table):
    with pytest.raises(InputError, match="not clear which column the unit"):
        read(table)


def labview(first, second):
    head = f"""LabVIEW Measurement,
Separator,Tab
Date,2025/03/12
Time,09:15:00.25
***End_of_Header***,
,
Channels,2,,
Samples,4,4,
Date,2025/03/12,2025/03/12,
Time,09:15:00.25,09:15:00.25,
Y_Unit_Label,{first},{second},
X_Dimension,Time,Time,
X0,0.0000E+0,0.0000E+0,
Delta_X,30.000,30.000,
***End_of_Header***,,,
X_Value,TI-101,TI-102,Comment"""
    return wide(head).replace(",", "\t")


def test_a_labview_file_needs_no_flags(read):
    assert read(labview("Deg C", "°C")) == CLEAN
    assert "X_Dimension" not in read.notes


@pytest.mark.parametrize(("unit", "message"), [("Deg F", "is in Deg F here"), ("Ticks", "'Ticks'")])
def test_a_labview_unit_that_is_not_the_sensor_s_stops_the_reading(read, unit, message):
    with pytest.raises(InputError, match=f"TI-102 .*{message}"):
        read(labview("°C", unit))


@pytest.mark.parametrize("units", ["Unit,K,°C,", "Unit,K"])
def test_a_labelled_row_of_units_need_not_reach_the_last_column(read, units):
    with pytest.raises(InputError, match="TI-101 is in K here"):
        read(wide(f"{units}\ntime,TI-101,TI-102,Comment", "{t},{a},{b},"))


@pytest.mark.parametrize(
    ("separator", "beside"), [(";", ";new seal"), (";", ";;peak;49"), (",", ",,new seal")]
)
def test_a_remark_beside_the_table_is_ignored_with_a_note(read, separator, beside):
    lines = wide().replace(",", separator).splitlines()
    lines[2] += beside
    assert read("\n".join(lines)) == CLEAN
    assert "beside the table, the first on line 3" in read.notes


def test_a_remark_may_follow_a_column_without_a_heading(read):
    assert read(wide().replace("\n", ",\n").replace("46.0,", "46.0,,new seal")) == CLEAN


def test_a_remark_beside_a_sheet_s_table_is_ignored_with_a_note(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Sampling time", "TI-101", "TI-102"], *zip(TIMES, INSIDE, JACKET, strict=True)):
        book.active.append(row)
    book.active["F2"] = "repeated on Monday"
    book.save(tmp_path / "book.xlsx")
    assert read((tmp_path / "book.xlsx").read_bytes()) == CLEAN
    assert "beside the table, the first on line 2" in read.notes


@pytest.mark.parametrize(
    "table",
    ["time,TI-101,Phase\n0,47,5,Heating\n30,47,6,Heating\n", "time;TI-101\n0;1;47\n30;2;48\n"],
)
def test_cells_that_may_have_shifted_the_values_are_still_refused(read, table):
    with pytest.raises(InputError, match="give each column a name"):
        read(table)
