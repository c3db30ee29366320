"""What a worker in another process does with a parcel of lanes: batch after batch, for a while.

The worker sizes the batches, since only it knows its devices. It returns soon, so that rows are
saved and a lost worker loses little, and it says how many lanes would make a good next parcel.
"""

import pickle
import threading
import time
from typing import NamedTuple

import jax
import numpy as np

from jhelm.errors import InputError
from jhelm.runtime.cache import enable_cache
from jhelm.runtime.threads import one_blas_thread
from jhelm.sweeps.batches import Outcome, Runner, Task, joined, make_runner
from jhelm.sweeps.groups import Group
from jhelm.sweeps.schedule import Queue

# A parcel costs a scheduler about 10 ms, and each unfinished lane's state a trip to the client.
_AIMED_SECONDS, _SECONDS_WITH_ROWS, _SECONDS_WITHOUT = 0.5, 1.0, 10.0
_MOST_KEPT = 32

_runners: dict[str, Runner] = {}
_lock = threading.Lock()


class Job(NamedTuple):
    """A group for so many workers in all, with the user's limit on memory and wish for a cache."""

    group: Group
    workers: int
    memory: float | None
    cached: bool


class Parcel(NamedTuple):
    """Tasks of the job with this `key`. The pickled `job` comes only when a worker has lacked it.

    With `only_asking`, the tasks are handed back unsolved.
    """

    key: str
    job: bytes | None
    tasks: list[Task]
    only_asking: bool


class Appetite(NamedTuple):
    """How many `lanes` a worker would like at once, with its runner's `width` and `in_rounds`."""

    lanes: int
    width: int
    in_rounds: bool


class Reply(NamedTuple):
    """What came of a parcel. A worker that lacks the job hands all back, and has no appetite."""

    outcome: Outcome
    appetite: Appetite | None


def solve_parcel(pickled: bytes) -> Reply:
    """Work on a pickled `Parcel`, one batch at a time."""
    with jax.enable_x64(True), one_blas_thread():
        parcel: Parcel = pickle.loads(pickled)
        if (runner := _runner_for(parcel)) is None:
            return Reply((np.empty((0, 0)), parcel.tasks), None)
        queue, start = Queue(), time.monotonic()
        queue.put_back(parcel.tasks)
        seconds, batches = 0.0, list[np.ndarray]()
        while queue and not parcel.only_asking and seconds < _time_allowed(batches):
            rows, unfinished = runner.run(queue.take(runner.portion(len(queue))))
            queue.put_back(unfinished)
            batches += [rows] if len(rows) else []
            seconds = time.monotonic() - start
    rows = joined(runner.group, batches)
    count = max(int(_AIMED_SECONDS / max(seconds, 1e-3) * len(rows) / runner.width), 1)
    appetite = Appetite(count * runner.width, runner.width, runner.in_rounds)
    return Reply((rows, queue.take(len(queue))), appetite)


def _time_allowed(batches: list[np.ndarray]) -> float:
    return _SECONDS_WITH_ROWS if batches else _SECONDS_WITHOUT


def _runner_for(parcel: Parcel) -> Runner | None:
    """The runner of the parcel's job, if that has come now or lately."""
    with _lock:
        runner = _runners.pop(parcel.key, None)
        if runner is None and parcel.job is not None:
            runner = _make_runner(parcel.job)
        if runner is not None:
            _runners[parcel.key] = runner
        if len(_runners) > _MOST_KEPT:
            del _runners[next(iter(_runners))]
        return runner


def _make_runner(pickled: bytes) -> Runner:
    try:
        job: Job = pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load the body or the method ({error}): define its class in a module "
            "that every worker can import"
        ) from None
    if job.cached and jax.config.values["jax_compilation_cache_dir"] is None:
        enable_cache()
    return make_runner(job.group, job.memory, job.workers, threads=1)
