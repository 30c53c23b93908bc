"""`exoguard fit`, `sensors` and `compile` for a file with steps or recipes."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from supervisor import load_reactor
from supervisor.core import stages
from supervisor.offline.fit.rewrite import ReactorText
from tests.support import edited
from tests.support.multipurpose import FILE, KINETIC

SHARED, RECIPE = KINETIC.split("  two_doses:\n")
GUESS = edited(RECIPE, [("k: 1e-3 1/s", "k: 2e-3 1/s +- 50%")])
OTHER = "  other:\n" + RECIPE
UNCERTAIN = SHARED.replace("ua: 5 kW/K", "ua: 4 kW/K +- 30%")
UNINDENTED = "".join(line[4:] + "\n" for line in GUESS.splitlines())


def write_batch():
    """The recipe with one meter for both feeds, and a jacket that is held at 20 °C."""

    def slopes(time, state):
        first, second, celsius, volume = state
        flows = 0.5 / 3600 * (time < 3600), 0.5 / 3600 * (9000 <= time < 12600)
        rates = 1e-3 * first, 5e-4 * second
        cooling = (5e3 * volume / 2 + 2e6 * sum(flows)) * (celsius - 20)
        heating = (100e3 * rates[0] + 60e3 * rates[1] - cooling) / (2e6 * volume)
        return [2e3 * flows[0] - rates[0], 2e3 * flows[1] - rates[1], heating, sum(flows)]

    times = np.arange(0, 15000, 60)
    true = solve_ivp(slopes, (0, 15000), [0, 0, 20, 2], t_eval=times, max_step=10).y[2]
    read = np.random.default_rng(0).normal(true, 0.02)
    rows = [
        f"{time},{celsius:.3f},20,{500 * (time < 3600 or 9000 <= time < 12600)},{1 + time // 9000}"
        for time, celsius in zip(times, read, strict=True)
    ]
    Path("batch.csv").write_text("\n".join(["time,T,J,F,PHASE", *rows]))


def rate_constant(recipe):
    return recipe.models["m"].reactions[0].k.quantity.value


@pytest.mark.parametrize("own_file", [False, True])
def test_a_fit_changes_only_its_recipe(exoguard, own_file):
    write_batch()
    Path("own.yaml").write_text(UNINDENTED)
    entry = "  two_doses: own.yaml\n" if own_file else f"  two_doses:\n{GUESS}"
    Path("r.yaml").write_text(UNCERTAIN + OTHER + entry)
    before = load_reactor("r.yaml").recipes
    code, printed = exoguard("fit", "r.yaml", "batch.csv", "--out", "out", "--recipe", "two_doses")
    assert code == 0, printed
    assert ("use it in place of own.yaml" in printed) == own_file
    Path("out/fitted.yaml").replace("own.yaml" if own_file else "r.yaml")
    after = load_reactor("r.yaml").recipes
    assert rate_constant(after["two_doses"]) == pytest.approx(1e-3, rel=0.05)
    assert after["two_doses"].vessel.ua.value == pytest.approx(5e3, rel=0.03)
    assert after["other"] == before["other"]


def test_fit_and_sensors_take_steps_at_the_top_level(exoguard):
    write_batch()
    own, rest = UNINDENTED.split("\n", 1)
    shared = SHARED.replace("recipes:\n", "").replace("vessel: {", own.removesuffix("}") + ", ")
    Path("r.yaml").write_text(shared + rest)
    code, printed = exoguard("fit", "r.yaml", "batch.csv", "--out", "out")
    assert code == 0, printed
    assert rate_constant(load_reactor("out/fitted.yaml")) == pytest.approx(1e-3, rel=0.05)
    code, printed = exoguard("sensors", "r.yaml", "--keep", "--interval", "5 min")
    assert (code, "reactions.1.k" in printed) == (0, True), printed


@pytest.mark.parametrize("command", [("sensors",), ("fit", "batch.csv", "--out", "out")])
def test_the_recipes_are_listed_when_one_must_be_chosen(exoguard, command):
    Path("r.yaml").write_text(KINETIC + OTHER)
    code, printed = exoguard(command[0], "r.yaml", *command[1:])
    assert (code, "with --recipe, from: two_doses, other" in printed) == (2, True)


def test_sensors_ranks_for_the_chosen_recipe(exoguard):
    Path("r.yaml").write_text(f"{SHARED}{OTHER}  two_doses:\n{GUESS}")
    code, printed = exoguard("sensors", "r.yaml", "--recipe", "two_doses", "--interval", "5 min")
    assert (code, "reactions.1.k" in printed) == (0, True), printed


def test_a_fit_refuses_at_once_what_it_could_not_write(exoguard):
    split = [("rate: 500 L/h", "rate: 500 L/h +- 5%"), ("feed: b,", "feed: b, repeat: 2,")]
    Path("r.yaml").write_text(edited(KINETIC, split))
    code, printed = exoguard("fit", "r.yaml", "none.csv", "--out", "out")
    assert (code, "several steps dose this feed" in printed) == (2, True)


def test_a_shared_value_is_written_into_a_section_that_the_recipe_lacks(tmp_path):
    text = ReactorText(FILE, "ester")
    edits = {text.find("", "jacket.time_constant"): "3 min", text.find("", "ua"): "5 kW/K"}
    (path := tmp_path / "r.yaml").write_text(text.edited(edits, ["a.csv"]))
    found = load_reactor(path).recipes.values()
    values = [(each.jacket.time_constant.value, each.vessel.ua.value) for each in found]
    assert values == [(180, 5e3), (120, 4e3)]


def test_compile_builds_every_recipe(exoguard, monkeypatch):
    built = []
    monkeypatch.setattr(stages, "with_assumed_kinetics", lambda file: built.append(file) or file)
    Path("r.yaml").write_text(FILE)
    assert exoguard("compile", "r.yaml")[0] == 0
    assert all(recipe in built for recipe in load_reactor("r.yaml").recipes.values())
