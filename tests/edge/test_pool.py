"""A real worker process, without a service."""

import time
from contextlib import closing
from functools import partial

import pytest

from supervisor import load_reactor
from supervisor.edge.journal.entries import Inputs
from supervisor.edge.workers.host import Host
from supervisor.edge.workers.pool import Pool
from tests.support import R101
from tests.support.mosquitto import wait_for

REACTOR = load_reactor(R101)


@pytest.fixture
def pool():
    with closing(Pool(2, False, 1)) as pool:
        yield pool


def answers_until(pool, condition):
    def turn():
        for key, events in pool.selector.select(0.05):
            key.data.serve(events)
        pool.check(time.monotonic())
        return condition()

    wait_for(turn)


def test_reactors_are_spread_over_no_more_workers_than_allowed(pool):
    workers = [pool.assign() for _ in range(6)]
    assert sorted(map(workers.count, set(workers))) == [3, 3]


def test_a_step_waits_for_one_snapshot_at_most(pool):
    """After a lost write, every reactor asks for a snapshot at once."""
    worker, order = pool.assign(), []
    worker.ask(partial(Host.start, key=0, reactor=REACTOR), lambda _: None, 60)
    for _ in range(5):
        worker.ask(partial(Host.snapshot, key=0), lambda _: order.append("snapshot"), 60, True)
    step = partial(Host.step, key=0, inputs=Inputs(0.0, [], True, {}))
    worker.ask(step, lambda _: order.append("step"), 60)
    answers_until(pool, lambda: len(order) == 6)
    assert order.index("step") == 1
