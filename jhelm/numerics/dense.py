"""Small dense systems, by Gauss–Jordan elimination with partial pivoting.

With LAPACK's solve in its place, XLA fails to compile a sweep of foils that has gradients.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array


def solve_dense(matrix: Array, columns: Array) -> Array:
    """x (n, k) with matrix (n, n) times x = columns (n, k)."""
    index = np.arange(len(matrix))

    def eliminate(column: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        table, entries, rows, is_used = state
        row = jnp.argmax(jnp.where(is_used, -1.0, jnp.abs(entries)))
        pivot = table[row] / entries[row]
        table = jnp.where((index == row)[:, None], pivot, table - entries[:, None] * pivot)
        following = jax.lax.dynamic_index_in_dim(table, column + 1, 1, keepdims=False)
        return table, following, jnp.where(index == column, row, rows), is_used | (index == row)

    # Rows of like size, or the choice of pivots would mean nothing.
    table = jnp.hstack([matrix, columns]) / jnp.max(jnp.abs(matrix), axis=1, keepdims=True)
    start = (table, table[:, 0], jnp.zeros(index.size, int), jnp.zeros(index.size, bool))
    table, _, rows, _ = jax.lax.fori_loop(0, index.size, eliminate, start)
    return table[rows, index.size :]


def dense_solvers(*_: Any) -> tuple[Callable[..., Array], Callable[..., Array]]:
    """The `solvers` of an `implicit_root` that has few enough unknowns to write its matrix out."""
    return _solve_linear_map, _solve_linear_map


def _solve_linear_map(matrix: Callable[[Array], Array], rhs: Array) -> Array:
    return solve_dense(jax.vmap(matrix, out_axes=1)(jnp.eye(rhs.size)), rhs[:, None])[:, 0]
