"""The few operations that NumPy and JAX spell differently.

A profile is fitted by one piece of code on either: plain numbers stay on the host, where a new
number of points compiles nothing, and traced ones go through JAX.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.checks import is_traced, known
from jhelm.runtime.products import matmul

Values = Any
"""A NumPy array or a traced JAX one."""


def namespace(*values: Any) -> Any:
    """`jax.numpy` if any value is traced, else `numpy`."""
    return jnp if any(is_traced(value) for value in values) else np


def frozen(value: Values) -> Values:
    """The value without its derivatives."""
    return jax.lax.stop_gradient(value) if is_traced(value) else value


def settled(value: Values) -> Values:
    """The value without its derivatives, and on the host unless `jit` or `vmap` hides it."""
    return frozen(value) if known(value) is None else known(value)


def repeat(xp: Any, count: int, step: Callable[[Any], Any], state: Any) -> Any:
    """Apply a step this many times, compiling it once."""
    if xp is jnp:
        return jax.lax.fori_loop(0, count, lambda _, state: step(state), state)
    for _ in range(count):
        state = step(state)
    return state


def search(knots: Values, at: Values, side: Any = "left") -> Values:
    """`searchsorted`. Comparing all pairs is quicker to compile and to run while they are few."""
    if namespace(knots, at) is np:
        return np.searchsorted(knots, at, side)
    method = "compare_all" if knots.size * at.size < 50_000 else "scan"
    return jnp.searchsorted(knots, at, side, method=method)


def products(left: Values, right: Values) -> Values:
    """Many small matrix products. XLA fuses the sum where it would call a library for each."""
    if namespace(left, right) is np:
        return left @ right
    return sum(left[..., k, None] * right[..., None, k, :] for k in range(left.shape[-1]))


def running_sum(values: Values) -> Values:
    """0 and the partial sums: (n + 1,). A short one compiles far sooner as one product."""
    xp = namespace(values)
    if xp is jnp and len(values) <= 256:
        return matmul(np.tri(len(values) + 1, len(values), -1), values)
    return xp.concatenate([xp.zeros(1), xp.cumsum(values)])


def sum_by(labels: Values, values: Values, count: int) -> Values:
    """The sums (count, k) of the rows of values (n, k) that share each label (n,)."""
    if namespace(labels, values) is jnp:
        return jax.ops.segment_sum(values, labels, count)
    return np.stack([np.bincount(labels, column, count) for column in values.T], axis=1)


def smooth_step(value: Values) -> Values:
    """0 below 0, 1 above 1, and 10v³ − 15v⁴ + 6v⁵ between: two continuous derivatives."""
    v = namespace(value).clip(value, 0.0, 1.0)
    return v**3 * (10 - 15 * v + 6 * v**2)


def solve_banded(bands: Values, apply: Callable[[Values], Values], right: Values) -> Values:
    """Solve positive definite systems A u = right (m, k), with A[i, i − j] = bands[i, j] (m, w, k).

    `apply` multiplies by A, and the solution's derivatives come from it alone. One step of
    refinement removes the rounding of the factors.
    """
    traced = namespace(bands, right) is jnp
    substitute = _traced_factors(bands) if traced else _host_factors(bands)

    def refined(apply: Callable[[Values], Values], right: Values) -> Values:
        return repeat(
            namespace(bands, right), 2, lambda u: u + substitute(right - apply(u)), 0 * right
        )

    if traced:
        return jax.lax.custom_linear_solve(apply, right, refined, symmetric=True)
    return refined(apply, right)


def _host_factors(bands: np.ndarray) -> Callable[[Values], Values]:
    import scipy.linalg  # slow to import, for bodies that need no fit

    width = bands.shape[1]
    upper = np.nan_to_num(bands[:, ::-1].T)
    padded = [np.roll(upper[:, width - 1 - j], -j, axis=1) for j in range(1, width)]
    full = np.concatenate([upper, np.stack(padded, axis=1)], axis=1)

    def substitute(right: np.ndarray) -> np.ndarray:
        columns = [
            scipy.linalg.solve_banded((width - 1, width - 1), matrix, column, check_finite=False)
            for matrix, column in zip(full, right.T, strict=True)
        ]
        return np.stack(columns, axis=1)

    return substitute


def _traced_factors(bands: Values) -> Callable[[Values], Values]:
    """A = L D Lᵀ by a scan over rows. LAPACK has no banded routine in JAX."""
    reach, systems = bands.shape[1] - 1, bands.shape[2]
    identity = np.repeat(np.eye(reach + 1)[:, :, None], systems, axis=2)

    def eliminate(window: Values, row: Values) -> tuple[Values, tuple[Values, Values]]:
        # The window holds what is left of the last rows; the new row completes its first column.
        top = jnp.concatenate([window, row[:-1, None]], axis=1)
        block = jnp.concatenate([top, row[None]])
        multipliers = block[1:, 0] / block[0, 0]
        return block[1:, 1:] - multipliers[:, None] * block[0, 1:], (block[0, 0], multipliers)

    rows = jnp.concatenate([bands[:, ::-1], np.repeat(identity[-1:], reach, axis=0)])
    _, (pivots, lower) = jax.lax.scan(eliminate, identity[1:, 1:], rows)
    pivots, lower = pivots[reach:], lower[reach:]

    def forward(owed: Values, row: tuple[Values, Values]) -> tuple[Values, Values]:
        value = row[0] - owed[0]
        return jnp.concatenate([owed[1:], jnp.zeros_like(owed[:1])]) + row[1] * value, value

    def backward(later: Values, row: tuple[Values, Values]) -> tuple[Values, Values]:
        value = row[0] - jnp.sum(row[1] * later, axis=0)
        return jnp.concatenate([value[None], later[:-1]]), value

    def substitute(right: Values) -> Values:
        zeros = jnp.zeros((reach, systems))
        halfway = jax.lax.scan(forward, zeros, (right, lower))[1] / pivots
        return jax.lax.scan(backward, zeros, (halfway, lower), reverse=True)[1]

    return substitute
