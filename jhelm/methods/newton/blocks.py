"""A bordered block-tridiagonal matrix: its product, its factorisation and its direct solve.

The unknowns are a grid (M, N) and a few scalars. An equation of the grid's column j touches
columns j − 1 to j + 1 only: there, its three nearest rows and row 0, which holds the shape.
Row 0's own equation may reach rows 1 and 2 of its own column.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jhelm.arrays import Array, by_platform, einsum, in_turn_on_a_cpu, matmul, tensordot

_BLOCK = 8  # the columns that a GPU goes through before it tells the host whether to go on
_invert = in_turn_on_a_cpu(jnp.linalg.inv)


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


class BlockFactors(NamedTuple):
    """The matrix after block elimination of the grid's columns in `span`."""

    inverses: Array  # (N, M, M): the inverted pivot blocks of A
    lower: Array  # (N, 4, M): blocks left of the diagonal, as three bands and column 0
    upper: Array  # (N, 4, M): blocks right of it
    columns: Array  # (K, M, N): A⁻¹B
    rows: Array  # (K, 3, N): C
    corner: Array  # (K, K): (D − C A⁻¹ B)⁻¹
    span: Array  # (2,): the first column, and one past the last


def dot(one: Vector, other: Vector) -> Array:
    """An inner product in which the whole grid weighs as much as one scalar of the border."""
    grids = matmul(one.grid.ravel(), other.grid.ravel())
    return grids / one.grid.size + matmul(one.border, other.border)


def multiply(jacobian: Jacobian, x: Vector) -> Vector:
    """J x."""
    across, along = x.grid.shape
    padded = jnp.pad(x.grid, 1)
    grid = sum(column * value for column, value in zip(jacobian.columns, x.border, strict=True))
    for side in range(3):
        rows = [padded[first : first + across, side : side + along] for first in range(3)]
        for band, values in enumerate([*rows, rows[1][:1]]):
            grid += jacobian.bands[side, band] * values
    wall = jnp.pad((jacobian.wall * x.grid[1:3]).sum(axis=0)[None], ((0, across - 1), (0, 0)))
    border = _on_grid(jacobian.rows, x.grid[:3]) + matmul(jacobian.corner, x.border)
    return Vector(grid + wall, border)


def factorise(jacobian: Jacobian, span: Array) -> BlockFactors:
    """Block elimination along N, in O(N M³). The span may be traced, and sets the work done."""
    lower, diagonal, upper = jacobian.bands.transpose(0, 3, 1, 2)
    along, _, across = lower.shape

    def eliminate(carried: Array, blocks: tuple[Array, ...]) -> tuple[Array, Array]:
        left, middle, reach, right = blocks
        inverse = _invert(_as_dense(middle, reach) - _multiply(left, carried))
        return _multiply_transposed(right, inverse.T).T, inverse

    blocks = (lower, diagonal, jacobian.wall.T, upper)
    inverses = _scan(eliminate, blocks, jnp.zeros((along, across, across)), span)
    columns = _sweep(inverses, lower, upper, jacobian.columns.T, span).T
    corner = jacobian.corner - einsum("amn,bmn->ab", jacobian.rows, columns[:, :3])
    return BlockFactors(inverses, lower, upper, columns, jacobian.rows, _invert(corner), span)


def solve(factors: BlockFactors, rhs: Vector) -> Vector:
    """x with J x = rhs in the factors' span of columns, and 0 outside it."""
    grid = _sweep(factors.inverses, factors.lower, factors.upper, rhs.grid.T, factors.span).T
    border = matmul(factors.corner, rhs.border - _on_grid(factors.rows, grid[:3]))
    return Vector(grid - tensordot(border, factors.columns), border)


def solve_transposed(factors: BlockFactors, rhs: Vector) -> Vector:
    """The same with Jᵀ."""
    border = matmul(rhs.border - _on_grid(factors.columns, rhs.grid), factors.corner)
    grid = rhs.grid.at[:3].add(-tensordot(border, factors.rows))
    left, right = jnp.roll(factors.upper, 1, axis=0), jnp.roll(factors.lower, -1, axis=0)
    grid = _sweep(factors.inverses, left, right, grid.T, factors.span, transposed=True).T
    return Vector(grid, border)


def _on_grid(weights: Array, grid: Array) -> Array:
    """The sums (K,) of a grid (M, N) times each of the weights (K, M, N)."""
    return einsum("kmn,mn->k", weights, grid)


def _as_dense(block: Array, wall: Array) -> Array:
    """A banded block (4, M), with row 0's two further entries, as a matrix (M, M)."""
    row, column = jnp.indices((block.shape[1],) * 2)
    places = [column == row - 1, column == row, column == row + 1, column == 0]
    pairs = zip(places, block, strict=True)
    banded = sum(jnp.where(place, band[:, None], 0.0) for place, band in pairs)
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
    return banded + jnp.where(is_first, matmul(block[3], values), 0.0)


def _sweep(
    inverses: Array, left: Array, right: Array, rhs: Array, span: Array, transposed: bool = False
) -> Array:
    """Forward and back substitution for right sides (N, M, ...)."""
    multiply = _multiply_transposed if transposed else _multiply

    def divide(inverse: Array, values: Array) -> Array:
        return matmul(values, inverse) if transposed else matmul(inverse, values)

    def forward(before: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
        inverse, block, source = row
        here = divide(inverse, source - multiply(block, before))
        return here, here

    def back(after: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
        inverse, block, partial = row
        here = partial - divide(inverse, multiply(block, after))
        return here, here

    partial = _scan(forward, (inverses, left, rhs), jnp.zeros_like(rhs), span)
    return _scan(back, (inverses, right, partial), jnp.zeros_like(rhs), span, reverse=True)


def _scan(
    step: Callable[..., Any], rows: tuple, blank: Array, span: Array, reverse: bool = False
) -> Array:
    """The outputs of a `lax.scan` from zeros, over a traced span only, written into `blank`.

    The host waits for a GPU at each test of a loop whose length it does not know. So a GPU takes
    the rows in blocks of known length, and drops what it makes of those past the span's end.
    """
    step = jax.jit(step)  # so that it is traced once for both platforms

    def once(count: Array, state: tuple[Array, Array], may_overrun: bool = False) -> Any:
        at = span.sum() - 1 - count if reverse else count

        def read(array: Array) -> Array:
            return jax.lax.dynamic_index_in_dim(array, at, 0, False, allow_negative_indices=False)

        carried, output = step(state[0], [*map(read, rows)])
        if may_overrun:
            output = jnp.where(count < span[1], output, read(state[1]))
        store = jax.lax.dynamic_update_index_in_dim
        return carried, store(state[1], output, at, 0, allow_negative_indices=False)

    def block(index: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        first = span[0] + _BLOCK * index
        return jax.lax.fori_loop(0, _BLOCK, lambda k, now: once(first + k, now, True), state)

    return by_platform(
        None,
        (blank[0], blank),
        cpu=lambda start: jax.lax.fori_loop(span[0], span[1], once, start)[1],
        gpu=lambda start: jax.lax.fori_loop(0, -((span[0] - span[1]) // _BLOCK), block, start)[1],
    )
