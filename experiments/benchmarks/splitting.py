"""One splitting step beside the same in NumPy and LAPACK, and in C, with all factors reused.

Each figure is the median of five runs, and each run takes the best of several calls.
"""

from statistics import median

import jax
import jax.numpy as jnp
import numpy as np

from experiments.benchmarks.c_splitting import c_steps
from experiments.benchmarks.numpy_relaxation import Laplace
from experiments.benchmarks.timing import best_times
from jhelm.methods.mapped.splitting import Sweeps, factor_sweeps, splitting_step
from jhelm.methods.mapped.system import System
from jhelm.methods.relaxation.kernels import as_one_kernel
from jhelm.methods.relaxation.plane import Plane, laplace_system, parabolic_grid

STEPS = 400  # enough that the cost of the call itself does not count
RUNS = 5


def take_steps(system: System, sweeps: Sweeps, inner: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Steps in a compiled loop, as the solver takes them, each with its max |δ|."""
    return jax.lax.scan(lambda psi, _: splitting_step(system, sweeps, psi), inner, length=STEPS)


def factor_and_step(system: System, dts: jax.Array, inner: jax.Array) -> tuple[jax.Array, ...]:
    """The same with a factorisation before every step, as in an accelerated run."""
    return jax.lax.scan(
        lambda psi, dt: splitting_step(system, factor_sweeps(system, dt), psi), inner, dts
    )


def compare(mesh: tuple[int, int]) -> None:
    """Time both on a circle with a wake, from ψ̄ = 0, and check that they agree."""
    grid = jax.jit(parabolic_grid, static_argnums=0)(mesh, np.array(mesh), 10.0, 25.0)
    tau = np.asarray(grid.xi)
    shape = np.maximum(np.sqrt(np.maximum(2 - tau**2, 0)), 0.9 / np.maximum(tau, 1.2) ** 2)
    system = jax.jit(laplace_system)(Plane(grid, jnp.asarray(shape)))
    inputs = system, jax.jit(factor_sweeps)(system, 0.5), jnp.zeros(mesh[::-1])
    baseline = Laplace(mesh[0], 10.0, tau, True, 0.5)
    baseline.prepare(shape, -shape * tau)

    def with_numpy() -> list[float]:
        baseline.psi[:] = 0.0
        return [baseline.step() for _ in range(STEPS)]

    ours, plain = jax.jit(as_one_kernel(take_steps)), jax.jit(take_steps)
    anew, dts = jax.jit(as_one_kernel(factor_and_step)), jnp.full(STEPS, 0.5)
    contenders = {
        "NumPy and LAPACK": with_numpy,
        "ours": lambda: ours(*inputs),
        "ours, without the one-kernel marks": lambda: plain(*inputs),
        "ours, factored anew for each step": lambda: anew(system, dts, inputs[2]),
    }
    if in_c := c_steps(system, 0.5, STEPS):
        contenders["C, without pivoting"] = in_c
        np.testing.assert_allclose(in_c(), ours(*inputs)[0], atol=1e-9)
    runs = [best_times(contenders, repeats=8) for _ in range(RUNS)]
    np.testing.assert_allclose(ours(*inputs)[0][1:-1, 1:-1], baseline.psi, atol=1e-9)
    print(f"{mesh[0]}x{mesh[1]}, one step, median of {RUNS} runs")
    for name in contenders:
        seconds = median(run[name] for run in runs)
        ratio = median(run["NumPy and LAPACK"] / run[name] for run in runs)
        print(f"  {name:36} {seconds / STEPS * 1e6:7.1f} µs {ratio:5.1f}×")
    if in_c:
        ratios = [run["ours"] / run["C, without pivoting"] for run in runs]
        print(f"  ours over C: {median(ratios):.2f} (from {min(ratios):.2f} to {max(ratios):.2f})")


if __name__ == "__main__":
    compare((41, 68))
    compare((101, 201))
