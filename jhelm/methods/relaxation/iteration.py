"""The global iteration: solve for ψ, move the free line, and decide whether to go on."""

import functools
from typing import Any

import jax
import jax.numpy as jnp

from jhelm.arrays import Array, either
from jhelm.methods.mapped.splitting import Schedule, Stepping, make_schedule, take_steps
from jhelm.methods.mapped.system import System
from jhelm.status import Status
from . import following, free_line, open_wake
from .boundary import next_boundary
from .plane import BoundaryNodes, Plane, normal_angle, read_wall
from .state import RUNNING, RunSettings, RunState

MOST_ITERATIONS = 1_000_000
MOST_STEPS = MOST_ITERATIONS**2
RESIDUAL_LIMIT = 0.05
"""The most |q| that may be left on the free line of a converged flow."""

_DRAG_GAP = 0.025  # the most by which an open wake's width may contradict its drag
_JUMP = 0.025  # a change in R after which Δt goes through cycles
_POLAR_WANDER = 0.02  # so much change with no progress ends the polar stage,
_FATAL_WANDER = 0.5  # and so much in the parabolic stage is divergence
_FATAL_DRIFT = 2.0  # or so much, where the printed wake or an open one drifts far before it settles
_DENSE_RECORDS = 128


def iterate(settings: RunSettings, start: RunState, iterations: Array, steps: Array) -> RunState:
    """Go on for up to so many global iterations and splitting steps, whichever run out first."""
    return _iterate(settings, start, iterations, steps, None)


def iterate_in_step(*batch: Any) -> RunState:
    """`iterate` for a batch of all its arguments, whose lanes take their steps together.

    Each lane goes through its iterations at its own pace. All stop when one runs out of steps.
    """
    return jax.vmap(functools.partial(_iterate, lanes="lanes"), axis_name="lanes")(*batch)


def _iterate(
    settings: RunSettings, start: RunState, iterations: Array, steps: Array, lanes: str | None
) -> RunState:
    def steps_left(state: RunState) -> Array:
        return steps - (state.steps - start.steps) - (state.paused_steps - start.paused_steps)

    def going(state: RunState) -> Array:
        wanted = ~state.done & (state.iteration - start.iteration < iterations)
        spent = wanted & (steps_left(state) <= 0)
        return wanted & ~(spent if lanes is None else jax.lax.psum(1 * spent, lanes) > 0)

    def advance(state: RunState) -> RunState:
        system, schedule, begun = _laplace_stage(settings, state)
        # In a batch, lanes that have ended come through here too, and must take no step.
        last = jnp.minimum(schedule.max_steps, state.paused_steps + steps_left(state))
        allowed = schedule._replace(max_steps=jnp.where(going(state), last, 0))
        solved = take_steps(system, allowed, begun, "gpu" if lanes else settings.kernels, lanes)
        paused = state._replace(inner=solved[0], paused_change=solved[1], paused_steps=solved[2])
        moved = _boundary_stage(settings, state, schedule, solved)
        return either(schedule.unsettled(solved), paused, moved)

    return jax.lax.while_loop(going, advance, start)


def _laplace_stage(settings: RunSettings, state: RunState) -> tuple[System, Schedule, Stepping]:
    """The paper's first stage: Laplace's equation on the next boundary, and how to solve it."""
    polar, switched = state.next_polar, state.next_polar != state.polar
    system = settings.system(settings.plane(polar, state.next_shape, state.next_shift))
    # A fixed Δt takes thousands of steps to smooth out a jump of the boundary, so cycles do that.
    jumped = switched | ((state.change > _JUMP) & (state.iteration > 0))
    jumped &= not settings.as_printed
    limit = settings.inner_limit(state.change)
    schedule = make_schedule(
        1.0 if settings.dt is None else settings.dt,
        settings.cycle(system, polar),
        settings.accelerate | jumped | (settings.dt is None),
        limit,
        settings.max_steps,
    )
    if settings.as_printed:  # whose tolerance does not shrink with Δt
        schedule = schedule._replace(limit=limit)
    inner = jnp.where(switched & (state.paused_steps == 0), 0.0, state.inner)
    return system, schedule, (inner, state.paused_change, state.paused_steps)


def _boundary_stage(
    settings: RunSettings, state: RunState, schedule: Schedule, solved: Stepping
) -> RunState:
    """The paper's second stage: from ψ̄ to a new boundary."""
    polar, iteration = state.next_polar, state.iteration + 1
    plane = settings.plane(polar, state.next_shape, state.next_shift)
    inner, worst, steps = solved
    wall = read_wall(plane, inner, settings.flattening)
    age = state.iteration - state.polar_iterations
    detachment, radius, parabolic, shift, change = next_boundary(
        settings, plane, wall, state.next_shift, age
    )
    at_rest = ~polar & (change < settings.stop_tolerance)
    if settings.influence is not None:
        # Accelerated, the boundary can come to rest before its nodes start to follow it.
        at_rest &= ~settings.accelerate | following.has_begun(settings.pace, age)
    improved = (polar != state.polar) | (change < state.least_change)
    wander = jnp.where(improved, 0.0, state.wander + change)
    short = radius[plane.grid.along - 1] < 2 * settings.switch_length
    gaining = settings.as_printed | (wander < _POLAR_WANDER)
    next_polar = polar & short & gaining & (iteration < settings.polar_iterations)

    residual = pressure_left(settings, wall, detachment)
    angle = normal_angle(detachment.theta, settings.flattening)
    record = [iteration, change, angle, free_line.body_drag(wall, detachment), residual]
    state = RunState(
        polar=polar,
        shape=plane.shape,
        shift=state.next_shift,
        inner=inner,
        wall=wall,
        detachment=detachment,
        next_polar=next_polar,
        next_shape=jnp.where(next_polar, jnp.log(radius), parabolic),
        next_shift=shift,
        status=state.status,
        iteration=iteration,
        polar_iterations=state.polar_iterations + polar,
        steps=state.steps + steps,
        change=change,
        least_change=jnp.where(improved, change, state.least_change),
        wander=wander,
        calm=jnp.where(at_rest, state.calm + 1, 0),
        history=_with_record(state.history, state.iteration, jnp.stack(record)),
        paused_change=jnp.full((), jnp.inf, float),
        paused_steps=jnp.zeros((), int),
    )
    return state._replace(status=_verdict(settings, state, plane, worst < schedule.limit, residual))


def pressure_left(
    settings: RunSettings, wall: BoundaryNodes, detachment: free_line.Detachment
) -> Array:
    """The largest |q| on the free line.

    At a fixed point, the first free node keeps whatever q holds it off the body, so it is left out.
    """
    free = jnp.arange(wall.theta.size) > detachment.node + (settings.influence is not None)
    return jnp.max(jnp.where(free, jnp.abs(1 - wall.speed**2), 0.0))


def _with_record(history: Array, index: Array, record: Array) -> Array:
    """Keep every early iteration and ever fewer of the later ones, but always the last."""
    slot = (_DENSE_RECORDS * jnp.log1p((index + 0.5) / _DENSE_RECORDS)).astype(int)
    return jax.lax.dynamic_update_index_in_dim(history, record, slot, 0)


def _verdict(
    settings: RunSettings, state: RunState, plane: Plane, settled: Array, residual: Array
) -> Array:
    """The status after an iteration: the paper's stop rule, and the ways to fail."""
    stopped, unreachable = settings.is_calm(state.calm), jnp.array(False)
    resolved = settings.as_printed | (residual < RESIDUAL_LIMIT)
    if settings.target is not None:
        # A wake that has crossed the axis may never settle.
        crosses = open_wake.crosses_axis(plane, 10 * state.change / settings.pace)
        cuts = stopped & open_wake.cuts_body(state.wall, state.shift)
        unreachable = (settings.target.goal == open_wake.Goal.ANGLE) & (crosses | cuts)
        drag = free_line.body_drag(state.wall, state.detachment)
        resolved &= abs(drag - open_wake.far_field_drag(plane, settings.flattening)) < _DRAG_GAP
    # The march is capped, so too large an ω shows as a free line that flaps and never settles.
    drifts = settings.as_printed or settings.target is not None
    flapping = ~state.polar & (state.wander > (_FATAL_DRIFT if drifts else _FATAL_WANDER))
    lost = flapping | (state.detachment.node < 1)
    outcomes = [
        (~jnp.isfinite(state.change + residual), Status.DIVERGED),
        (~settled, Status.MAX_ITERATIONS),
        (unreachable, Status.OUT_OF_REACH),
        (lost, Status.DIVERGED),
        (stopped & resolved, Status.CONVERGED),
        (stopped, Status.UNRESOLVED),
        (state.iteration >= settings.max_iterations, Status.MAX_ITERATIONS),
    ]
    status = jnp.full((), RUNNING, jnp.int32)
    for holds, outcome in reversed(outcomes):
        status = jnp.where(holds, int(outcome), status)
    return status
