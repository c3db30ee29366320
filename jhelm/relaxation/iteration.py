"""The global iteration: solve for ψ, move the free line, and decide whether to go on."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.mapped.polar import polar_to_parabolic
from jhelm.mapped.splitting import Schedule, Stepping, begin, cycle_dts, make_schedule, take_steps
from jhelm.mapped.system import Grid, System
from jhelm.platforms import Kernels
from jhelm.relaxation import far_wake, following, free_line
from jhelm.relaxation.plane import Plane, Wall, laplace_system, normal_angle, read_wall
from jhelm.status import Status

MOST_ITERATIONS = 1_000_000
RECORDS = ("iteration", "change", "detachment_angle", "drag_coefficient", "residual")
RESIDUAL_LIMIT = 0.05
"""The most |q| that may be left on the free line of a converged flow."""

_RUNNING = -1
_PAPER_OMEGA = 0.01
_JUMP = 0.025
_LOOSEST = 1e-3
_POLAR_WANDER = 0.02
_FATAL_WANDER = 0.5
_DENSE_RECORDS = 128
_FAR_CYCLE = 10
_HISTORY = 1150


class Setup(eqx.Module):
    """All that stays fixed in a run: both grids, Joukowski's m, and `Relaxation`'s options.

    `influence` is the far wake's matrix, or None if the far wake is left to the march. With no
    `dt`, Δt goes through cycles.
    """

    polar: Grid
    parabolic: Grid
    squash: Array
    influence: Array | None
    omega: Array
    dt: Array | None
    tolerance: Array
    inner_tolerance: Array
    max_iterations: Array
    max_steps: Array
    polar_iterations: Array
    switch_length: Array
    accelerate: Array
    kernels: Kernels = eqx.field(static=True)

    @property
    def stop_tolerance(self) -> Array:
        """The change shrinks with ω, so a small enough ω would meet a fixed tolerance anywhere."""
        return self.tolerance * jnp.minimum(1.0, self.omega / _PAPER_OMEGA)

    def cycle(self, system: System, polar: Array) -> Array:
        """The steps Δt of a cycle. A far wake's larger domain needs longer ones, and more."""
        if self.influence is None:
            return cycle_dts(system)
        grid = self.parabolic
        longest = 0.03 * grid.eta[grid.across - 1] * grid.xi[grid.along - 1]
        return cycle_dts(system, jnp.where(polar, 10.0, longest), _FAR_CYCLE)

    def grid(self, shift: Array) -> Grid:
        """The parabolic stage's grid, whose nodes follow the detachment point with the far wake."""
        return (
            self.parabolic if self.influence is None else following.shifted(self.parabolic, shift)
        )

    def plane(self, polar: Array, shape: Array, shift: Array) -> Plane:
        """The boundary on the grid of its stage."""
        return Plane(_either(polar, self.polar, self.grid(shift)), shape)


class State(NamedTuple):
    """A run between two global iterations.

    `inner` is ψ̄ (N, M) for the boundary `shape` in the stage `polar`, on nodes moved by `shift`;
    `wall` and `detachment` are read from it. The next iteration takes the three `next_` fields.
    `change` is the stop rule's max |ΔR / R|, `least_change` its lowest so far in this stage, and
    `wander` the sum of the changes since then. `calm` counts the iterations in a row that have met
    the stop rule.
    """

    polar: Array
    shape: Array
    shift: Array
    inner: Array
    wall: Wall
    detachment: free_line.Detachment
    next_polar: Array
    next_shape: Array
    next_shift: Array
    status: Array
    iteration: Array
    polar_iterations: Array
    steps: Array
    change: Array
    least_change: Array
    wander: Array
    calm: Array
    history: Array

    @property
    def done(self) -> Array:
        """Whether the run has ended, well or not."""
        return self.status != _RUNNING


def bare_body(shape: tuple[int, int], valid: Array) -> State:
    """The start: no wake, in the free stream. With input that is not `valid` it is also the end."""
    yes, circle = jnp.array(True), jnp.zeros(shape[1])
    none, far = jnp.zeros((), int), jnp.full((), jnp.inf, float)
    return State(
        polar=yes,
        shape=circle,
        shift=jnp.zeros(()),
        inner=jnp.zeros(shape[::-1]),
        wall=Wall(*(circle + jnp.nan for _ in Wall._fields)),
        detachment=free_line.Detachment(none, far * jnp.nan),
        next_polar=yes,
        next_shape=circle,
        next_shift=jnp.zeros(()),
        status=jnp.where(valid, _RUNNING, Status.BAD_INPUT).astype(jnp.int32),
        iteration=none,
        polar_iterations=none,
        steps=none,
        change=far,
        least_change=far,
        wander=jnp.zeros(()),
        calm=none,
        history=jnp.full((_HISTORY, len(RECORDS)), jnp.nan, float),
    )


def iterate(setup: Setup, state: State, budget: Array) -> State:
    """Up to `budget` global iterations."""
    first = state.iteration

    def advance(state: State) -> State:
        system, schedule, begun = _laplace_stage(setup, state, setup.max_steps)
        solved = take_steps(system, schedule, begun, setup.kernels)
        return _boundary_stage(setup, state, schedule, solved)

    return jax.lax.while_loop(
        lambda now: ~now.done & (now.iteration - first < budget), advance, state
    )


def iterate_in_step(setup: Setup, states: State, budget: Array) -> State:
    """`iterate` for a batch of all three, in lock step, where no lane holds up the others."""

    def lane(setup: Setup, start: State, budget: Array) -> State:
        def running(carry: tuple[State, Stepping]) -> Array:
            return ~carry[0].done & (carry[0].iteration - start.iteration < budget)

        def advance(carry: tuple[State, Stepping]) -> tuple[State, Stepping]:
            # Lanes that have ended go through here too, and what they make is dropped.
            (state, paused), allowed = carry, jnp.where(running(carry), setup.max_steps, 0)
            system, schedule, begun = _laplace_stage(setup, state, allowed)
            solved = take_steps(
                system, schedule, _either(paused[2] > 0, paused, begun), "gpu", "lanes"
            )
            moved = _boundary_stage(setup, state, schedule, solved)
            return _either(schedule.unsettled(solved), (state, solved), (moved, begin(moved.inner)))

        return jax.lax.while_loop(running, advance, (start, begin(start.inner)))[0]

    return jax.vmap(lane, axis_name="lanes")(setup, states, budget)


def _either(condition: Array, chosen: Any, other: Any) -> Any:
    return jax.tree.map(lambda *pair: jnp.where(condition, *pair), chosen, other)


def _laplace_stage(
    setup: Setup, state: State, max_steps: Array
) -> tuple[System, Schedule, Stepping]:
    """The paper's first stage: Laplace's equation on the next boundary, and how to solve it."""
    polar, switched = state.next_polar, state.next_polar != state.polar
    system = laplace_system(setup.plane(polar, state.next_shape, state.next_shift))
    # A fixed Δt takes thousands of steps to smooth out a jump of the boundary, so cycles do that.
    jumped = switched | ((state.change > _JUMP) & (state.iteration > 0))
    schedule = make_schedule(
        1.0 if setup.dt is None else setup.dt,
        setup.cycle(system, polar),
        setup.accelerate | jumped | (setup.dt is None),
        _inner_tolerance(setup, state),
        max_steps,
    )
    return system, schedule, begin(jnp.where(switched, 0.0, state.inner))


def _boundary_stage(setup: Setup, state: State, schedule: Schedule, solved: Stepping) -> State:
    """The paper's second stage: from ψ̄ to a new boundary."""
    polar, iteration = state.next_polar, state.iteration + 1
    plane, switched = setup.plane(polar, state.next_shape, state.next_shift), polar != state.polar
    inner, worst, steps = solved
    wall = read_wall(plane, inner, setup.squash)
    detachment, radius, parabolic, shift, change = next_boundary(
        setup, wall, polar, state.next_shift
    )
    improved = switched | (change < state.least_change)
    wander = jnp.where(improved, 0.0, state.wander + change)
    short = radius[plane.grid.along - 1] < 2 * setup.switch_length
    next_polar = polar & short & (iteration < setup.polar_iterations) & (wander < _POLAR_WANDER)

    residual = pressure_left(setup, wall, detachment)
    angle = normal_angle(detachment.theta, setup.squash)
    record = [iteration, change, angle, free_line.body_drag(wall, detachment), residual]
    state = State(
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
        calm=jnp.where(~polar & (change < setup.stop_tolerance), state.calm + 1, 0),
        history=_with_record(state.history, state.iteration, jnp.stack(record)),
    )
    return state._replace(status=_verdict(setup, state, worst < schedule.limit, residual))


def _inner_tolerance(setup: Setup, state: State) -> Array:
    """Accelerated, ψ̄ need only be good beside the distance that the boundary moves."""
    inexact = jnp.where(setup.accelerate, jnp.minimum(state.change, _LOOSEST), 0.0)
    return jnp.maximum(setup.inner_tolerance, inexact)


class Boundary(NamedTuple):
    """Where a wall's pressure sends it: R on its rays and S on the shifted τ mesh, both (N,).

    `change` is the stop rule's max |ΔR / R|. The far wake settles sooner than that does.
    """

    detachment: free_line.Detachment
    radius: Array
    shape: Array
    shift: Array
    change: Array


def next_boundary(setup: Setup, wall: Wall, polar: Array, shift: Array) -> Boundary:
    """Slide the detachment point, march and relax the free line, and move the far wake."""
    detachment = free_line.find_detachment(wall)
    if setup.influence is not None:
        shift = jnp.where(polar, shift, following.next_shift(shift, wall, detachment, setup.omega))
    grid = setup.grid(shift)
    marched = free_line.march_free_line(wall, detachment, polar, setup.kernels)
    radius, change = free_line.relax(wall, marched, setup.omega, grid.along)
    bare = free_line.onto_tau_mesh(radius, wall.theta, grid.xi, grid.along)
    tau_star, _ = polar_to_parabolic(jnp.ones(()), detachment.theta)
    shape = jax.lax.cond(
        polar, lambda: free_line.add_tail(bare, grid.xi, tau_star, setup.kernels), lambda: bare
    )
    if setup.influence is not None:
        moves = ~polar & (jnp.arange(shape.size) < grid.along)
        pressure = jnp.where(moves, 1 - wall.speed**2, 0.0)
        growth = far_wake.growth(setup.influence, shape, pressure, setup.omega, setup.kernels)
        shape *= 1 + jnp.where(moves, growth, 0.0)
    return Boundary(detachment, radius, shape, shift, change)


def pressure_left(setup: Setup, wall: Wall, detachment: free_line.Detachment) -> Array:
    """The largest |q| on the free line.

    At a fixed point, the first free node keeps whatever q holds it off the body, so it is left out.
    """
    free = jnp.arange(wall.theta.size) > detachment.node + (setup.influence is not None)
    return jnp.max(jnp.where(free, jnp.abs(1 - wall.speed**2), 0.0))


def _with_record(history: Array, index: Array, record: Array) -> Array:
    """Keep every early iteration and ever fewer of the later ones, but always the last."""
    slot = (_DENSE_RECORDS * jnp.log1p((index + 0.5) / _DENSE_RECORDS)).astype(int)
    return jax.lax.dynamic_update_index_in_dim(history, record, slot, 0)


def _verdict(setup: Setup, state: State, settled: Array, residual: Array) -> Array:
    """The status after an iteration: the paper's stop rule, and the ways to fail."""
    # The free line swings as it settles, and stands still for a moment at each turn.
    stopped = state.calm * setup.omega >= 1
    # The march is capped, so too large an ω shows as a free line that flaps and never settles.
    flapping = ~state.polar & (state.wander > _FATAL_WANDER)
    lost = flapping | (state.detachment.node < 1)
    outcomes = [
        (~jnp.isfinite(state.change + residual), Status.DIVERGED),
        (~settled, Status.MAX_ITERATIONS),
        (lost, Status.DIVERGED),
        (stopped & (residual < RESIDUAL_LIMIT), Status.CONVERGED),
        (stopped, Status.UNRESOLVED),
        (state.iteration >= setup.max_iterations, Status.MAX_ITERATIONS),
    ]
    status = jnp.full((), _RUNNING, jnp.int32)
    for holds, outcome in reversed(outcomes):
        status = jnp.where(holds, int(outcome), status)
    return status
