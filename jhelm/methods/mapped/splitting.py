"""Laplace's equation by Yanenko's scheme of stabilising correction.

Each step solves (I − ½Δt Λ_ξ)(I − ½Δt Λ_η) δ = ½Δt (Λ ψ̄ + source) and adds δ to ψ̄: the paper's
two half steps, written for the increment. A CPU does it row by row, with pivoting if a matrix
needs it. A GPU pays for each stage that must wait for the last, so it does it by cyclic reduction.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jhelm import tridiagonal
from jhelm.arrays import Array, ArrayLike, Kernels, by_platform, either
from jhelm.numerics import cyclic
from .system import System, residual

_CYCLE = 6  # steps
_LONGEST_DT = 10.0  # about the time scale of the paper's whole domain
_LEAST_BLOCK = 8  # the steps that a GPU takes before it tells the host whether to go on
_PATIENCE = 64  # the steps after which lanes that have ended wait no longer for the others
Stepping = tuple[Array, Array, Array]
"""ψ̄, max |δ| and the count of steps."""


class Sweeps(NamedTuple):
    """The factors of I − ½Δt Λ_ξ, which all lines share, and of I − ½Δt Λ_η."""

    along: Any
    across: Any
    half_step: Array


class Schedule(NamedTuple):
    """Δt for each step of a cycle, whether they differ, and when to stop."""

    dts: Array
    cycle: Array
    limit: Array
    max_steps: Array

    def unsettled(self, progress: Stepping) -> Array:
        _, worst, steps = progress
        mid_cycle = self.cycle & (steps % self.dts.size != 0) & ~jnp.isnan(worst)
        return ((worst >= self.limit) | mid_cycle) & (steps < self.max_steps)

    def worst(self, progress: Stepping, change: Array) -> Array:
        """The largest change of the cycle that is under way, with this one."""
        _, worst, steps = progress
        mid_cycle = self.cycle & (steps % self.dts.size != 0)
        return jnp.where(mid_cycle, jnp.maximum(worst, change), change)


def implicit_bands(system: System, dt: Any) -> list[tuple[Array, Array, Array]]:
    """The three diagonals of I − ½Δt Λ_ξ (N − 2,), and of I − ½Δt Λ_η (M − 2, N − 2)."""
    across, drift = system.operator.across, system.operator.drift
    pairs = zip(system.dd_eta, system.d_eta, strict=True)
    in_eta = [dd[:, None] * across + d[:, None] * drift for dd, d in pairs]
    return [(-dt / 2 * a, 1 - dt / 2 * b, -dt / 2 * c) for a, b, c in (system.dd_xi, in_eta)]


def factor_sweeps(system: System, dt: ArrayLike, solver: Any = tridiagonal) -> Sweeps:
    """Factor both half steps, by `tridiagonal` or `cyclic`, once for all the steps of this Δt."""
    factor = tridiagonal.prepare if solver is tridiagonal else solver.factor
    along, across = (factor(*bands) for bands in implicit_bands(system, dt))
    return Sweeps(along, across, jnp.asarray(dt) / 2)


def splitting_step(system: System, sweeps: Sweeps, inner: Array) -> tuple[Array, Array]:
    """ψ̄ + δ and max |δ|, for a CPU. One reduction over all of δ would not stay in its kernel."""
    predicted = tridiagonal.solve_prepared(sweeps.along, residual(system, inner), sweeps.half_step)
    inner, largest = tridiagonal.add_solution(sweeps.across, predicted.T, inner)
    return inner, largest.max()


def parallel_step(system: System, sweeps: Sweeps, inner: Array) -> tuple[Array, Array]:
    """The same step for a GPU, with `cyclic`'s factors and no loop."""
    predicted = cyclic.solve(sweeps.along, sweeps.half_step * residual(system, inner))
    delta = cyclic.solve(sweeps.across, predicted.T).T
    return inner + jnp.pad(delta, 1), jnp.max(jnp.abs(delta))


def settle(
    system: System,
    inner: Array,
    dt: ArrayLike,
    tolerance: ArrayLike,
    max_steps: ArrayLike,
    cycle: ArrayLike = False,
) -> tuple[Array, Array, Array]:
    """Step until max |δ| < tolerance: ψ̄, the number of steps, and whether it got there."""
    schedule = make_schedule(dt, cycle_dts(system), cycle, tolerance, max_steps)
    inner, worst, steps = take_steps(system, schedule, begin(inner))
    return inner, steps, worst < schedule.limit


def make_schedule(
    dt: ArrayLike, dts: Array, cycle: ArrayLike, tolerance: ArrayLike, max_steps: ArrayLike
) -> Schedule:
    """A fixed Δt or, with `cycle`, these in turn: every step of a cycle must meet the tolerance.

    δ shrinks with Δt, so below the paper's Δt = 0.5 the tolerance does too: otherwise a small
    enough step would pass for convergence.
    """
    limit = jnp.where(cycle, 1.0, jnp.minimum(1.0, 2 * dt)) * tolerance
    return Schedule(jnp.where(cycle, dts, dt), jnp.asarray(cycle), limit, jnp.asarray(max_steps))


def begin(inner: Array) -> Stepping:
    """A solve from this ψ̄, before its first step."""
    return inner, jnp.full((), jnp.inf, float), jnp.zeros((), int)


def take_steps(
    system: System,
    schedule: Schedule,
    progress: Stepping,
    kernels: Kernels = None,
    lanes: str | None = None,
) -> Stepping:
    """Carry a solve on to its end.

    `lanes` names the axis of a batch in lock step. The batch stops once half of its solves have
    ended, or a few have waited long. The caller carries the others on later, with the same result.
    """
    in_step = functools.partial(_in_step, lanes=lanes)
    return by_platform(kernels, system, schedule, progress, cpu=_in_rounds, gpu=in_step)


def _in_rounds(system: System, schedule: Schedule, start: Stepping) -> Stepping:
    """One round for each factorisation: a fixed Δt needs one, and a cycle one for each step."""

    def one_round(before: Stepping) -> Stepping:
        inner, _, steps = before
        sweeps = factor_sweeps(system, schedule.dts[steps % schedule.dts.size])
        last = jnp.where(schedule.cycle, steps + 1, schedule.max_steps)
        inner, change, steps = jax.lax.while_loop(
            lambda now: (now[1] >= schedule.limit) & (now[2] < last),
            lambda now: (*splitting_step(system, sweeps, now[0]), now[2] + 1),
            (*begin(inner)[:2], steps),
        )
        return inner, schedule.worst(before, change), steps

    return jax.lax.while_loop(schedule.unsettled, one_round, start)


def _in_step(system: System, schedule: Schedule, start: Stepping, lanes: str | None) -> Stepping:
    """Steps in blocks, with every Δt factored beforehand, so that a batch's lanes all step at once.

    The host waits for a GPU at each test of a loop whose length it does not know.
    """
    factored = jax.vmap(lambda dt: factor_sweeps(system, dt, cyclic))(schedule.dts)
    cycle = schedule.dts.size
    block = cycle * math.ceil(_LEAST_BLOCK / cycle)

    def count_unsettled(progress: Stepping) -> Array:
        unsettled = 1 * schedule.unsettled(progress)
        return unsettled if lanes is None else jax.lax.psum(unsettled, lanes)

    def going(carry: tuple[Stepping, Array]) -> Array:
        left, taken = count_unsettled(carry[0]), carry[1]
        return (2 * left > begun) & ((left == begun) | (taken < _PATIENCE))

    def go_on(carry: tuple[Stepping, Array]) -> tuple[Stepping, Array]:
        return take_block(system, schedule, factored, carry[0], block), carry[1] + block

    # An accelerated solve nearly always ends with its first cycle, so that comes by itself.
    begun, first = count_unsettled(start), take_block(system, schedule, factored, start, cycle)
    return jax.lax.while_loop(going, go_on, (first, jnp.array(cycle)))[0]


def take_block(
    system: System, schedule: Schedule, factored: Sweeps, progress: Stepping, count: int
) -> Stepping:
    """So many steps for a GPU, with each Δt's factors. A solve that has ended keeps its values."""

    def step(_: Array, before: Stepping) -> Stepping:
        inner, _, steps = before
        sweeps = jax.tree.map(lambda stacked: stacked[steps % schedule.dts.size], factored)
        inner, change = parallel_step(system, sweeps, inner)
        after = inner, schedule.worst(before, change), steps + 1
        return either(schedule.unsettled(before), after, before)

    return jax.lax.fori_loop(0, count, step, progress)


def cycle_dts(system: System, longest: Any = _LONGEST_DT, count: int = _CYCLE) -> Array:
    """Δt for each step of the cycle, falling geometrically to the time scale of the finest cell.

    A step damps only the errors whose eigenvalues are near 2/Δt, so one cycle over the whole
    spectrum does the work of hundreds of steps at any one Δt.
    """
    shortest = 2 / jnp.max(jnp.abs(system.dd_xi.centre))
    return longest * (shortest / longest) ** (jnp.arange(count) / (count - 1))
