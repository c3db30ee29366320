"""The Jacobian as a bordered block-tridiagonal matrix: assembly, factorisation and solves.

The unknowns are a grid (M, N) and a few scalars. An equation of the grid's column j touches
columns j − 1 to j + 1 only: there, its three nearest rows and row 0, which holds the shape.
Row 0's own equation may reach rows 1 and 2 of its own column.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array


class Vector(NamedTuple):
    """Unknowns or residuals: the grid (M, N) and the border (K,)."""

    grid: Array
    border: Array


class Factors(NamedTuple):
    """The matrix [[A, B], [C, D]] after block elimination."""

    inverses: Array  # (N, M, M): the inverted pivot blocks of A
    lower: Array  # (N, 4, M): blocks left of the diagonal, as three bands and column 0
    upper: Array  # (N, 4, M): blocks right of it
    columns: Array  # (K, M, N): A⁻¹B
    rows: Array  # (K, M, N): C
    corner: Array  # (K, K): (D − C A⁻¹ B)⁻¹


def factorise(equations: Callable[[Vector], Vector], at: Vector) -> Factors:
    """Assemble the Jacobian of the equations and eliminate along N, in O(N M³)."""
    linear = jax.linearize(equations, at)[1]
    (lower, diagonal, upper), columns, corner = _probe(linear, at)
    border_of_grid = jax.linear_transpose(lambda grid: linear(_only(grid, at)).border, at.grid)
    (rows,) = jax.vmap(border_of_grid)(jnp.eye(at.border.size))
    lower, upper = _as_bands(lower), _as_bands(upper)

    def eliminate(carried: Array, blocks: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        left, middle, right = blocks
        inverse = invert(_as_dense(middle) - _multiply(left, carried))
        return _multiply_transposed(right, inverse.T).T, inverse

    across = at.grid.shape[0]
    inverses = jax.lax.scan(eliminate, jnp.zeros((across, across)), (lower, diagonal, upper))[1]
    columns = _sweep(inverses, lower, upper, columns.T).T
    corner = corner - jnp.einsum("amn,bmn->ab", rows, columns)
    return Factors(inverses, lower, upper, columns, rows, invert(corner))


def blank_factors(like: Vector) -> Factors:
    """Zeros in the shapes that `factorise` returns, to start a loop with."""
    (across, along), count = like.grid.shape, like.border.size
    bands, border = jnp.zeros((along, 4, across)), jnp.zeros((count, across, along))
    inverses = jnp.zeros((along, across, across))
    return Factors(inverses, bands, bands, border, border, jnp.zeros((count, count)))


def solve(factors: Factors, rhs: Vector) -> Vector:
    """x with J x = rhs."""
    grid = _sweep(factors.inverses, factors.lower, factors.upper, rhs.grid.T).T
    border = factors.corner @ (rhs.border - jnp.tensordot(factors.rows, grid))
    return Vector(grid - jnp.tensordot(border, factors.columns, 1), border)


def solve_transposed(factors: Factors, rhs: Vector) -> Vector:
    """x with Jᵀ x = rhs."""
    border = (rhs.border - jnp.tensordot(factors.columns, rhs.grid)) @ factors.corner
    grid = rhs.grid - jnp.tensordot(border, factors.rows, 1)
    left, right = jnp.roll(factors.upper, 1, axis=0), jnp.roll(factors.lower, -1, axis=0)
    return Vector(_sweep(factors.inverses, left, right, grid.T, transposed=True).T, border)


def invert(matrix: Array) -> Array:
    return jnp.linalg.inv(matrix)


def _only(grid: Array, like: Vector) -> Vector:
    return Vector(grid, jnp.zeros_like(like.border))


def _row_colours(across: int) -> np.ndarray:
    """Rows of one colour never meet in an equation; row 0 meets every row, so it has its own."""
    return np.where(np.arange(across) == 0, 3, np.arange(across) % 3)


def _probe(linear: Callable[[Vector], Vector], at: Vector) -> tuple[list[Array], Array, Array]:
    """A's three block diagonals, each (N, colour, M), then B (K, M, N) and D, in 12 + K products."""
    (across, along), count = at.grid.shape, at.border.size
    column = jnp.arange(along)
    colour = 4 * (column % 3) + jnp.asarray(_row_colours(across))[:, None]

    def product(seed: Array) -> Vector:
        return linear(Vector(1.0 * (colour == seed), 1.0 * (12 + jnp.arange(count) == seed)))

    grid, border = jax.vmap(product)(jnp.arange(12 + count))
    products = grid[:12].reshape(3, 4, across, along).transpose(0, 3, 1, 2)
    diagonals = [products[(column + side) % 3, column] for side in (-1, 0, 1)]
    return diagonals, grid[12:], border[12:].T


def _as_dense(block: Array) -> Array:
    """One block (colour, M) as a matrix (M, M)."""
    row, column = jnp.indices((block.shape[1],) * 2)
    banded = jnp.choose(column % 3, list(block[:3, :, None]), mode="clip")
    near = jnp.abs(jnp.maximum(row, 1) - column) <= 1
    return jnp.where(column == 0, block[3, :, None], jnp.where(near, banded, 0.0))


def _as_bands(blocks: Array) -> Array:
    """Blocks (N, colour, M) as (N, 4, M): each row's weights on i − 1, i, i + 1 and on 0."""
    row = np.arange(blocks.shape[2])
    colours = np.stack([(row - 1) % 3, row % 3, (row + 1) % 3, np.full_like(row, 3)])
    return jnp.take_along_axis(blocks, jnp.asarray(colours)[None], axis=1)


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
    return jnp.where(is_first, block[3] @ values, banded)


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
