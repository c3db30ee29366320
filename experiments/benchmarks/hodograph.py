"""`Hodograph` on 1,000 ellipses beside loops of SciPy solves, and the cost of its gradients.

Run as `python -m experiments.benchmarks.hodograph`. Compile time is left out of every ratio.
"""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

import jhelm
from experiments.benchmarks.scipy_hodograph import solve_by_collocation, solve_by_series
from experiments.benchmarks.timing import best_times

AXES = np.geomspace(0.25, 8.0, 1000)
CHUNK = 50
# The SciPy loops and the single solves run on every tenth ellipse: their cost is per case.
SAMPLE = slice(None, None, 10)


def cusp_solver(method: jhelm.Hodograph) -> Callable[[Array], tuple[Array, ...]]:
    """The angle, drag and status of the cusp flow, as a function of the semi-axis."""

    def scalars(a: Array) -> tuple[Array, ...]:
        flow = jhelm.solve(jhelm.Ellipse(a, 1.0), method=method, throw=False)
        return flow.detachment_angle, flow.drag_coefficient, flow.status

    return scalars


def batched(method: jhelm.Hodograph) -> Callable[[], np.ndarray]:
    """All the ellipses, by `jit(vmap(...))` in chunks."""
    solver = jax.jit(jax.vmap(cusp_solver(method)))
    return lambda: np.hstack([solver(chunk) for chunk in AXES.reshape(-1, CHUNK)]).T


def looped(solver: Callable[[Any], Any]) -> Callable[[], np.ndarray]:
    """The sampled ellipses, one at a time."""
    return lambda: np.array([solver(a) for a in AXES[SAMPLE]])


def compare_sweeps() -> None:
    """Print each contender's time per ellipse and its worst errors."""
    contenders = {
        "batch, default terms": batched(jhelm.Hodograph()),
        "batch, 50 terms": batched(jhelm.Hodograph(terms=50)),
        "single solves, default terms": looped(jax.jit(cusp_solver(jhelm.Hodograph()))),
        "SciPy, series": looped(solve_by_series),
        "SciPy, our equations at 50 terms": looped(solve_by_collocation),
    }
    exact = batched(jhelm.Hodograph(terms=192))()
    times = best_times(contenders)
    each = {}
    print(f"{'cusp flows past ellipses':34} µs each  angle error  drag error")
    for name, contender in contenders.items():
        results = contender()
        truth = exact if len(results) == len(exact) else exact[SAMPLE]
        each[name] = times[name] / len(results)
        angle, drag = np.abs(results[:, :2] - truth[:, :2]).max(axis=0)
        print(f"{name:34} {each[name] * 1e6:7.0f}  {angle:11.0e}  {drag:10.0e}")
    batches, loops = list(each)[:2], list(each)[2:]
    for loop in loops:
        print(f"{loop} over", ", ".join(f"{b}: {each[loop] / each[b]:.1f}×" for b in batches))


def compare_gradients() -> None:
    """Print the cost of the drag with its gradient, over that of the drag."""
    t = np.linspace(0.0, 1.2, 50)

    def drag(body: jhelm.Body, sigma: Any = None) -> Array:
        method = jhelm.Hodograph()
        return jhelm.solve(body, cavitation_number=sigma, method=method).drag_coefficient

    cases = {
        "σ, on a circle": (lambda sigma: drag(jhelm.Circle(), sigma), 0.3),
        "σ and the angle of a wedge": (lambda p: drag(jhelm.Wedge(p[1]), p[0]), [0.3, 30.0]),
        "50 profile points": (lambda p: drag(jhelm.Profile(*p)), [-2 * np.cos(t), np.sin(t)]),
    }
    for name, (function, values) in cases.items():
        point = jax.device_put(np.array(values))
        pair = {"value": jax.jit(function), "both": jax.jit(jax.value_and_grad(function))}
        calls = {key: jax.tree_util.Partial(compiled, point) for key, compiled in pair.items()}
        value, both = best_times(calls, repeats=200).values()
        print(f"{name}: value {value * 1e6:.0f} µs, with its gradient {both / value:.2f}×")


def main() -> None:
    """Time a first solve, then the sweeps, then the gradients."""

    def whole_flow() -> jhelm.Flow:
        return jhelm.solve(jhelm.Circle(), method=jhelm.Hodograph())

    start = time.perf_counter()
    whole_flow()
    first, later = time.perf_counter() - start, best_times({"flow": whole_flow})["flow"]
    print(f"a whole flow with its field: {first:.1f} s the first time, then {later * 1e3:.1f} ms")
    compare_sweeps()
    compare_gradients()


if __name__ == "__main__":
    main()
