"""The reference values were computed with SciPy from the papers' equations."""

import subprocess
import sys

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from plant_sim.examples import EXAMPLES
from plant_sim.loop import supervise
from plant_sim.papers import fitria, kitagawa, nomen
from plant_sim.papers.catalogue import PAPERS, experiments
from plant_sim.papers.experiment import Effort
from plant_sim.plant import Plant, Truth
from supervisor import Supervisor, load_reactor
from supervisor.config import parse_reactor
from supervisor.estimation.filters.family import KINDS


def reproduce(*arguments):
    command = [sys.executable, "-m", "supervisor.cli", "reproduce", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_paper_has_an_experiment():
    assert {experiment.paper for experiment in experiments()} == set(PAPERS)
    assert {e.paper for e in experiments(["Fitria", "fitria"])} == {"fitria"}


@pytest.mark.slow
def test_table_1_has_the_reference_divergences():
    alone = nomen.simulate("parallel", 0.15)
    assert alone.divergence[0] == pytest.approx(-13.12, abs=0.01)
    assert alone.tau[alone.divergence > 0][0] == pytest.approx(0.063)
    assert alone.divergence.max() == pytest.approx(1.07, abs=0.02)
    held = nomen.simulate("parallel", 0.15, mode="closed_loop")
    assert held.temperature.max() == pytest.approx(308.8, abs=0.2)
    assert nomen.simulate("consecutive", 0.15).divergence.max() == pytest.approx(-7.12, abs=0.01)


def test_the_scalar_benchmark_is_the_papers_for_an_independent_ekf():
    truths, readings = kitagawa.simulate(2)
    peer, estimates = KalmanFilter(1, 1), []
    x, peer.Q = 0.1, np.array([[10.0]])
    for n, reading in enumerate(readings[0], start=1):
        peer.predict(F=np.array([[0.5 + 25 * (1 - x * x) / (1 + x * x) ** 2]]))
        peer.x[:] = x = x / 2 + 25 * x / (1 + x * x) + np.cos(1.2 * n)
        peer.update(reading + x * x / 20, H=np.array([[x / 10]]))
        estimates.append(x := peer.x.item())
    found = kitagawa.score("ekf", None, truths, readings)
    assert found.first_run == pytest.approx(estimates, abs=1e-4)


@pytest.mark.slow
def test_a_thousand_particles_halve_the_ekfs_error_on_the_scalar_benchmark():
    batches = kitagawa.simulate(100)
    extended = kitagawa.score("ekf", None, *batches)
    assert extended.error == pytest.approx(109, abs=2 * extended.standard_error)
    assert kitagawa.score("particle", 1000, *batches).error <= 60


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_cstr_ignites_undisturbed_and_its_jacket_is_estimated(kind):
    text = (EXAMPLES / "cstr.yaml").read_text().replace("filter: fuzzy", f"filter: {kind}")
    reactor = parse_reactor(text)
    plant = Plant(Truth(reactor, reactor.models["second_order"].reactions, period=5.0))
    for status, _ in supervise(plant, Supervisor(reactor), 600):
        assert {alarm.name for alarm in status.alarms} <= {"divergence_positive"}
        assert status.jacket_temperature == pytest.approx(
            plant.measure("jacket_temperature"), abs=1
        )
    assert status.jacket_temperature == pytest.approx(371.27, abs=0.5)
    assert plant.temperature == pytest.approx(384.01, abs=0.01)
    assert plant.measure("jacket_temperature") == pytest.approx(371.27, abs=0.01)


def test_every_filter_beats_the_raw_readings_on_the_cstr():
    for score in fitria.compare(load_reactor(EXAMPLES / "cstr.yaml"), 1, Effort()).values():
        assert (score.errors < [2.5, 0.1, 0.15]).all()


@pytest.mark.slow
def test_the_command_writes_one_report(tmp_path):
    done = reproduce("nomen", "fitria", "--quick", "--out", tmp_path / "new")
    assert done.returncode == 0, done.stderr
    report = (tmp_path / "new" / "papers.html").read_text()
    for words in ("Fitria and Arif", "τ = 0.063", "384.01 K, 371.27 K", "a quick run"):
        assert words in report
    assert "Tonomura" not in report


def test_the_command_refuses_an_unknown_paper(tmp_path):
    done = reproduce("nomem", "--out", tmp_path)
    assert done.returncode == 2
    assert "'nomen'" in done.stderr


def test_the_command_spares_a_file_of_the_users(tmp_path):
    (tmp_path / "papers.html").write_text("mine")
    done = reproduce("fitria", "--quick", "--out", tmp_path)
    assert (done.returncode, (tmp_path / "papers.html").read_text()) == (2, "mine")
