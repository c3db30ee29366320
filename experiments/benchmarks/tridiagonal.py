"""Our tridiagonal solve beside `jax.lax.linalg.tridiagonal_solve`, at the size 101x201."""

import jax
import jax.numpy as jnp
import numpy as np

from experiments.benchmarks.timing import best_times
from jhelm import tridiagonal


def compare(rows: int, lines: int) -> None:
    """Time both on random systems that need pivoting, each in the layout that suits it."""
    lower, diagonal, upper, rhs = np.random.default_rng(0).normal(size=(4, rows, lines))
    lower[0] = upper[-1] = 0.0
    *bands, right = (jnp.asarray(array) for array in (lower, diagonal, upper, rhs))
    by_line = [band.T for band in bands] + [right.T[..., None]]
    factor, solve = jax.jit(tridiagonal.factor), jax.jit(tridiagonal.solve)
    theirs, factors = jax.jit(jax.lax.linalg.tridiagonal_solve), factor(*bands)
    np.testing.assert_allclose(solve(factors, right), theirs(*by_line)[..., 0].T, 1e-6, 1e-6)
    times = best_times(
        {
            "jax.lax.linalg.tridiagonal_solve": lambda: theirs(*by_line),
            "ours, factors reused": lambda: solve(factors, right),
            "ours, factor and solve": lambda: solve(factor(*bands), right),
        },
        repeats=300,
    )
    print(f"{lines} lines of {rows} rows")
    for name, seconds in times.items():
        ratio = times["jax.lax.linalg.tridiagonal_solve"] / seconds
        print(f"  {name:34} {seconds * 1e6:7.0f} µs {ratio:5.1f}×")


if __name__ == "__main__":
    compare(101, 201)
    compare(201, 101)
