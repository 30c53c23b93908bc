"""Every filter on real reactors: beside filterpy, in one bank, and in the whole supervisor."""

from dataclasses import replace

import numpy as np
import pytest

from supervisor import Supervisor
from supervisor.estimation.filters.extra.fuzzy import premises
from supervisor.estimation.filters.family import KINDS, make_filter
from supervisor.model.build import build_models
from tests.support import table1
from tests.support.batch import Loop, active, r101
from tests.support.filterpy_peers import INPUTS, VARIANCES, Peer, table1_case

every_kind = pytest.mark.parametrize("kind", KINDS)


def r101_with(kind):
    edits = [(f"  {m}:\n", f"  {m}:\n    filter: {kind}\n") for m in ("plain", "autocatalytic")]
    return r101(*edits[0], *edits[1])


@pytest.mark.parametrize(("kind", "close"), [("ukf", 1e-3), ("enkf", 0.4)])
def test_agrees_with_filterpy(kind, close):
    space, readings = table1_case(40)
    space = replace(space, lower=space.mean - np.inf, upper=space.mean + np.inf)  # as filterpy's
    np.random.seed(0)
    ours, theirs = make_filter(kind, space, 500), Peer(kind, space, members=500)
    for values in readings:
        for filter_ in (ours, theirs):
            filter_.step(1.0, INPUTS, values, VARIANCES)
    sd = np.sqrt(theirs.covariance.diagonal()) + 1e-6
    assert np.abs((ours.mean - theirs.mean) / sd).max() < close
    assert np.abs((ours.covariance - theirs.covariance) / np.outer(sd, sd)).max() < close


def test_the_fuzzy_premises_are_the_papers():
    space = build_models(r101())["plain"].space
    assert [space.names[state] for state in premises(space)] == ["temperature", "[A]"]


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize("truth", ["parallel", "consecutive"])
def test_the_right_mechanism_wins_against_the_same_filter_and_another(kind, truth):
    for seed, rival in enumerate((kind, KINDS[KINDS.index(kind) - 2])):
        reactor = table1.reactor(0.01, "+- 20%", (kind, rival))
        *_, (_, _, status) = table1.run(Supervisor(reactor), truth, 0.05, 0.01, seed)
        assert status.probabilities[truth] > 0.95


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "ekf"])
def test_no_filter_gains_or_loses_evidence_by_its_kind(kind):
    space, readings = table1_case(250)
    ours, extended = (
        sum(filter_.step(1.0, INPUTS, values, VARIANCES) for values in readings)
        for filter_ in (make_filter(kind, space), make_filter("ekf", space))
    )
    assert ours == pytest.approx(extended, abs=2.0)  # the bank refutes a mechanism at 6.9


@pytest.mark.slow
@every_kind
def test_a_calm_batch_is_left_alone_and_lost_cooling_is_named(kind):
    loop = Loop(Supervisor(r101_with(kind)))
    assert not any(active(status) for status in loop.run(900))
    loop.cooling = 0.0
    after = loop.run(1300)
    assert any(status.command.acts for status in after if status.time < 1020)
    assert "cooling_lost" in active(after[-1])
    assert after[-1].parameters["plain"]["ua"].value < 0.2 * 32e3


@pytest.mark.slow
@every_kind
def test_a_restored_supervisor_decides_the_same(kind):
    loop, twin = Loop(Supervisor(r101_with(kind))), Supervisor(r101_with(kind))
    loop.run(400)
    twin.restore(loop.supervisor.snapshot())
    loop.cooling = 0.0
    for _ in range(30):
        samples = loop.samples()
        assert twin.step(loop.time, samples) == loop.supervisor.step(loop.time, samples)
        loop.evolve(5)
