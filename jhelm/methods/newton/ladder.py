"""Newton's iteration, from a rough start on the coarsest mesh up to the finest."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.newton import blocks, linear
from jhelm.methods.newton.blocks import Vector
from jhelm.methods.newton.equations import FIXED, SMOOTH, WHOLE, Case, equations
from jhelm.methods.newton.levels import Layout, Size, Transfer, layout, transfer, window
from jhelm.numerics.cubic import interpolate

_CONTRACTION = 0.4  # a factorisation is reused while each step is this much shorter than the last
# In a longer ladder, all but the last two levels get arrays of their own, at the price of a second
# compilation: their many steps would otherwise cost more than the finest level's few.
_LEVELS_TOGETHER = 3
_NO_STEP: Any = (np.float64(np.inf), np.int64(0), np.int64(0))  # an `Iterate`, but for its unknowns


class Stage(NamedTuple):
    """One solve. The coarsest level has three, and every other level one."""

    level: Any
    held: Any  # t* stays at the rough start
    reach: Any
    layout: Layout
    transfer: Transfer  # from the stage before


class Iterate(NamedTuple):
    """The unknowns, the length of the step that led to them, and the work done."""

    unknowns: Vector
    step: Array
    factorisations: Array
    solves: Array


def stack(trees: list[Any]) -> Any:
    """Tables of one structure, along a new first axis."""
    return jax.tree.map(lambda *tables: np.stack(tables), *trees)


def plan(sizes: list[Size]) -> list[Stage]:
    """First t* held, then the true rule in a domain cut to half its size or less, then each level.

    The cut domain is both a step on the way and the measure of the truncation error.
    """
    steps = [(0, True, 0.5), (0, False, 0.5), *((n, False, WHOLE) for n in range(len(sizes)))]
    return [
        Stage(
            level,
            held,
            reach,
            layout(sizes[level], sizes[-1]),
            transfer(sizes[max(level - 1, 0)], sizes[level], sizes[-1]),
        )
        for level, held, reach in steps
    ]


def rough_start(case: Case) -> Array:
    """A first t* from the geometry alone.

    That is the widest point; or, for smooth detachment, which is the first of its kind from the
    nose, the point where the wall has turned half as far.
    """
    t = jnp.fmin(case.body.parameter_at(jnp.where(case.rule == SMOOTH, 45.0, 90.0)), 0.9)
    return jnp.where(case.rule == FIXED, jnp.where(case.target < 1, jnp.fmin(t, case.target), 1), t)


def prolong(transfer: Transfer, coarse: Vector) -> Vector:
    """The unknowns on another level. Row 0 holds the shape, so the field's own row 0 is zero."""
    rows = interpolate(transfer.along, coarse.grid)
    field = interpolate(transfer.across, rows.at[0].set(0.0).T).T
    return Vector(field.at[0].set(rows[0]), coarse.border)


def climb(case: Case, sizes: list[Size], tolerance: Array, limit: Array) -> Iterate:
    """Every stage's last iterate, stacked.

    A stage after a failed one does no work, and its step stays infinite.
    """
    start, stages, done = rough_start(case), plan(sizes), []
    before = Iterate(
        Vector(jnp.zeros(sizes[-1]), jnp.stack([start, 0.0])), jnp.zeros(()), *_NO_STEP[1:]
    )
    if len(sizes) > _LEVELS_TOGETHER:
        lower = climb(case, sizes[:-2], tolerance, limit)
        columns = window(sizes[-3], sizes[-1])[1]
        spare = [
            (0, 0),
            (0, sizes[-1][0] - sizes[-3][0]),
            (columns.start, sizes[-1][1] - columns.stop),
        ]
        unknowns = lower.unknowns._replace(grid=jnp.pad(lower.unknowns.grid, spare))
        done, stages = [lower._replace(unknowns=unknowns)], stages[-2:]
        before = jax.tree.map(lambda stacked: stacked[-1], done[0])

    def run(before: Iterate, stage: Stage) -> tuple[Iterate, Iterate]:
        staged = case._replace(
            rule=jnp.where(stage.held, FIXED, case.rule),
            target=jnp.where(stage.held, start, case.target),
            reach=stage.reach,
        )
        allowed = jnp.where(before.step <= tolerance, limit, 0)
        solved = jax.lax.while_loop(
            lambda now: (now.step > tolerance) & (now.factorisations < allowed),
            partial(_newton_round, staged, stage, len(sizes), tolerance),
            Iterate(prolong(stage.transfer, before.unknowns), *_NO_STEP),
        )
        return solved, solved

    done.append(jax.lax.scan(run, before, stack(stages))[1])
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *done)


def _newton_round(
    case: Case, stage: Stage, levels: int, tolerance: Array, iterate: Iterate
) -> Iterate:
    """Form and factorise the Jacobian, then step for as long as the steps shrink fast.

    A step that is not finite ends the iteration, and the last finite iterate is kept.
    """
    jacobian = linear.prepare(case, stage.layout, iterate.unknowns, stage.level, levels)

    def take_step(carry: tuple[Iterate, Array]) -> tuple[Iterate, Array]:
        unknowns, last, factorisations, solves = carry[0]
        step = linear.solve(jacobian, equations(case, stage.layout, unknowns))
        length, share = jnp.sqrt(blocks.dot(step, step)), _damping(case, unknowns, step)
        taken = length < last
        moved = jax.tree.map(lambda u, d: jnp.where(taken, u - share * d, u), unknowns, step)
        reported = jnp.where(taken | jnp.isinf(last), length, last)
        again = (length < _CONTRACTION * last) & (length > tolerance) & (share == 1)
        return Iterate(moved, reported, factorisations, solves + 1), again

    fresh = iterate._replace(step=_NO_STEP[0], factorisations=iterate.factorisations + 1)
    return jax.lax.while_loop(lambda carry: carry[1], take_step, (fresh, jnp.array(True)))[0]


def _damping(case: Case, unknowns: Vector, step: Vector) -> Array:
    """The share of a step that keeps t* on the body and moves it and the free line only so far."""
    t, move = unknowns.border[0], -step.border[0]
    turn = jax.jvp(case.body.normal_angle, (t,), (move,))[1]
    room = jnp.where((move > 0) & (case.target < 1), jnp.minimum(t, 2 * (1 - t)), t)
    sizes = [jnp.abs(move) / (0.25 * room), jnp.abs(turn) / 15, jnp.abs(step.grid[0]).max() / 0.3]
    return 1 / jnp.max(jnp.array([1.0, *sizes]))
