import csv
import subprocess
import sys

import numpy as np
import pytest

from plant_sim.papers import baloochy
from plant_sim.papers.baloochy_reactor import simulate
from supervisor.signals.denoising.als import noise_variances
from supervisor.signals.denoising.record import denoise
from supervisor.signals.denoising.rls import RecursiveLeastSquares
from tests.support.signals import noise

T = np.arange(800.0)
NO_INPUTS = np.empty((800, 0))


def test_rls_without_forgetting_is_least_squares():
    regressors, outputs = noise(300, 1).reshape(100, 3), noise(200, 1, seed=1).reshape(100, 2)
    rls = RecursiveLeastSquares.start(1.0, np.zeros((3, 2)), np.full(3, 1e9))
    for row in zip(regressors, outputs, strict=True):
        rls.update(*row)
    assert rls.coefficients == pytest.approx(np.linalg.lstsq(regressors, outputs)[0], abs=1e-6)


def test_rls_follows_a_change_and_does_not_wind_up():
    rls = RecursiveLeastSquares.start(0.9, np.zeros(2), np.ones(2))
    for step, x in enumerate(noise(200, 1)):
        rls.update(np.array([1, x]), (2 if step < 100 else -3) * x)
    for _ in range(1000):
        rls.update(np.array([1.0, 0.0]), 0.0)
    assert rls.coefficients[1] == pytest.approx(-3, abs=0.01)
    assert rls.covariance.max() <= 1 + 1e-9


def test_als_recovers_known_variances_with_a_mistuned_gain():
    transition, gain = np.array([[0.9, 0.05], [0.2, 0.7]]), 0.3 * np.eye(2)
    process, sensor = np.array([0.1, 0.5]), np.array([1.0, 0.3])
    state, predicted, innovations = np.zeros(2), np.zeros(2), []
    for w, v in noise(40000, 1).reshape(-1, 2, 2):
        innovations.append(state + v * sensor**0.5 - predicted)
        predicted = transition @ (predicted + gain @ innovations[-1])
        state = transition @ state + w * process**0.5
    found = noise_variances(np.array(innovations), transition, gain)
    assert np.ravel(found) == pytest.approx([*process, *sensor], rel=0.25)


def test_the_multi_zone_reactor_meets_the_targets():
    run = simulate(1234, baloochy.SAMPLES)
    result = denoise(run.times, run.spiked, run.inputs)
    assert baloochy.noise_removed(run, result.values).min() > 0.4
    assert np.square(result.noise) == pytest.approx(run.noise**2, rel=0.25)
    assert result.gross_errors == pytest.approx((run.spiked != run.readings).sum(axis=0), abs=1)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_steps_and_a_runaway_are_followed_in_any_unit(size):
    truth = size * np.column_stack((300 + 20 * (T > 400), np.exp(T / 100)))
    readings = truth + size * noise(1600, 1).reshape(800, 2)
    assert np.abs(denoise(T, readings, NO_INPUTS).values - truth).max() < 5 * size


def test_an_uneven_explosion_loses_no_sample():
    rise = np.concatenate((np.zeros(790), np.cumsum([5, 9, 7, 30, 11, 12, 40, 9, 8, 8])))
    result = denoise(T, (rise + noise(800))[:, None], NO_INPUTS)
    assert result.gross_errors == [0] and np.abs(result.values[:, 0] - rise).max() < 0.5


def test_signals_without_noise_are_left_as_they_are():
    signals = np.column_stack((0 * T, T > 300, T // 100, np.sin(T / 90), T * np.nan))
    signals[0, -1] = 3
    np.testing.assert_array_equal(denoise(T, signals, NO_INPUTS).values, signals)


def test_signals_on_their_own_clocks_keep_their_gaps():
    signals = noise(1600, 1).reshape(800, 2)
    signals[::2, 0] = signals[1::2, 1] = np.nan
    values = denoise(T, signals, NO_INPUTS).values
    assert np.array_equal(np.isnan(values), np.isnan(signals)) and np.nanstd(values) < 0.6


@pytest.mark.slow
def test_the_command_filters_a_table_and_overwrites_nothing(tmp_path):
    readings = 47 + noise(800, 0.5) + 30 * (T == 500)
    rows = "".join(f"{t};{value:.3f};{t // 400}\n" for t, value in zip(T, readings, strict=True))
    (tmp_path / "in.csv").write_text("time [s];TI-1 [degC];SP\n" + rows)
    command = [sys.executable, "-m", "supervisor.cli", "denoise", "in.csv", "--out", "out.csv"]

    def run(*more):
        return subprocess.run([*command, *more], cwd=tmp_path, capture_output=True, text=True)

    assert "gross errors 1" in run("--input", "SP").stdout
    head, *body = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert head == ["time [s]", "TI-1 [degC]", "SP"]
    assert np.array(body, dtype=float)[:, 1].std() < 0.3
    again = run()
    assert again.returncode == 2 and "already exists" in again.stderr
