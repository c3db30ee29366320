"""`Relaxation`'s GPU kernels, run on a CPU: their flow and their backward error.

python -m experiments.accuracy.gpu_path
"""

import dataclasses
from typing import Any

import jax
import numpy as np
from scipy.linalg import lapack

import jhelm
from jhelm.methods.mapped import splitting
from jhelm.methods.relaxation.plane import laplace_system
from jhelm.methods.relaxation.run import as_case, settings_for
from jhelm.numerics import cyclic
from jhelm.problem import make_problem

MESHES = [(41, 68), (81, 136), (101, 201)]


def backward_errors(bands: tuple, seed: int = 0) -> tuple[float, float]:
    """The largest ‖Ax − b‖/(‖A‖‖x‖ + ‖b‖) over the lines: by cyclic reduction, and by LAPACK."""
    lower, diagonal, upper = (np.asarray(band).reshape(len(band), -1) for band in bands)
    rhs = np.random.default_rng(seed).normal(size=lower.shape)
    lines = zip(lower[1:].T, diagonal.T, upper[:-1].T, rhs.T, strict=True)
    theirs = np.transpose([lapack.dgtsv(*line)[3] for line in lines])
    norm = (abs(lower) + abs(diagonal) + abs(upper)).max(axis=0)

    def error(x: np.ndarray) -> float:
        x = np.pad(np.asarray(x, np.longdouble), [(1, 1), (0, 0)])
        left = np.abs(lower * x[:-2] + diagonal * x[1:-1] + upper * x[2:] - rhs).max(axis=0)
        return float(np.max(left / (norm * np.abs(x).max(axis=0) + np.abs(rhs).max(axis=0))))

    return error(reduce_and_solve(lower, diagonal, upper, rhs)), error(theirs)


@jax.jit
def reduce_and_solve(lower: Any, diagonal: Any, upper: Any, rhs: Any) -> jax.Array:
    return cyclic.solve(cyclic.factor(lower, diagonal, upper), rhs)


@jax.jit
def bands_of(method: jhelm.Relaxation, state: Any, dt: float) -> list:
    plane = settings_for(method, as_case(make_problem(jhelm.Circle()))).plane(
        state.polar, state.shape, 0.0
    )
    return splitting.implicit_bands(laplace_system(plane), dt)


def errors_along_a_run(mesh: tuple[int, int]) -> np.ndarray:
    """Both backward errors (2,), at their worst over the matrices of a run and five Δt."""
    method, problem = jhelm.Relaxation(mesh, accelerate=True), make_problem(jhelm.Circle())
    state, errors = method.start(problem), []
    while not state.done:
        state = method.advance(problem, state, 1 + state.iteration // 8)
        for dt in (0.001, 0.05, 0.5, 2.0, 10.0):
            errors += map(backward_errors, bands_of(method, state, dt))
    return np.max(errors, axis=0)


def compare_runs(method: jhelm.Relaxation, whole: bool = True) -> None:
    """A run with each device's kernels: a whole one, or the end of one begun at the paper's Δt."""
    problem, papers = make_problem(jhelm.Circle()), dataclasses.replace(method, dt=0.5)
    state = method.start(problem)
    if not whole:
        last = papers.advance(problem, state, 20_000).iteration
        state = papers.advance(problem, state, last - 120)._replace(steps=state.steps)
    cpu, gpu = (
        each.finish(problem, each.advance(problem, state, 20_000))
        for each in (method, dataclasses.replace(method, kernels="gpu"))
    )
    apart = np.abs(gpu.free_line.y - cpu.free_line.y).max()
    steps = [int(flow.stats["splitting_steps"]) for flow in (cpu, gpu)]
    ends = [jhelm.Status(int(flow.status)).label for flow in (cpu, gpu)]
    angles = abs(gpu.detachment_angle - cpu.detachment_angle)
    print(f"{method}: {ends}, steps {steps}, y {apart:.0e}, angle {angles:.0e}°", flush=True)


def main() -> None:
    for mesh in MESHES:
        ours, theirs = errors_along_a_run(mesh)
        print(f"{mesh}: backward error {ours:.1e} ({ours / theirs:.1f}× LAPACK's)")
    for dt in (2.0, 0.5, 0.05, 0.001):
        for mesh in MESHES:
            # At the shortest Δt a whole run takes 7 million steps on the coarsest mesh.
            compare_runs(jhelm.Relaxation(mesh, dt=dt), whole=dt > 0.001 or mesh == MESHES[0])


if __name__ == "__main__":
    main()
