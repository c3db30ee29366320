"""Positive definite banded systems, by LAPACK on the host and by scans under tracing."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.runtime.arrays import Values, is_host
from jhelm.runtime.control import repeat


def solve_banded(bands: Values, apply: Callable[[Values], Values], right: Values) -> Values:
    """Solve positive definite systems A u = right (m, k), with A[i, i − j] = bands[i, j] (m, w, k).

    `apply` multiplies by A, and the solution's derivatives come from it alone. One step of
    refinement removes the rounding of the factors.
    """
    traced = not is_host()
    substitute = _traced_factors(bands) if traced else _host_factors(bands)

    def refined(apply: Callable[[Values], Values], right: Values) -> Values:
        return repeat(2, lambda u: u + substitute(right - apply(u)), 0 * right)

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
