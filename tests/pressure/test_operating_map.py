"""The maps of `check --out` show what its table says."""

import json
import re
from pathlib import Path

import pytest
from scipy.interpolate import RegularGridInterpolator

import plant_sim.examples
from tests.support.service import invoke


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    out = tmp_path_factory.mktemp("check")
    file = Path(plant_sim.examples.__file__).with_name("closed-dosing.yaml")
    told = invoke("check", file, "--out", out).output
    found = re.findall(r'application/json">(.*?)</script>', (out / "report.html").read_text())
    return told, [{line["name"]: line for line in json.loads(text)["data"]} for text in found]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "name", "within"),
    [
        ("Predicted peak", "Peak temperature (°C)", 0.3),
        ("Predicted pressure", "Peak pressure (barg)", 0.03),
    ],
)
def test_a_map_has_the_figure_of_the_table_at_the_recipe(report, row, name, within):
    told, charts = report
    (chart,) = (chart for chart in charts if name in chart)
    grid, recipe = chart[name], chart["The recipe"]
    at = RegularGridInterpolator((grid["y"], grid["x"]), grid["z"])
    stated = float(re.search(rf"{row} +([\d.]+)", told)[1])
    assert at([*recipe["y"], *recipe["x"]]) == pytest.approx(stated, abs=within)


@pytest.mark.slow
def test_a_boundary_that_misses_both_lines_through_the_recipe_is_said_to_lie_elsewhere(report):
    told, (chart, *_) = report
    limit = told[told.index("Limit boundary") :].partition("\n\n")[0]
    assert "Limit boundary" in chart
    assert limit.count("not crossed") == 2 and "crossed only where both of these change" in limit
