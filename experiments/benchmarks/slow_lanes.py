"""Slow lanes beside quick ones, with a GPU's kernels on one core, which runs one batch at a time.

python -m experiments.benchmarks.slow_lanes
"""

import contextlib
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np

import jhelm
from jhelm.methods.mapped import splitting

QUICK = [0.4, 0.5, 0.6]
SLOW_DT = 0.006


@contextlib.contextmanager
def counting_steps() -> Iterator[list[int]]:
    """A list that gains the batch's width at each step of any program traced in this block."""
    widths: list[int] = []
    take_block = splitting.take_block

    def counted(*arguments: Any) -> Any:
        def count(changes: np.ndarray) -> np.ndarray:
            widths.extend([changes.size] * arguments[-1])
            return changes

        inner, change, steps = take_block(*arguments)
        return inner, jax.pure_callback(count, change, change, vmap_method="expand_dims"), steps

    with mock.patch.object(splitting, "take_block", counted):
        yield widths


def seconds_until_three_are_saved(fourth: float) -> float:
    """The sweep is stopped there, since the slow lane would go on for minutes."""

    def report(done: int, total: int) -> None:
        if done >= len(QUICK):
            ends.append(time.perf_counter())
            raise KeyboardInterrupt

    ends: list[float] = []
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(KeyboardInterrupt):
        start, out = time.perf_counter(), Path(folder, "table.nc")
        inputs = {"dt": [fourth, *QUICK], "mesh": (41, 68), "kernels": "gpu"}
        jhelm.sweep(jhelm.Circle(), **inputs, out=out, progress=report)
    for thread in threading.enumerate():
        if thread.name.startswith("jhelm-sweep"):
            thread.join()
    return ends[0] - start


def useful_share(widths: list[int], **inputs: Any) -> None:
    """Print the steps that the lanes needed, over those that their batches took in all places."""
    widths.clear()
    table = jhelm.sweep(jhelm.Circle(), **inputs, kernels="gpu", progress=False)
    steps = np.sort(table["splitting_steps"].values.ravel())
    print(
        f"{steps.size} lanes of {steps[0]:,} to {steps[-5]:,} steps, and four of up to "
        f"{steps[-1]:,}: {steps.sum() / sum(widths):.0%} of the steps were useful, "
        f"in widths {sorted(set(widths), reverse=True)}",
        flush=True,
    )


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    runs = [[seconds_until_three_are_saved(dt) for dt in (0.45, SLOW_DT)] for _ in range(3)]
    usual, slowed = np.min(runs, axis=0)
    print(
        f"three lanes beside a quick one: {usual:.1f} s; beside a slow one: {slowed / usual:.2f}×"
    )
    dts = [*np.linspace(SLOW_DT, 0.009, 4), *np.linspace(0.25, 2.0, 60)]
    omegas = [*np.linspace(0.001, 0.0013, 4), *np.linspace(0.008, 0.03, 60)]
    with counting_steps() as widths:
        useful_share(widths, dt=dts, mesh=(21, 34), max_iterations=150)
        useful_share(widths, omega=omegas, mesh=(21, 34), accelerate=True)


if __name__ == "__main__":
    main()
