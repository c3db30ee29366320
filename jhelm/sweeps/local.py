"""The workers of a sweep in this process: threads that each run one batch at a time."""

import contextlib
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import jax

from jhelm.runtime.threads import one_blas_thread
from jhelm.sweeps.batches import Outcome, Runner, Task


class LocalCrew:
    """A `Crew` with a runner for each group."""

    def __init__(self, runners: list[Runner], pool: ThreadPoolExecutor) -> None:
        self._runners, self._pool = runners, pool
        self._device = jax.config.values["jax_default_device"]

    def free(self, group: int, running: Collection[int]) -> int:
        # Each group's batches share the memory among its own number of workers.
        return min(self._runners[each].workers for each in (group, *running)) - len(running)

    def portion(self, group: int, waiting: int, free: int) -> int:
        return self._runners[group].portion(waiting, free)

    def submit(self, group: int, tasks: list[Task]) -> Future:
        return self._pool.submit(self._run, self._runners[group], tasks)

    def outcome(self, group: int, ended: Future) -> Outcome:
        return ended.result()

    def _run(self, runner: Runner, tasks: list[Task]) -> Outcome:
        # What the caller has set for a block holds only in the caller's own thread.
        with jax.enable_x64(True), jax.default_device(self._device):
            return runner.run(tasks)


@contextlib.contextmanager
def local_crew(runners: list[Runner]) -> Iterator[LocalCrew]:
    """The threads for a block. After Ctrl-C or a failure, their batches end on their own."""
    pool = ThreadPoolExecutor(max(runner.workers for runner in runners), "jhelm-sweep")
    with one_blas_thread():
        try:
            yield LocalCrew(runners, pool)
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            raise
        pool.shutdown()
