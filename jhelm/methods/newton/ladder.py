"""Newton's iteration from the coarsest mesh up to the finest, and the derivatives of its root."""

from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from jhelm.arrays import Array, either, pick, stack
from jhelm.numerics.newton import (
    RUNNING,
    Linear,
    LinearSolver,
    Root,
    Step,
    System,
    damped,
    find_root,
    implicit_root,
)
from jhelm.numerics.splines import interpolate
from jhelm.status import Status
from . import blocks, multigrid
from .blocks import Vector
from .equations import FIXED, SMOOTH, WHOLE, Case, equations
from .mesh import Layout, Size, Transfer, layout, transfer, window

_CONTRACTION = 0.4  # a factorisation is reused while each step is this much shorter than the last
# In a longer ladder, all but the last two levels get arrays of their own, at the price of a second
# compilation: their many steps would otherwise cost more than the finest level's few.
_LEVELS_TOGETHER = 3
_HIGHEST_FLOOR = 1e-4
_ENOUGH = 3e-6  # left in a derivative of the unknowns; a result keeps about a hundredth of it


class Stage(NamedTuple):
    """One solve. The coarsest level has three, and every other level one."""

    level: Any
    held: Any  # t* stays at the rough start
    reach: Any
    layout: Layout
    transfer: Transfer  # from the stage before


def plan(sizes: list[Size]) -> list[Stage]:
    """First t* held, then the true rule in a domain cut to half its size or less, then each level.

    The cut domain is both a step on the way and the measure of the truncation error.
    """
    steps = [(0, True, 0.5), (0, False, 0.5), *((n, False, WHOLE) for n in range(len(sizes)))]
    stages = []
    for level, held, reach in steps:
        size, before, finest = sizes[level], sizes[max(level - 1, 0)], sizes[-1]
        stages.append(
            Stage(level, held, reach, layout(size, finest), transfer(before, size, finest))
        )
    return stages


def rough_start(case: Case) -> Array:
    """A first border (2,), from the geometry alone.

    Its t* is the widest point; or, for smooth detachment, which is the first of its kind from the
    nose, the point where the wall has turned half as far. Ahead of a cusp, the body has narrowed a
    little more than the flow has slowed, and the wake's length goes as that width over |σ|^(2/3).
    """
    if case.number is not None:
        x, y = case.body.point(samples := np.linspace(0.0, 1.0, 257))
        last = jnp.max(np.arange(257) * (y > 0.75 * case.speed * case.body.half_width))
        length = jnp.maximum(2 * y[last] / jnp.cbrt(case.number**2), 1.5 * (x[-1] - x[last]))
        chord = jnp.hypot(x[last] - x[0], y[last])
        return jnp.stack([jnp.minimum(jnp.asarray(samples)[last], 0.98), jnp.log(length / chord)])
    t = jnp.fmin(case.body.parameter_at(jnp.where(case.rule == SMOOTH, 45.0, 90.0)), 0.9)
    t = jnp.where(case.rule == FIXED, jnp.where(case.target < 1, jnp.fmin(t, case.target), 1), t)
    return jnp.stack([t, 0.0])


def prolong(transfer: Transfer, coarse: Vector) -> Vector:
    """The unknowns on another level. Row 0 holds the shape, so the field's own row 0 is zero."""
    rows = interpolate(transfer.along, coarse.grid)
    field = interpolate(transfer.across, rows.at[0].set(0.0).T).T
    return Vector(field.at[0].set(rows[0]), coarse.border)


def climb(case: Case, sizes: list[Size], tolerance: Array, limit: Array) -> Root:
    """Every stage's root, stacked. A stage after a failed one does no work, and has its status.

    A root's `iterations` count the Jacobians that were formed, and its `memory` the linear solves.
    """
    start, stages, done = rough_start(case), plan(sizes), []
    unknowns = Vector(jnp.zeros(sizes[-1]), start)
    before = Root(unknowns, *jnp.array([Status.CONVERGED, 0, 0], jnp.int32))
    if len(sizes) > _LEVELS_TOGETHER:
        lower = climb(case, sizes[:-2], tolerance, limit)
        columns = window(sizes[-3], sizes[-1])[1]
        rows = sizes[-1][0] - sizes[-3][0]
        spare = [(0, 0), (0, rows), (columns.start, sizes[-1][1] - columns.stop)]
        unknowns = lower.unknowns._replace(grid=jnp.pad(lower.unknowns.grid, spare))
        done, stages = [lower._replace(unknowns=unknowns)], stages[-2:]
        before = pick(done[0], -1)

    def run(before: Root, stage: Stage) -> tuple[Root, Root]:
        held = start[0] if case.number is None else start
        rule, target = either(stage.held, (FIXED, held), (case.rule, case.target))
        staged = case._replace(rule=rule, target=target, reach=stage.reach)
        system = _Level(staged, stage.layout, stage.level, limit, len(sizes))
        status = jnp.where(before.converged, RUNNING, before.status)
        return (find_root(system, prolong(stage.transfer, before.unknowns), tolerance, status),) * 2

    done.append(jax.lax.scan(run, before, stack(stages))[1])
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *done)


class _Level(System):
    """The equations on one of so many `levels`."""

    case: Case
    layout: Layout
    level: Array
    limit: Array
    levels: int = eqx.field(static=True)

    @property
    def most_iterations(self) -> Array:  # type: ignore[override]
        return self.limit

    def first_memory(self, start: Vector) -> Array:
        return jnp.int32(0)

    def step(self, unknowns: Vector, solves: Array, tolerance: Array) -> Step:
        """Form and factorise the Jacobian, then step for as long as the steps shrink fast.

        A step that is not finite ends the iteration, and the last finite iterate is kept.
        """
        jacobian = multigrid.prepare(self.case, self.layout, unknowns, self.level, self.levels)

        def take_step(carry: tuple[Step, Array]) -> tuple[Step, Array]:
            unknowns, last, _, solves = carry[0]
            step = multigrid.solve(jacobian, equations(self.case, self.layout, unknowns))
            length, excess = jnp.sqrt(blocks.dot(step, step)), _excess(self.case, unknowns, step)
            moved = damped(unknowns, jax.tree.map(jnp.negative, step), excess)
            reported = jnp.where((length < last) | jnp.isinf(last), length, last)
            again = (length < _CONTRACTION * last) & (length >= tolerance) & (excess <= 1)
            return Step(either(length < last, moved, unknowns), reported, [], solves + 1), again

        first = Step(unknowns, jnp.full((), np.inf, float), [], solves), jnp.array(True)
        return jax.lax.while_loop(lambda carry: carry[1], take_step, first)[0]


def _excess(case: Case, unknowns: Vector, step: Vector) -> Array:
    """A step over the longest that keeps t* on the body, and moves it and the line only so far."""
    t, move = unknowns.border[0], -step.border[0]
    turn = jax.jvp(case.body.normal_angle, (t,), (move,))[1]
    room = jnp.where((move > 0) & jnp.all(case.target < 1), jnp.minimum(t, 2 * (1 - t)), t)
    sizes = [jnp.abs(move) / (0.25 * room), jnp.abs(turn) / 15, jnp.abs(step.grid[0]).max() / 0.3]
    sizes += [] if case.number is None else [jnp.abs(step.border[1]) / 0.4]
    return jnp.max(jnp.array(sizes))


def with_derivatives(sizes: list[Size], case: Case, unknowns: Vector) -> Vector:
    """The unknowns of the last two levels, stacked, as a differentiable function of the case."""
    stages = stack(plan(sizes)[-2:])

    def residual(case: Case, unknowns: Vector) -> Vector:
        return jax.vmap(partial(equations, case))(stages.layout, unknowns)

    def solvers(case: Case, root: Vector) -> tuple[LinearSolver, LinearSolver]:
        prepare = partial(multigrid.prepare, case, levels=len(sizes))
        jacobians = jax.lax.map(lambda one: prepare(*one), (stages.layout, root, stages.level))
        unflatten = ravel_pytree(root)[1]

        def nearly(transposed: bool, rhs: Array) -> Array:
            solve = partial(multigrid.solve, transposed=transposed)
            solutions = jax.lax.map(lambda one: solve(*one), (jacobians, unflatten(rhs)))
            return ravel_pytree(solutions)[0]

        return partial(_refine, partial(nearly, False)), partial(_refine, partial(nearly, True))

    return implicit_root(residual, solvers, case, unknowns)


def _refine(approximate: Linear, matrix: Linear, rhs: Array) -> Array:
    """Solve matrix(x) = rhs by iterative refinement; NaN if that does not converge.

    Rounding in the tiny cells beside detachment sets a floor, which rises with the mesh's size, so
    a small step that no longer shrinks also ends it.
    """

    def improve(carry: tuple) -> tuple:
        x, last, count, _ = carry
        step = approximate(rhs - matrix(x))
        size = jnp.abs(x + step).max()
        change = jnp.abs(step).max() / jnp.where(size == 0, 1.0, size)
        at_floor = (change < _HIGHEST_FLOOR) & (change > 0.8 * last)
        # What is left is about the next step, which would shrink as this one has.
        left = change * jnp.where(change < _HIGHEST_FLOOR, jnp.minimum(change / last, 1.0), 1.0)
        return x + step, change, count + 1, (left > _ENOUGH) & ~at_floor & (count < 60)

    start = (jnp.zeros_like(rhs), jnp.full((), jnp.inf), 0, jnp.array(True))
    x, change, *_ = jax.lax.while_loop(lambda carry: carry[3], improve, start)
    return jnp.where(change < _HIGHEST_FLOOR, x, jnp.nan)
