"""Whole `Relaxation` runs beside the same algorithm in NumPy and LAPACK.

`solve` times one flow at 101x201, and `lanes` 32 flows at 41x68 in batches of several widths.
"""

import argparse
import functools
import itertools
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jhelm
from experiments.benchmarks import numpy_relaxation
from experiments.benchmarks.timing import best_times
from jhelm.methods.relaxation.iteration import MOST_ITERATIONS, iterate
from jhelm.methods.relaxation.run import as_case, settings_for
from jhelm.problem import make_problem

CUSP_ANGLE = 124.2026272


def once(task: Callable[[], Any]) -> tuple[Any, float]:
    """The result and wall time of a task that has nothing to compile and takes a minute."""
    start = time.perf_counter()
    return task(), time.perf_counter() - start


def compare_solves(mesh: tuple[int, int] = (101, 201)) -> None:
    """The paper's fixed Δt and the accelerator, with the errors of each answer."""
    methods = {
        "ours": jhelm.Relaxation(mesh),
        "ours, accelerated": jhelm.Relaxation(mesh, accelerate=True),
        "the same, tolerance 2e-5": jhelm.Relaxation(mesh, accelerate=True, tolerance=2e-5),
    }
    flows: dict[str, Any] = {}

    def run(name: str) -> Any:
        flows[name] = jhelm.solve(jhelm.Circle(), method=methods[name])
        return flows[name]

    times = best_times({name: functools.partial(run, name) for name in methods}, repeats=1)
    flows["NumPy and LAPACK"], baseline = once(lambda: numpy_relaxation.solve(mesh))
    print(f"{mesh[0]}x{mesh[1]}: time, speed-up, error of the angle, C_x, |q| left")
    for name, seconds in {"NumPy and LAPACK": baseline, **times}.items():
        flow = flows[name]
        print(
            f"  {name:26} {seconds:7.2f} s {baseline / seconds:6.1f}× "
            f"{flow.detachment_angle - CUSP_ANGLE:+7.3f}° {flow.drag_coefficient:+.5f} "
            f"{flow.residual:.4f}"
        )


def compare_lanes(iterations: int, mesh: tuple[int, int] = (41, 68)) -> None:
    """A loop, `vmap` as a CPU runs it, and `vmap` in lock step as a GPU would."""
    problem = make_problem(jhelm.Ellipse(1.0, 1.0))
    lanes = list(itertools.product(np.linspace(0.01, 0.045, 8), (0.4, 0.5, 0.75, 1.0)))
    methods = [
        jhelm.Relaxation(mesh, omega, dt, max_iterations=iterations).padded(mesh)
        for omega, dt in lanes
    ]

    def angle(method: Any) -> jax.Array:
        return method.run(problem).detachment_angle

    def angle_in_lock_step(method: Any) -> jax.Array:
        state = iterate(
            settings_for(method, as_case(problem)), method.start(problem), MOST_ITERATIONS
        )
        return method.finish(problem, state).detachment_angle

    def in_batches(lane: Callable, width: int) -> Callable[[], list]:
        groups = [methods[first : first + width] for first in range(0, len(methods), width)]
        batches = [jax.tree.map(lambda *leaves: np.stack(leaves), *group) for group in groups]
        kernel = jax.jit(jax.vmap(lane))
        return lambda: [kernel(batch) for batch in batches]

    single = jax.jit(angle)
    times = best_times(
        {
            "a loop of single solves": lambda: [single(method) for method in methods],
            "vmap, width 32": in_batches(angle, 32),
            "lock step, width 4": in_batches(angle_in_lock_step, 4),
            "lock step, width 32": in_batches(angle_in_lock_step, 32),
        },
        repeats=2,
    )
    results, baseline = once(
        lambda: [numpy_relaxation.solve(mesh, *lane, max_iterations=iterations) for lane in lanes]
    )
    gap = max(abs(r.detachment_angle - single(m)) for r, m in zip(results, methods, strict=True))
    print(
        f"32 lanes at {mesh[0]}x{mesh[1]}, up to {iterations} iterations; angles {gap:.0e}° apart"
    )
    for name, seconds in {"NumPy and LAPACK": baseline, **times}.items():
        print(f"  {name:26} {seconds:7.2f} s {baseline / seconds:6.1f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["solve", "lanes"])
    parser.add_argument("--iterations", type=int, default=20, help="the limit for each lane")
    arguments = parser.parse_args()
    if arguments.only != "lanes":
        compare_solves()
    if arguments.only != "solve":
        compare_lanes(arguments.iterations)
