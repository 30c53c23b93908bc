import json
import math
import subprocess
import sys
from collections import Counter
from random import Random
from statistics import fmean, median, stdev
from types import SimpleNamespace

import pytest
from pytest import approx

from plant_sim.campaign.outcome import Outcome, classify, final_peak, last_recovery_time
from plant_sim.campaign.population import shipped
from plant_sim.campaign.runner import Campaign
from plant_sim.campaign.scatter import scattered
from plant_sim.campaign.scoring import Count, score_supervisor, score_trip
from plant_sim.campaign.tables import row
from plant_sim.plant import Plant
from tests.support.scenarios import scenario

SMALL = Campaign(seed=0, rivals=False)


@pytest.fixture(scope="module")
def results():
    return list(SMALL.run(8, workers=1))


@pytest.mark.slow
@pytest.mark.xdist_group("small-campaign")
def test_a_small_campaign_loses_nothing_and_disturbs_no_safe_batch(results):
    score = score_supervisor("", results)
    assert score.lost.among > 1 < score.needless.among
    assert score.lost.hits == 0
    assert score.needless.hits == 0


@pytest.mark.slow
@pytest.mark.xdist_group("small-campaign")
def test_a_dask_cluster_gives_the_same_rows(results, tmp_path):
    pytest.importorskip("distributed")
    options = ["--batches", "2", "--workers", "1", "--dask", "local", "--rows", tmp_path / "rows"]
    command = [sys.executable, "-m", "supervisor.cli", "campaign", *options]
    table = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = [json.loads(line) for line in (tmp_path / "rows").read_text().splitlines()]
    assert rows == [row(result) for result in results[:2]]
    assert all(name in table for name in ("exoguard", "Hub-Jones", "divergence alone"))


def test_the_population_is_mixed_and_the_same_under_every_option():
    cases = [SMALL.case(number) for number in range(20)]
    assert sorted(c.chemistry.name for c in cases if not c.in_bank) == sorted(SMALL.chemistries)
    outcomes = Counter(case.outcome for case in cases)
    assert min(outcomes[Outcome.SAFE], outcomes[Outcome.RECOVERABLE]) >= 6
    hard = Campaign(seed=0, dirty=True, temperature_only=True)
    assert hard.case(3).peak == cases[3].peak != Campaign(seed=1).case(3).peak
    assert [sensor.measures for sensor in hard.reactor(3).sensors.values()] == ["temperature"]


def test_true_values_are_scattered_as_the_file_says():
    reactor, random = shipped("first-order").reactor, Random(0)
    ua = [scattered(reactor.vessel, random, 320).ua.value for _ in range(2000)]
    assert (fmean(ua), stdev(ua)) == approx((32e3, 6.4e3), rel=0.05)
    reaction = reactor.models["first_order"].reactions[0]
    k = [scattered(reaction, random, 320).constant.quantity.value for _ in range(2000)]
    assert (median(k), stdev(k) / fmean(k)) == approx((1e-4, 0.3), rel=0.07)


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        (44.9, Outcome.SAFE),
        (45.1, Outcome.NEAR_LIMIT),
        (100, Outcome.RECOVERABLE),
        (200, Outcome.UNRECOVERABLE),
    ],
)
def test_outcomes_follow_their_definitions(tmp_path, error, outcome):
    # From 300 K the batch follows its jacket with a lag of 1000 s, and has a limit of 350 K.
    text = f"""plant:
  vessel: {{temperature: 300 K, max_temperature: 350 K}}
  jacket: {{max: 600 K}}
faults: [{{fault: wrong_setpoint, at: 100 s, by: {error} K}}]"""
    truth = scenario(tmp_path, text).truth
    assert classify(Plant(truth), final_peak(Plant(truth), 3600), 100, 3600) == outcome
    if outcome == Outcome.RECOVERABLE:
        assert last_recovery_time(truth, 100, 3600) == approx(100 + 1000 * math.log(2), abs=5)


def test_intervals_are_clopper_and_pearsons():
    assert Count(0, 300).interval == approx((0, 1 - 0.025 ** (1 / 300)))
    assert Count(5, 10).interval == approx((0.1871, 0.8129), abs=1e-4)


def test_a_trip_gets_its_best_threshold_and_window_for_each_chemistry():
    def batches(chemistry, outcome, *signals):
        return [
            SimpleNamespace(chemistry=chemistry, outcome=outcome, rivals={"t": s}) for s in signals
        ]

    results = [
        *batches("a", Outcome.RECOVERABLE, [5, 0], [9, 0]),
        *batches("a", Outcome.SAFE, [1, 1], [6, 1], [7, 1]),
        *batches("b", Outcome.RECOVERABLE, [0, 50]),
        *batches("b", Outcome.SAFE, [1, 40]),
    ]
    strict, quiet = score_trip("t", results)
    assert (strict.lost, strict.needless) == (Count(0, 3), Count(2, 4))
    assert (quiet.lost, quiet.needless) == (Count(1, 3), Count(0, 4))
