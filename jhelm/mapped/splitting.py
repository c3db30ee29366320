"""Laplace's equation by Yanenko's scheme of stabilising correction, on a padded mesh.

The unknowns are the values of ψ̄ at the interior nodes. They are held as `inner`, of shape (N, M),
with zeros on the border and in the padding; the boundary conditions are folded into the stencil.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jhelm import tridiagonal
from jhelm.mapped.differences import Weights, first_difference, second_difference
from jhelm.mapped.laplace import Operator, apply_operator

_CYCLE = 6
_LONGEST_DT = 10.0
_Progress = tuple[Array, Array, Array]
"""ψ̄, max |δ| and the count of steps."""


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

    operator: Operator
    d_eta: Weights
    dd_eta: Weights
    d_xi: Weights
    dd_xi: Weights
    source: Array


class Sweeps(NamedTuple):
    """The factors of I − ½Δt Λ_ξ, which all lines share, and of I − ½Δt Λ_η."""

    along: tridiagonal.Factors
    across: tridiagonal.Factors
    half_step: Array


def with_boundaries(grid: Grid, inner: Array, wall: Array, outer: Array) -> Array:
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


def assemble(grid: Grid, operator: Operator, wall: Array, outer: Array) -> System:
    """The system of an operator whose coefficients vary with ξ alone, and `along` = 1."""
    rows, columns = grid.eta.size, grid.xi.size
    real_row = jnp.arange(1, rows - 1) < grid.across - 1
    real_column = jnp.arange(1, columns - 1) < grid.along - 1
    operator = Operator(*(jnp.where(real_column, term, 0.0) for term in operator))
    border = with_boundaries(grid, jnp.zeros((columns, rows)), wall, outer)
    source = apply_operator(operator, grid.eta, grid.xi, border)
    source = jnp.where(real_column[:, None] & real_row, source.T, 0.0)
    schemes = (first_difference, second_difference)
    d_eta, dd_eta = (_fold(scheme(grid.eta), grid.across, -1.0, -1.0) for scheme in schemes)
    d_xi, dd_xi = (_fold(scheme(grid.xi), grid.along, 0.0, grid.open_end) for scheme in schemes)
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
    """Λ ψ̄ + source (N − 2, M − 2): zero in the padding."""
    cut = functools.partial(jax.lax.dynamic_slice_in_dim, allow_negative_indices=False)
    lines = jnp.arange(inner.shape[0] - 2)

    def on_line(j: Array) -> Array:
        tables = (system.operator, system.d_xi, system.dd_xi, system.source)
        operator, d_xi, dd_xi, source = jax.tree.map(lambda table: cut(table, j, 1)[0], tables)
        before, here, after = cut(inner, j, 3)
        sheared = operator.mixed * _weigh(d_xi, before, here, after) + operator.drift * here
        return (
            _weigh(dd_xi, before, here, after)[1:-1]
            + operator.across * _weigh(system.dd_eta, here[:-2], here[1:-1], here[2:])
            + _weigh(system.d_eta, sheared[:-2], sheared[1:-1], sheared[2:])
            + source
        )

    # On a CPU one line at a time vectorises, and is twice as fast as the whole array at once.
    return jax.lax.platform_dependent(
        cpu=lambda: jax.lax.map(on_line, lines), default=lambda: jax.vmap(on_line)(lines)
    )


def _weigh(weights: Weights, below: Array, centre: Array, above: Array) -> Array:
    return weights.below * below + weights.centre * centre + weights.above * above


def factor_sweeps(system: System, dt: ArrayLike) -> Sweeps:
    """Factor both implicit half steps, once for all the steps that use this Δt."""
    half_step = jnp.asarray(dt) / 2
    across, drift = system.operator.across, system.operator.drift
    pairs = zip(system.dd_eta, system.d_eta, strict=True)
    in_eta = [dd[:, None] * across + d[:, None] * drift for dd, d in pairs]

    def implicit(below: Array, centre: Array, above: Array) -> tridiagonal.Factors:
        return tridiagonal.factor(-half_step * below, 1 - half_step * centre, -half_step * above)

    return Sweeps(implicit(*system.dd_xi), implicit(*in_eta), half_step)


def splitting_step(system: System, sweeps: Sweeps, inner: Array) -> tuple[Array, Array]:
    """ψ̄ + δ and max |δ|, where (I − ½Δt Λ_ξ)(I − ½Δt Λ_η) δ = ½Δt (Λ ψ̄ + source).

    These are the paper's two half steps, written for the increment.
    """
    predicted = tridiagonal.solve(sweeps.along, sweeps.half_step * residual(system, inner))
    delta = tridiagonal.solve(sweeps.across, predicted.T)
    change = jax.lax.platform_dependent(delta, cpu=_largest, default=lambda d: jnp.max(jnp.abs(d)))
    return jax.lax.dynamic_update_slice(inner, inner[1:-1, 1:-1] + delta.T, (1, 1)), change


def _largest(values: Array) -> Array:
    """max |values| (m, n), row by row, which a CPU can do without leaving its kernel."""
    start = jnp.zeros(values.shape[1])
    return jax.lax.scan(lambda top, row: (jnp.maximum(top, abs(row)), None), start, values)[0].max()


def settle(
    system: System,
    inner: Array,
    dt: ArrayLike,
    tolerance: ArrayLike,
    max_steps: ArrayLike,
    cycle: ArrayLike = False,
) -> tuple[Array, Array, Array]:
    """Step until max |δ| < tolerance: ψ̄, the number of steps, and whether it got there.

    δ shrinks with Δt, so below the paper's Δt = 0.5 the tolerance does too: otherwise a small
    enough step would pass for convergence. With `cycle`, Δt follows `cycle_dt` instead, and every
    step of a whole cycle must meet the tolerance.
    """
    limit = tolerance * jnp.where(cycle, 1.0, jnp.minimum(1.0, 2 * dt))
    unknown = jnp.full((), jnp.inf, float)

    # One round for each factorisation: a fixed Δt needs only one, and a cycle one for each step.
    def one_round(carry: _Progress) -> _Progress:
        inner, worst, steps = carry
        phase = steps % _CYCLE
        sweeps = factor_sweeps(system, jnp.where(cycle, cycle_dt(system, phase), dt))
        last = jnp.where(cycle, steps + 1, max_steps)
        inner, change, steps = jax.lax.while_loop(
            lambda now: (now[1] >= limit) & (now[2] < last),
            lambda now: (*splitting_step(system, sweeps, now[0]), now[2] + 1),
            (inner, unknown, steps),
        )
        return inner, jnp.where(phase == 0, change, jnp.maximum(worst, change)), steps

    def unsettled(carry: _Progress) -> Array:
        _, worst, steps = carry
        return ((worst >= limit) | (cycle & (steps % _CYCLE != 0))) & (steps < max_steps)

    start = (inner, unknown, jnp.zeros((), int))
    inner, worst, steps = jax.lax.while_loop(unsettled, one_round, start)
    return inner, steps, worst < limit


def cycle_dt(system: System, phase: Array) -> Array:
    """Δt for a step of the cycle, falling geometrically to the time scale of the finest cell.

    A step damps only the errors whose eigenvalues are near 2/Δt, so one cycle over the whole
    spectrum does the work of hundreds of steps at any one Δt.
    """
    shortest = 2 / jnp.max(jnp.abs(system.dd_xi.centre))
    return _LONGEST_DT * (shortest / _LONGEST_DT) ** (phase / (_CYCLE - 1))
