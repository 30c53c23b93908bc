"""Runs tasks in one process, on several cores or on a Dask cluster, with equal results."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, islice
from multiprocessing import get_context
from typing import Any, TypeVar

from supervisor.config import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

LOCAL_CLUSTER = "local"
LOOK_AHEAD = 8
"""Tasks for each worker that are handed out before the oldest result is awaited."""

_work: Callable[[Any], Any]
"""In a worker process. It is sent once, so that what it has built serves all of its tasks."""


def cores() -> int:
    """That this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_order(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int, cluster: str | None = None
) -> Iterator[Result]:
    """Like `map`. Tasks are drawn only as results are taken, so memory stays flat.

    `work`, the tasks and the results must be picklable. `cluster` is a Dask scheduler's address.
    """
    if workers > 1 or cluster:  # The workers inherit this, and each needs only one thread.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if cluster:
        yield from _on_dask(work, tasks, workers, cluster)
        return
    upcoming = iter(tasks)
    first = [*islice(upcoming, workers)]
    if len(first) < 2:
        yield from map(work, chain(first, upcoming))
        return
    pool = ProcessPoolExecutor(len(first), get_context("spawn"), _take, (work,))
    try:
        yield from _results(lambda task: pool.submit(_run, task), chain(first, upcoming), workers)
    finally:
        pool.shutdown(cancel_futures=True)


def _take(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work


def _run(task: object) -> Any:
    return _work(task)


def _results(submit: Callable[[Task], Any], tasks: Iterable[Task], workers: int) -> Iterator[Any]:
    futures: deque[Any] = deque()
    for task in tasks:
        futures.append(submit(task))
        if len(futures) >= LOOK_AHEAD * workers:
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def _on_dask(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int, cluster: str
) -> Iterator[Result]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask; run: pip install 'exoguard[dask]'") from None
    try:
        if cluster == LOCAL_CLUSTER:
            client = Client(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
        else:
            client = Client(cluster, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at '{cluster}' ({error}); "
            f"give its address, like tcp://HOST:8786, or '{LOCAL_CLUSTER}'"
        ) from None
    with client:
        threads = client.nthreads().values()
        if any(count > 1 for count in threads):
            raise InputError("CasADi is not thread-safe; start the workers with --nthreads 1")
        yield from _results(partial(client.submit, work), tasks, max(len(threads), workers))
