"""Keeping the workers busy: a finished lane's place goes to the next one that waits."""

import math
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np
import scipy.linalg  # noqa: F401  # JAX's LAPACK, which must be loaded for its threads to be limited
from threadpoolctl import threadpool_limits

from jhelm.sweeps.batches import Runner, Task

_PULSE = 0.1


def finished_rows(runner: Runner, lanes: np.ndarray) -> Generator[list[np.ndarray], None, None]:
    """Solve these lanes, yielding the rows of batches as they end, or none ten times a second."""
    begun: deque[Task] = deque()
    running: set[Future] = set()

    def fill(pool: ThreadPoolExecutor) -> None:
        nonlocal lanes
        while (free := runner.workers - len(running)) and (waiting := len(begun) + len(lanes)):
            # The last lanes are shared out, so that no worker is left with all the slow ones.
            count = min(runner.width, math.ceil(waiting / free) if runner.in_rounds else waiting)
            tasks = [begun.popleft() for _ in range(min(count, len(begun)))]
            fresh, lanes = np.split(lanes, [count - len(tasks)])
            running.add(pool.submit(runner.run, [*tasks, *map(Task, fresh.tolist())]))

    # The workers fill the cores: LAPACK's own threads would fight them, and halve `Newton`'s pace.
    with (
        threadpool_limits(1 if runner.workers > 1 else None, "blas"),
        ThreadPoolExecutor(runner.workers, "jhelm-sweep") as pool,
    ):
        fill(pool)
        while running:
            ended, running = wait(running, _PULSE, FIRST_COMPLETED)
            outcomes = [batch.result() for batch in ended]
            begun.extend(task for _, unfinished in outcomes for task in unfinished)
            fill(pool)
            yield [rows for rows, _ in outcomes if len(rows)]
