"""Tables with a recipe, a phase and a batch id, and their replay."""

import csv
import re
import textwrap

import openpyxl
import pytest

from supervisor.config import InputError
from supervisor.offline.tables import Table
from tests.support import R101, multipurpose
from tests.support.multipurpose import KELVIN
from tests.support.service import invoke

HOSTILE = "=1+1</script><img src=x onerror=alert(1)>"


def lots(path):
    with Table(path, reactor=multipurpose.reactor()) as table:
        assert all(row.values.keys() <= {"T"} for row in table)
        return [values.get("LOT") for _, values in table.with_labels()], " ".join(table.notes)


@pytest.mark.parametrize("heading", ["LOT", "Batch ID"])
@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (",0412,0412,0412,,", ["", "0412", "0412", "0412", "", ""], "no batch is running"),
        ("12E4,,,3.0,,0", ["12E4", None, None, "3", None, "0"], "it has not changed"),
        (
            "A,A,I/O Timeout,A,#N/A,A",
            ["A", "A", None, "A", None, "A"],
            "2 values of LOT with no text",
        ),
        (",,,,,", [None] * 6, "LOT"),
    ],
)
def test_a_column_of_text(tmp_path, heading, cells, expected, note):
    rows = [f"{10 * i},20.{i},{cell}" for i, cell in enumerate(cells.split(","))]
    (path := tmp_path / "wide.csv").write_text("\n".join([f"time,T,{heading}", *rows]))
    found, notes = lots(path)
    assert found == expected and note in notes


def test_a_row_for_each_tag_with_quality(tmp_path):
    (path := tmp_path / "long.csv").write_text(
        "time,tag,value,quality\n0,LOT,L-1,Good\n0,T,20.1,Good\n10,T,20.2,Good\n"
        "20,LOT,,Bad\n20,T,20.3,Good\n30,LOT,,Good\n30,T,20.4,Good\n"
    )
    assert lots(path)[0] == ["L-1", None, None, ""]


def test_a_workbook_holds_numbers_and_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "T", "LOT"])
    for i, lot in enumerate([412, 412, "L-2", None]):
        book.active.append([10 * i, 20 + i / 10, lot])
    book.save(tmp_path / "book.xlsx")
    assert lots(tmp_path / "book.xlsx")[0] == ["412", "412", "L-2", ""]


def record(folder, phases, without=()):
    """Returns the reactor file, a table of a batch of ester, and that batch's statuses."""
    vessel, rows = multipurpose.ester(lot=HOSTILE), []
    step = vessel.supervisor.step

    def note(time, samples):
        rows.append(
            {"time": time} | {s.sensor: s.value for s in samples if s.sensor not in without}
        )
        return step(time, samples)

    vessel.supervisor.step = note
    statuses = vessel.play(phases)
    with (folder / "batch.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    (folder / "r630.yaml").write_text(multipurpose.FILE)
    return folder / "r630.yaml", folder / "batch.csv", statuses


def replayed(out):
    return list(csv.DictReader((out / "status.csv").read_text().splitlines()))


def test_a_replay_follows_the_steps_and_shows_the_tags_as_text(tmp_path):
    file, table, statuses = record(tmp_path, multipurpose.ESTER)
    told = invoke("replay", file, table, "--out", out := tmp_path / "out").output
    assert "limit 60.0 °C to 95.0 °C" in told and "No warning" in told
    rows = replayed(out)
    assert [(r["phase"], float(r["limit"])) for r in rows] == [(s.phase, s.limit) for s in statuses]
    assert {row["batch_id"] for row in rows} == {f"'{HOSTILE}"}
    report = (out / "report.html").read_text()
    assert "recipe ester, id =1+1&lt;/script&gt;" in report and "<img src=x" not in report
    assert all(f">{phase} begins.<" in report for phase, *_ in multipurpose.ESTER)
    assert "recipe ester, step DOSE" in invoke("explain", out, "--at", "40 min").output


def test_a_table_without_the_tags_is_given_its_recipe(tmp_path):
    phases = [("HEAT", 30, 40, 0), ("DOSE", 10, 40, 10)]
    file, table, _ = record(tmp_path, phases, without=("RECIPE", "PHASE", "LOT", "J"))
    invoke("replay", file, table, "--out", tmp_path / "out", "--recipe", "Ester")
    rows = replayed(tmp_path / "out")
    assert (rows[-1]["recipe"], rows[-1]["phase"]) == ("ester", "DOSE")
    assert float(rows[-1]["limit"]) == pytest.approx(60 + KELVIN)
    assert not any(row["alarms"] for row in rows)
    with pytest.raises(InputError, match=r"no recipe 'esther'.*'ester'"):
        invoke("replay", file, table, "--out", tmp_path / "out", "--recipe", "esther")


def test_each_recipe_s_species_and_mechanisms_have_columns_and_curves(tmp_path):
    shared, _, chemistry = R101.read_text().partition("\nmodels:")
    models, rest = re.fullmatch(r"(?s)(.*?)(\n\w.*)?", chemistry).groups("")
    own = {name: textwrap.indent(f"models:{models}", "    ") for name in ("one", "two")}
    own["two"] = re.sub(r"(?m)^ {6}(\w+):", r"      other_\1:", own["two"])
    recipes = "".join(f"  {name}:\n{text}\n" for name, text in own.items())
    text = f"{shared}{rest}\nrecipes:\n{recipes}"
    (file := tmp_path / "r.yaml").write_text(
        text.replace("sensors:", "sensors:\n  R: {measures: recipe}")
    )
    rows = [f"{10 * i},{47 + i % 3 / 20},{'one' if i < 3 else 'two'}" for i in range(9)]
    (table := tmp_path / "t.csv").write_text("\n".join(["time,TI-101,R", *rows]))
    invoke("replay", file, table, "--out", tmp_path / "out")
    first, *_, last = replayed(tmp_path / "out")
    for row, other in ((first, False), (last, True)):
        odds = {name: cell for name, cell in row.items() if name.startswith("probabilities.")}
        assert len(odds) == 4 and all(
            bool(p) == (("other_" in n) == other) for n, p in odds.items()
        )
        assert float(row["concentrations.A"]) > 0
    report = (tmp_path / "out/report.html").read_text()
    assert "Composition" in report and "Mechanisms" in report
