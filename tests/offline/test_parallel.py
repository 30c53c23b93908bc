import operator
from itertools import count, islice

import pytest

from supervisor.offline.parallel import LOOK_AHEAD, in_order


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_results_come_in_order_and_tasks_are_drawn_only_a_little_ahead(workers):
    tasks = count()
    results = in_order(operator.neg, tasks, workers)
    assert list(islice(results, 50)) == [-n for n in range(50)]
    results.close()
    assert next(tasks) <= 50 + LOOK_AHEAD * workers
