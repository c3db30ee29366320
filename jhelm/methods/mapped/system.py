"""The discrete Laplace equation that the splitting scheme solves, on a padded mesh.

The unknowns are the values of ψ̄ at the interior nodes. They are held as `inner`, of shape (N, M),
with zeros on the border and in the padding; the boundary conditions are folded into the stencil.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from .differences import Coefficients, Weights, apply_operator, first_difference, second_difference


class Grid(NamedTuple):
    """Nodes η (M,) and ξ (N,), of which the first `across` and `along` are real.

    The wall lies midway between the first two η nodes, the outer boundary midway between the last
    two real ones. ψ̄ = 0 at the first ξ node; at the last, ∂ψ̄/∂ξ = 0 if `open_end`, else ψ̄ = 0.
    """

    eta: Array
    xi: Array
    across: Array
    along: Array
    open_end: Array


class System(NamedTuple):
    """The discrete equation Λ ψ̄ + source = 0 at the interior nodes (N − 2, M − 2)."""

    operator: Coefficients
    d_eta: Weights
    dd_eta: Weights
    d_xi: Weights
    dd_xi: Weights
    source: Array


def with_boundaries(grid: Grid, inner: Array, wall: Array, outer: ArrayLike) -> Array:
    """ψ̄ at every node (M, N), given its values (N,) on the wall and the outer boundary."""
    psi = inner.T
    row, column = jnp.arange(grid.eta.size)[:, None], jnp.arange(grid.xi.size)
    psi = jnp.where(grid.open_end & (column == grid.along - 1), psi[:, grid.along - 2, None], psi)
    psi = jnp.where(row == grid.across - 1, 2 * outer - psi[grid.across - 2], psi)
    return jnp.where(row == 0, 2 * wall - psi[1], psi)


def wall_derivative(grid: Grid, inner: Array, wall: Array) -> Array:
    """∂ψ̄/∂η on the wall (N,): the two-point difference across it."""
    last = jnp.arange(grid.xi.size) == grid.along - 1
    first_line = jnp.where(grid.open_end & last, inner[grid.along - 2, 1], inner[:, 1])
    return (first_line - wall) / ((grid.eta[1] - grid.eta[0]) / 2)


def assemble(
    grid: Grid, operator: Coefficients, wall: Array, outer: ArrayLike, mixing: Weights | None = None
) -> System:
    """The system of an operator whose coefficients vary with ξ alone, and `along` = 1.

    `mixing` replaces the weights of d/dξ in the mixed term.
    """
    rows, columns = grid.eta.size, grid.xi.size
    real_row = jnp.arange(1, rows - 1) < grid.across - 1
    real_column = jnp.arange(1, columns - 1) < grid.along - 1
    operator = Coefficients(*(jnp.where(real_column, term, 0.0) for term in operator))
    border = with_boundaries(grid, jnp.zeros((columns, rows)), wall, outer)
    source = apply_operator(operator, grid.eta, grid.xi, border, mixing)
    source = jnp.where(real_column[:, None] & real_row, source.T, 0.0)
    schemes = (first_difference, second_difference)
    d_eta, dd_eta = (_fold(scheme(grid.eta), grid.across, -1.0, -1.0) for scheme in schemes)
    in_xi = (mixing or first_difference(grid.xi), second_difference(grid.xi))
    d_xi, dd_xi = (_fold(weights, grid.along, 0.0, grid.open_end) for weights in in_xi)
    return System(operator, d_eta, dd_eta, d_xi, dd_xi, source)


def _fold(weights: Weights, count: Array, first: ArrayLike, last: ArrayLike) -> Weights:
    """Weights with each end node replaced by a multiple of its neighbour; zero in the padding."""
    node = jnp.arange(1, weights.centre.size + 1)
    centre = weights.centre + jnp.where(node == 1, first * weights.below, 0.0)
    centre += jnp.where(node == count - 2, last * weights.above, 0.0)
    return Weights(
        jnp.where((node > 1) & (node < count - 1), weights.below, 0.0),
        jnp.where(node < count - 1, centre, 0.0),
        jnp.where(node < count - 2, weights.above, 0.0),
    )


def residual(system: System, inner: Array) -> Array:
    """Λ ψ̄ + source at the interior nodes (N − 2, M − 2): zero in the padding."""
    tables = (system.operator[1:], system.d_xi, system.dd_xi)
    (across, mixed, drift), d_xi, dd_xi = jax.tree.map(lambda table: table[:, None], tables)
    shear = Weights(mixed * d_xi.below, mixed * d_xi.centre + drift, mixed * d_xi.above)
    # By neighbour in η, then in ξ. With no array in between, a CPU does it all in one pass.
    near = [
        [rows[:-2], rows[1:-1], rows[2:]] for rows in (inner[:, :-2], inner[:, 1:-1], inner[:, 2:])
    ]
    return (
        system.source
        + _weigh(dd_xi, *near[1])
        + across * _weigh(system.dd_eta, *(lines[1] for lines in near))
        + _weigh(system.d_eta, *(_weigh(shear, *lines) for lines in near))
    )


def _weigh(weights: Weights, below: Array, centre: Array, above: Array) -> Array:
    return weights.below * below + weights.centre * centre + weights.above * above
