"""An approximate inverse of the Jacobian, whose time and memory go as the number of nodes.

Cells are long in either direction, in different places. So the rows are halved again and again,
while every column is kept, and each row is relaxed as a whole. The last few dozen rows are solved
directly, with the shape and the border. Each coarser matrix is Pᵀ A P, for linear interpolation P.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, einsum, in_turn_on_a_cpu
from . import blocks
from .blocks import BlockFactors, Jacobian, Vector, dot
from .equations import Case
from .jacobian import assemble
from .mesh import Layout, Mesh

# Rows at the wall already lie far apart for their height, and the wall's equations read them.
_KEPT_ROWS = 8
_NEAR = np.arange(-1, 2)
_REDUCTION = 0.1  # the last cycle's correction over the first's
_MOST_CYCLES = 40


class Tier(NamedTuple):
    """One matrix, and the interpolation to its rows from the next one's."""

    matrix: Jacobian
    hats: Array  # (m, coarse m): P


class Hierarchy(NamedTuple):
    """W J and its coarser forms. The weights W make the field's equations nearly symmetric.

    A coarse mesh of the ladder fits in a lower tier, and passes over the first `skipped`.
    """

    tiers: list[Tier]
    bottom: BlockFactors
    weights: Array  # (M, N): W, which is 0 at spare nodes
    bottom_weights: Array  # taken off again there, since pivoting needs rows of like size
    skipped: Array


def coarse_rows(count: int) -> np.ndarray:
    """The rows, out of this many, that the next tier has."""
    return np.r_[:_KEPT_ROWS, _KEPT_ROWS : count - 1 : 2, count - 1]


def build(jacobian: Jacobian, mesh: Mesh, real: Array, depth: int, skipped: Array) -> Hierarchy:
    """The tiers for the nodes that are `real` (M, N), with `depth` halvings."""
    weights = _weights(mesh)
    unit = np.zeros((3, 4, 1, 1))
    unit[1, 1] = 1.0
    matrix = jacobian._replace(
        bands=weights * jnp.where(real, jacobian.bands, unit),
        wall=jacobian.wall * real[0],
        columns=weights * jnp.where(real, jacobian.columns, 0.0),
    )
    tiers, eta, scale = [], mesh.eta, weights
    for tier in range(depth):
        kept = coarse_rows(len(eta))
        rows = jnp.where(tier < skipped, np.arange(len(kept)), kept)
        tiers.append(Tier(matrix, _hats(eta, eta[rows])))
        matrix = jax.lax.cond(tier < skipped, _cut, _coarsen, tiers[-1])
        eta, scale = eta[rows], scale[rows]
    matrix = matrix._replace(bands=matrix.bands / scale, columns=matrix.columns / scale)
    first = jnp.argmax(real[0])
    bottom = blocks.factorise(matrix, jnp.stack([first, first + real[0].sum()]))
    return Hierarchy(tiers, bottom, weights * real, scale, skipped)


def _weights(mesh: Mesh) -> Array:
    """Each cell's height, times the diagonal that its equation was divided by. Row 0 keeps 1."""
    height, width = (jnp.pad(jnp.diff(nodes), 1, "edge") for nodes in (mesh.eta, mesh.tau))
    diagonal = 1 / (height[1:] * height[:-1])[:, None] + 1 / (width[1:] * width[:-1])
    return ((height[1:] + height[:-1])[:, None] * diagonal).at[0].set(1.0)


def _hats(eta: Array, coarse: Array) -> Array:
    """The hat function of each coarse row, at the rows η: (m, coarse m)."""
    gaps, offset = jnp.pad(jnp.diff(coarse), 1, constant_values=1.0), eta[:, None] - coarse
    return jnp.maximum(1 - jnp.maximum(offset / gaps[1:], -offset / gaps[:-1]), 0.0)


def _entries(hats: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
    """P at these places, and 0 at those up to two past its edges."""
    return jnp.pad(hats, 2).at[rows + 2, columns + 2].get(mode="promise_in_bounds")


def _rows(values: Array, rows: Any) -> Array:
    return jnp.take(values, rows, axis=-2, mode="clip")


def _gathered(shares: Array, values: Array, near: np.ndarray) -> Any:
    """The sum of each share (k, rows) times the row of the values that is `near` (k, rows)."""
    pairs = zip(shares, near, strict=True)
    return sum(share[:, None] * _rows(values, rows) for share, rows in pairs)


def _restrict(hats: Array, values: Array) -> Array:
    """Pᵀ times values (..., m, N)."""
    near = coarse_rows(len(hats)) + _NEAR[:, None]
    return _gathered(_entries(hats, near, np.arange(hats.shape[1])), values, near)


def _interpolate(hats: Array, values: Array) -> Array:
    """P times values (coarse m, N)."""
    row = np.arange(len(hats))
    near = np.searchsorted(coarse_rows(len(hats)), row) - np.arange(2)[:, None]
    return _gathered(_entries(hats, row, near), values, near)


def _coarsen(tier: Tier) -> Jacobian:
    """Pᵀ A P."""
    matrix, hats = tier
    coarse = np.arange(hats.shape[1])
    near = coarse_rows(len(hats)) + _NEAR[:, None]
    # By coarse band, fine row, fine band and coarse row.
    reached = _entries(hats, near[:, None] + _NEAR[:, None], coarse + _NEAR[:, None, None, None])
    shares = _entries(hats, near, coarse)[:, None] * reached
    bands = einsum("crfi,sfrin->scin", shares, _rows(matrix.bands[:, :3], near))
    bands = jnp.concatenate([bands, _restrict(hats, matrix.bands[:, 3:])], axis=1)
    return matrix._replace(bands=bands, columns=_restrict(hats, matrix.columns))


def _cut(tier: Tier) -> Jacobian:
    """The rows that fit in the next tier."""
    matrix, count = tier.matrix, tier.hats.shape[1]
    return matrix._replace(bands=matrix.bands[:, :, :count], columns=matrix.columns[:, :count])


def residual(matrix: Jacobian, x: Vector, rhs: Vector, transposed: bool) -> Vector:
    """rhs less the matrix, or its transpose, times x."""
    times = partial(blocks.multiply, matrix)
    product = jax.linear_transpose(times, x)(x)[0] if transposed else times(x)
    return jax.tree.map(jnp.subtract, rhs, product)


def cycle(hierarchy: Hierarchy, rhs: Vector, transposed: bool, tier: int = 0) -> Vector:
    """Nearly x with W J x = rhs: relax, and leave what remains to the next tier."""
    if tier == len(hierarchy.tiers):
        if transposed:
            grid, border = blocks.solve_transposed(hierarchy.bottom, rhs)
            return Vector(grid / hierarchy.bottom_weights, border)
        weighted = rhs._replace(grid=rhs.grid / hierarchy.bottom_weights)
        return blocks.solve(hierarchy.bottom, weighted)
    (matrix, hats), skip = hierarchy.tiers[tier], tier < hierarchy.skipped
    fine, coarse = hats.shape

    def descend() -> tuple[Array, Vector]:
        relaxed, (grid, border) = _relax(matrix, rhs, transposed)
        return relaxed, Vector(_restrict(hats, grid), border)

    passed = rhs._replace(grid=rhs.grid[:coarse])
    relaxed, left = jax.lax.cond(skip, lambda: (jnp.zeros_like(rhs.grid), passed), descend)
    grid, border = cycle(hierarchy, left, transposed, tier + 1)
    spare = ((0, fine - coarse), (0, 0))
    grid = jax.lax.cond(
        skip, lambda: jnp.pad(grid, spare), lambda: relaxed + _interpolate(hats, grid)
    )
    return Vector(grid, border)


@in_turn_on_a_cpu
def _solve_lines(lower: Array, diagonal: Array, upper: Array, rhs: Array) -> Array:
    """Tridiagonal systems (lines, N), joined end to end so that LAPACK is given no batch."""
    bands = lower.ravel(), diagonal.ravel(), upper.ravel()
    return jax.lax.linalg.tridiagonal_solve(*bands, rhs.reshape(-1, 1)).reshape(rhs.shape)


def _relax(matrix: Jacobian, rhs: Vector, transposed: bool) -> tuple[Array, Vector]:
    """Solve the even rows and then the odd ones, each along τ: the grid, and the residual left."""
    lower, diagonal, upper = matrix.bands[:, 1]
    if transposed:
        lower, upper = jnp.roll(upper, 1, axis=1), jnp.roll(lower, -1, axis=1)
    count = len(diagonal)

    def one_colour(state: tuple[Array, Vector], rows: Any) -> tuple[tuple[Array, Vector], None]:
        grid, left = state
        change = _solve_lines(*(_rows(each, rows) for each in (lower, diagonal, upper, left.grid)))
        offset = jnp.arange(count) - rows[0]
        is_solved = (offset >= 0) & (offset % 2 == 0)
        grid += jnp.where(is_solved[:, None], _rows(change, offset // 2), 0)
        left = residual(matrix, Vector(grid, jnp.zeros_like(rhs.border)), rhs, transposed)
        return (grid, left), None

    colours = np.arange(2, count, 2) + np.arange(2)[:, None]
    return jax.lax.scan(one_colour, (jnp.zeros_like(rhs.grid), rhs), colours)[0]


def prepare(case: Case, layout: Layout, unknowns: Vector, level: Array, levels: int) -> Hierarchy:
    """The Jacobian on one of this many levels, ready for `solve`."""
    real = (layout.spare_rows == 0)[:, None] & (layout.spare_columns == 0)
    return build(*assemble(case, layout, unknowns), real, levels - 1, levels - 1 - level)


def solve(hierarchy: Hierarchy, rhs: Vector, transposed: bool = False) -> Vector:
    """x with J x = rhs, or Jᵀ x = rhs, to a few per cent; 0 at the spare nodes.

    Cycles alone are slow where the cells are skewed. Anderson's acceleration mixes the last two so
    as to leave the least correction. On the coarsest level one cycle is exact.
    """
    weights, matrix = hierarchy.weights, hierarchy.tiers[0].matrix
    real, exact = weights > 0, hierarchy.skipped == len(hierarchy.tiers)
    rhs = rhs._replace(grid=jnp.where(real, rhs.grid * (1.0 if transposed else weights), 0.0))

    def improve(state: tuple[Any, ...]) -> tuple[Any, ...]:
        x, last_step, last_end, first, _, count = state
        left = jax.lax.cond(count == 0, lambda: rhs, lambda: residual(matrix, x, rhs, transposed))
        step = cycle(hierarchy, left, transposed)
        step = step._replace(grid=jnp.where(real, step.grid, 0.0))
        end, change = _mix(x, step, 1.0), _mix(step, last_step, -1.0)
        along, square, size = dot(step, change), dot(change, change), dot(step, step)
        share = jnp.where((count > 0) & (square > 0), along / square, 0.0)
        x = _mix(end, _mix(last_end, end, -1.0), share)
        first = jnp.where(count == 0, size, first)
        again = (size - share * along > _REDUCTION**2 * first) & ~exact & (count < _MOST_CYCLES)
        return x, step, end, first, again, count + 1

    zero = jax.tree.map(jnp.zeros_like, rhs)
    start = (zero, zero, zero, jnp.zeros(()), jnp.array(True), 0)
    x = jax.lax.while_loop(lambda state: state[4], improve, start)[0]
    return x._replace(grid=x.grid * weights) if transposed else x


def _mix(vector: Vector, other: Vector, factor: Any) -> Vector:
    return Vector(*(one + factor * two for one, two in zip(vector, other, strict=True)))
