"""The global iteration: solve for ψ, move the free line, and decide whether to go on."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.mapped.splitting import Schedule, Stepping, begin, make_schedule, take_steps
from jhelm.mapped.system import System
from jhelm.relaxation import following, free_line, open_wake
from jhelm.relaxation.boundary import next_boundary
from jhelm.relaxation.plane import BoundaryNodes, Plane, normal_angle, read_wall
from jhelm.relaxation.state import RUNNING, RunSettings, RunState
from jhelm.status import Status
from jhelm.trees import either

MOST_ITERATIONS = 1_000_000
RESIDUAL_LIMIT = 0.05
"""The most |q| that may be left on the free line of a converged flow."""

_DRAG_GAP = 0.025  # the most by which an open wake's width may contradict its drag
_JUMP = 0.025  # a change in R after which Δt goes through cycles
_POLAR_WANDER = 0.02  # so much change with no progress ends the polar stage,
_FATAL_WANDER = 0.5  # and so much in the parabolic stage is divergence
_FATAL_DRIFT = 2.0  # or so much, where the printed wake or an open one drifts far before it settles
_DENSE_RECORDS = 128


def iterate(settings: RunSettings, state: RunState, budget: Array) -> RunState:
    """Up to `budget` global iterations."""
    first = state.iteration

    def advance(state: RunState) -> RunState:
        system, schedule, begun = _laplace_stage(settings, state, settings.max_steps)
        solved = take_steps(system, schedule, begun, settings.kernels)
        return _boundary_stage(settings, state, schedule, solved)

    return jax.lax.while_loop(
        lambda now: ~now.done & (now.iteration - first < budget), advance, state
    )


def iterate_in_step(settings: RunSettings, states: RunState, budget: Array) -> RunState:
    """`iterate` for a batch of all three, in lock step, where no lane holds up the others."""

    def lane(settings: RunSettings, start: RunState, budget: Array) -> RunState:
        def running(carry: tuple[RunState, Stepping]) -> Array:
            return ~carry[0].done & (carry[0].iteration - start.iteration < budget)

        def advance(carry: tuple[RunState, Stepping]) -> tuple[RunState, Stepping]:
            # Lanes that have ended go through here too, and what they make is dropped.
            (state, paused), allowed = carry, jnp.where(running(carry), settings.max_steps, 0)
            system, schedule, begun = _laplace_stage(settings, state, allowed)
            solved = take_steps(
                system, schedule, either(paused[2] > 0, paused, begun), "gpu", "lanes"
            )
            moved = _boundary_stage(settings, state, schedule, solved)
            return either(schedule.unsettled(solved), (state, solved), (moved, begin(moved.inner)))

        return jax.lax.while_loop(running, advance, (start, begin(start.inner)))[0]

    return jax.vmap(lane, axis_name="lanes")(settings, states, budget)


def _laplace_stage(
    settings: RunSettings, state: RunState, max_steps: Array
) -> tuple[System, Schedule, Stepping]:
    """The paper's first stage: Laplace's equation on the next boundary, and how to solve it."""
    polar, switched = state.next_polar, state.next_polar != state.polar
    system = settings.system(settings.plane(polar, state.next_shape, state.next_shift))
    # A fixed Δt takes thousands of steps to smooth out a jump of the boundary, so cycles do that.
    jumped = (switched | ((state.change > _JUMP) & (state.iteration > 0))) & (
        not settings.as_printed
    )
    limit = settings.inner_limit(state.change)
    schedule = make_schedule(
        1.0 if settings.dt is None else settings.dt,
        settings.cycle(system, polar),
        settings.accelerate | jumped | (settings.dt is None),
        limit,
        max_steps,
    )
    if settings.as_printed:  # whose tolerance does not shrink with Δt
        schedule = schedule._replace(limit=limit)
    return system, schedule, begin(jnp.where(switched, 0.0, state.inner))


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
