"""Side-by-side timing for the benchmarks."""

import time
from collections.abc import Callable
from typing import Any

import jax


def best_times(contenders: dict[str, Callable[[], Any]], repeats: int = 5) -> dict[str, float]:
    """The least wall time of each contender, in seconds, after one call that compiles it.

    The contenders take turns, so that a slow spell of the machine falls on all of them.
    """
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(repeats + 1):
        for name, contender in contenders.items():
            start = time.perf_counter()
            jax.block_until_ready(contender())
            times[name].append(time.perf_counter() - start)
    return {name: min(spans[1:]) for name, spans in times.items()}
