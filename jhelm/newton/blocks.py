"""A bordered block-tridiagonal matrix: its factorisation and solves.

The unknowns are a grid (M, N) and a few scalars. An equation of the grid's column j touches
columns j − 1 to j + 1 only: there, its three nearest rows and row 0, which holds the shape.
Row 0's own equation may reach rows 1 and 2 of its own column.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import scipy.linalg  # noqa: F401  # JAX's LAPACK, which must be loaded for its threads to be limited
from jaxtyping import Array

from jhelm.newton.levels import Window


class Vector(NamedTuple):
    """Unknowns or residuals: the grid (M, N) and the border (K,)."""

    grid: Array
    border: Array


class Jacobian(NamedTuple):
    """The matrix [[A, B], [C, D]]."""

    bands: Array  # (3, 4, M, N): A, by column j − 1, j, j + 1, then by row i − 1, i, i + 1, 0
    wall: Array  # (2, N): A's entries in row 0 for rows 1 and 2
    columns: Array  # (K, M, N): B
    rows: Array  # (K, 3, N): C, which reaches the first three rows only
    corner: Array  # (K, K): D


class Factors(NamedTuple):
    """The matrix after block elimination."""

    inverses: Array  # (N, M, M): the inverted pivot blocks of A
    lower: Array  # (N, 4, M): blocks left of the diagonal, as three bands and column 0
    upper: Array  # (N, 4, M): blocks right of it
    columns: Array  # (K, M, N): A⁻¹B
    rows: Array  # (K, 3, N): C
    corner: Array  # (K, K): (D − C A⁻¹ B)⁻¹


def factorise(jacobian: Jacobian, window: Window) -> Factors:
    """Block elimination along N, in O(N M³), of the part of the grid that a window selects."""
    lower, diagonal, upper = jacobian.bands[:, :, *window].transpose(0, 3, 1, 2)
    wall, rows = jacobian.wall[:, window[1]].T, jacobian.rows[:, :, window[1]]

    def eliminate(carried: Array, blocks: tuple[Array, ...]) -> tuple[Array, Array]:
        left, middle, reach, right = blocks
        inverse = invert(_as_dense(middle, reach) - _multiply(left, carried))
        return _multiply_transposed(right, inverse.T).T, inverse

    start = jnp.zeros((lower.shape[2],) * 2)
    inverses = jax.lax.scan(eliminate, start, (lower, diagonal, wall, upper))[1]
    columns = _sweep(inverses, lower, upper, jacobian.columns[:, *window].T).T
    corner = jacobian.corner - jnp.einsum("amn,bmn->ab", rows, columns[:, :3])
    return Factors(inverses, lower, upper, columns, rows, invert(corner))


def blank_factors(size: tuple[int, int], count: int) -> Factors:
    """Zeros in the shapes that `factorise` returns, to start a loop with."""
    across, along = size
    bands = (along, 4, across)
    border = [(count, across, along), (count, 3, along), (count, count)]
    return Factors(*map(jnp.zeros, [(along, across, across), bands, bands, *border]))


def solve(factors: Factors, window: Window, rhs: Vector) -> Vector:
    """x with J x = rhs inside the window, and 0 outside it."""
    grid = _sweep(factors.inverses, factors.lower, factors.upper, rhs.grid[window].T).T
    border = factors.corner @ (rhs.border - jnp.tensordot(factors.rows, grid[:3]))
    grid -= jnp.tensordot(border, factors.columns, 1)
    return Vector(jnp.zeros_like(rhs.grid).at[window].set(grid), border)


def solve_transposed(factors: Factors, window: Window, rhs: Vector) -> Vector:
    """x with Jᵀ x = rhs inside the window, and 0 outside it."""
    border = (rhs.border - jnp.tensordot(factors.columns, rhs.grid[window])) @ factors.corner
    grid = rhs.grid[window].at[:3].add(-jnp.tensordot(border, factors.rows, 1))
    left, right = jnp.roll(factors.upper, 1, axis=0), jnp.roll(factors.lower, -1, axis=0)
    grid = _sweep(factors.inverses, left, right, grid.T, transposed=True).T
    return Vector(jnp.zeros_like(rhs.grid).at[window].set(grid), border)


def length(vector: Vector) -> Array:
    """A norm in which the whole grid weighs as much as one scalar of the border."""
    return jnp.sqrt(jnp.mean(vector.grid**2) + jnp.sum(vector.border**2))


def invert(matrix: Array) -> Array:
    return jnp.linalg.inv(matrix)


def _as_dense(block: Array, wall: Array) -> Array:
    """A banded block (4, M), with row 0's two further entries, as a matrix (M, M)."""
    row, column = jnp.indices((block.shape[1],) * 2)
    places = [column == row - 1, column == row, column == row + 1, column == 0]
    banded = sum(
        jnp.where(place, band[:, None], 0.0) for place, band in zip(places, block, strict=True)
    )
    return banded + jnp.where(row == 0, jnp.pad(wall, (1, len(row) - 3)), 0.0)


def _shift(values: Array, by: int) -> Array:
    """values[i − by] along axis 0, with zeros beyond the ends."""
    return jax.lax.pad(values, 0.0, [(by, -by, 0)] + [(0, 0, 0)] * (values.ndim - 1))


def _multiply(block: Array, values: Array) -> Array:
    """A banded block (4, M) times values (M, ...)."""
    below, centre, above, first = block.reshape(block.shape + (1,) * (values.ndim - 1))
    banded = below * _shift(values, 1) + centre * values + above * _shift(values, -1)
    return banded + first * values[0]


def _multiply_transposed(block: Array, values: Array) -> Array:
    """The transpose of a banded block (4, M) times values (M, ...)."""
    below, centre, above, _ = block.reshape(block.shape + (1,) * (values.ndim - 1))
    banded = _shift(below * values, -1) + centre * values + _shift(above * values, 1)
    is_first = (jnp.arange(len(values)) == 0).reshape(centre.shape)
    return banded + jnp.where(is_first, block[3] @ values, 0.0)


def _sweep(
    inverses: Array, left: Array, right: Array, rhs: Array, transposed: bool = False
) -> Array:
    """Forward and back substitution for right sides (N, M, ...)."""
    multiply = _multiply_transposed if transposed else _multiply

    def divide(inverse: Array, values: Array) -> Array:
        return values @ inverse if transposed else inverse @ values

    def forward(before: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        inverse, block, source = row
        here = divide(inverse, source - multiply(block, before))
        return here, here

    def back(after: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        inverse, block, partial = row
        here = partial - divide(inverse, multiply(block, after))
        return here, here

    zero = jnp.zeros_like(rhs[0])
    partial = jax.lax.scan(forward, zero, (inverses, left, rhs))[1]
    return jax.lax.scan(back, zero, (inverses, right, partial), reverse=True)[1]
