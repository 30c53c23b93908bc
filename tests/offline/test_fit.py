import math
import re
from pathlib import Path

import numpy as np
import pytest

from supervisor.config import load_reactor, parse_reactor
from supervisor.offline.fit.problem import Problem
from supervisor.offline.fit.record import read_record
from supervisor.offline.fit.study import study
from supervisor.offline.tables import TableOptions
from tests.support.batches import REACTOR, TRUTH, fit_from_afar, write_batch

EXACT = REACTOR.format(*TRUTH.values())


@pytest.fixture
def fit(exoguard, tmp_path):
    def fit(text, jackets=(44, 50), **batch):
        rng = np.random.default_rng(0)
        Path("r.yaml").write_text(text)
        paths = [write_batch(tmp_path / f"{j}.csv", rng, j, **batch) for j in jackets]
        code, printed = exoguard("fit", "r.yaml", *paths, "--out", "out")
        assert code == 0, printed
        return printed, load_reactor("out/fitted.yaml")

    return fit


@pytest.mark.slow
def test_recovers_the_truth_from_guesses_three_times_off(tmp_path):
    """tests/benchmarks/fit_coverage.py measures the share over many more seeds."""
    fits = [fit_from_afar(tmp_path, seed) for seed in range(5)]
    value, low, high = np.array([found for fit in fits for found in fit.values()]).T
    assert value == pytest.approx(1, abs=0.08)
    assert np.mean((low < 1) & (high > 1)) >= 0.8
    assert (high - low).max() < 0.15


def test_derivatives_agree_with_finite_differences(tmp_path):
    reactor = parse_reactor(EXACT.replace("3 mol/L", "3 mol/L +- 2%"))
    path = write_batch(tmp_path / "b.csv", np.random.default_rng(0))
    problem = Problem(reactor, "plain", [read_record(reactor, path, TableOptions())])
    z = problem.centre + 0.01
    for tether in (math.inf, 0.02):
        for step, exact in zip(
            1e-4 * np.eye(len(z)), problem.sensitivities(z, tether).T, strict=True
        ):
            rise = problem.misses(z + step, tether) - problem.misses(z - step, tether)
            assert rise / 2e-4 == pytest.approx(exact, abs=0.02 * np.abs(exact).max())


def test_the_reaction_time_has_no_say_in_what_a_model_predicts(tmp_path):
    path = write_batch(tmp_path / "b.csv", np.random.default_rng(0))

    def misses(reaction_time):
        reactor = parse_reactor(EXACT + f"control: {{reaction_time: {reaction_time}}}\n")
        problem = Problem(reactor, "plain", [read_record(reactor, path, TableOptions())])
        return problem.misses(problem.centre, math.inf)

    assert misses("30 min") == pytest.approx(misses("1 min"), abs=0.1)


def test_keeps_comments_and_units_and_finds_each_start(fit, exoguard):
    text = REACTOR.format(60, 3e-4, 87, -40).replace("-40 kJ/mol +- 30%", "'-10 ± 3 kcal/mol'")
    printed, fitted = fit(text, delay=900)
    assert fitted.models["plain"].reactions[0].enthalpy.value == pytest.approx(-115e3, rel=0.05)
    new = Path("out/fitted.yaml").read_text()
    assert "   # from a cooling curve" in new
    assert "kcal/mol +- " in new
    assert len(set(new.splitlines()) - set(text.splitlines())) == len(TRUTH) + 1
    starts = re.findall(r"\.csv +(\S+) min \+- (\S+) s", printed)
    assert len(starts) == 2
    for minutes, sd in starts:
        assert abs(60 * float(minutes) - 900) < 3 * float(sd) < 200

    assert exoguard("fit", "out/fitted.yaml", "44.csv", "--out", "out")[0] == 2
    assert (Path("r.yaml").read_text(), Path("out/fitted.yaml").read_text()) == (text, new)


def test_says_what_the_data_cannot_determine_and_leans_on_the_file_for_it(fit):
    """Temperatures show enthalpy and heat transfer only in proportion to the heat capacity."""
    printed, fitted = fit(EXACT.replace("4000 kJ/m^3/K", "4000 kJ/m^3/K +- 10%"))
    assert "The data cannot determine heat_capacity." in printed
    for value, truth in ((fitted.vessel.heat_capacity, 4e6), (fitted.vessel.ua, 32e3)):
        assert value.value == pytest.approx(truth, rel=0.04)
        assert value.sd / value.value == pytest.approx(0.1, abs=0.015)


def test_a_value_that_is_called_determined_is_known_within_a_factor_of_two(tmp_path):
    """A wrong mechanism on a short record slides along a valley, where less and less is known."""
    rate = "orders: {A: 1, B: 1}\n        k: 1e-4 L/mol/s"
    text = EXACT.replace("k: 0.0001 1/s", rate).replace("30%", "8%")
    reactor = parse_reactor(text.replace("3 mol/L}", "3 mol/L +- 1%, B: 0.06 mol/L}"))
    path = write_batch(tmp_path / "b.csv", np.random.default_rng(0), step=25)
    path.write_text("\n".join(path.read_text().splitlines()[:40]))
    (ranked,) = study(reactor, [read_record(reactor, path, TableOptions())])
    assert not all(found.determined for found in ranked.findings)
    assert [f.key for f in ranked.findings if f.determined and f.high / f.ratio > 2.5] == []


def test_a_pre_exponential_factor_follows_the_activation_energy(fit):
    text = REACTOR.format(32, "X", 60, -115).replace("k: X", "pre_exponential: 1e10")
    (reaction,) = fit(text.replace("        at: 47 degC\n", ""))[1].models["plain"].reactions
    assert reaction.activation_energy.value == pytest.approx(87e3, rel=0.03)
    assert math.exp(reaction.log_k(320.15)) == pytest.approx(1e-4, rel=0.05)


def test_ranks_the_true_mechanism_first_without_a_jacket_thermometer(fit):
    rival = """models:
  second:
    reactions:
      - {equation: A -> B, orders: {A: 2}, k: 3e-5 L/mol/s +- 50%, at: 47 degC,
         activation_energy: 87 kJ/mol, enthalpy: -115 kJ/mol}
"""
    printed, _ = fit(EXACT.replace("models:\n", rival), (47,), jacket_column=False)
    assert printed.index("\nplain") < printed.index("\nsecond")
    assert "rule out 'second'" in printed
    assert "by the recipe" in printed


def test_spikes_and_failure_codes_are_left_out(tmp_path):
    values = [47 + 0.1 * step for step in range(20)]
    values[5], values[10:13] = 80, [-9999] * 3
    (path := tmp_path / "b.csv").write_text(
        "time,TI-101\n" + "".join(map("{},{}\n".format, range(20), values))
    )
    record = read_record(parse_reactor(EXACT), path, TableOptions())
    assert set(range(20)) - set(record.series["TI-101"].times) == {5, 10, 11, 12}
    assert "Left out 4 values" in " ".join(record.notes)


def test_points_out_a_guess_that_no_multiple_can_correct(fit):
    printed, _ = fit(EXACT.replace("-115.0 kJ/mol +- 30%", "0 +- 100 kJ/mol"), (47,), step=600)
    assert "A +- on an energy of zero in 'plain' has no effect" in printed
    assert "No reaction of 'plain' gives heat" in printed


def test_refuses_a_file_with_nothing_to_fit(exoguard):
    Path("r.yaml").write_text(EXACT.replace(" +- 50%", "").replace(" +- 30%", ""))
    code, printed = exoguard("fit", "r.yaml", "b.csv", "--out", "out")
    assert (code, "nothing to fit" in printed) == (2, True)


@pytest.mark.parametrize(("every", "mean"), [(1, 55.0), (10, 50.0)])
def test_a_set_point_ramps_between_scans_but_holds_if_recorded_on_change(tmp_path, every, mean):
    reactor = parse_reactor(EXACT + "  SP: {measures: jacket_setpoint, unit: degC}\n")
    rows = (f"{t},47,{'' if t % every else 50 + t}\n" for t in range(11))
    (path := tmp_path / "b.csv").write_text("time,TI-101,SP\n" + "".join(rows))
    series = read_record(reactor, path, TableOptions()).series["SP"]
    assert series.means(np.array([0.0, 10.0])) == pytest.approx([273.15 + mean])
