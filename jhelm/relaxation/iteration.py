"""The global iteration: solve for ψ, move the free line, and decide whether to go on."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.mapped.polar import polar_to_parabolic
from jhelm.mapped.splitting import Grid, settle
from jhelm.relaxation import free_line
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
_HISTORY = 1150


class Setup(NamedTuple):
    """All that stays fixed in a run: both grids, Joukowski's m, and `Relaxation`'s options."""

    polar: Grid
    parabolic: Grid
    squash: Array
    omega: Array
    dt: Array
    tolerance: Array
    inner_tolerance: Array
    max_iterations: Array
    max_steps: Array
    polar_iterations: Array
    switch_length: Array
    accelerate: Array

    def plane(self, polar: Array, shape: Array) -> Plane:
        """The boundary on the grid of its stage."""
        grid = jax.tree.map(lambda *pair: jnp.where(polar, *pair), self.polar, self.parabolic)
        return Plane(grid, shape)


class State(NamedTuple):
    """A run between two global iterations.

    `inner` is ψ̄ (N, M) for the boundary `shape` in the stage `polar`; `wall` and `detachment` are
    read from it. The next iteration takes `next_shape` and `next_polar`. `change` is the stop
    rule's max |ΔR / R|, `least_change` its lowest so far in this stage, and `wander` the sum of the
    changes since then. `calm` counts the iterations in a row that have met the stop rule.
    """

    polar: Array
    shape: Array
    inner: Array
    wall: Wall
    detachment: free_line.Detachment
    next_polar: Array
    next_shape: Array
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
        inner=jnp.zeros(shape[::-1]),
        wall=Wall(*(circle + jnp.nan for _ in Wall._fields)),
        detachment=free_line.Detachment(none, far * jnp.nan),
        next_polar=yes,
        next_shape=circle,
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
    return jax.lax.while_loop(
        lambda state: ~state.done & (state.iteration - first < budget),
        lambda state: global_iteration(setup, state),
        state,
    )


def global_iteration(setup: Setup, state: State) -> State:
    """The paper's two stages: Laplace's equation on the present boundary, then a new boundary."""
    polar, iteration = state.next_polar, state.iteration + 1
    plane, switched = setup.plane(polar, state.next_shape), polar != state.polar
    # A fixed Δt takes thousands of steps to smooth out a jump of the boundary, so cycles do that.
    jumped = switched | ((state.change > _JUMP) & (state.iteration > 0))
    inner, steps, settled = settle(
        laplace_system(plane),
        jnp.where(switched, 0.0, state.inner),
        setup.dt,
        _inner_tolerance(setup, state),
        setup.max_steps,
        cycle=setup.accelerate | jumped,
    )

    wall = read_wall(plane, inner, setup.squash)
    detachment = free_line.find_detachment(wall)
    marched = free_line.march_free_line(wall, detachment, polar)
    radius, change = free_line.relax(wall, marched, setup.omega, plane.grid.along)
    improved = switched | (change < state.least_change)
    wander = jnp.where(improved, 0.0, state.wander + change)
    short = radius[plane.grid.along - 1] < 2 * setup.switch_length
    next_polar = polar & short & (iteration < setup.polar_iterations) & (wander < _POLAR_WANDER)
    parabolic = _parabolic_shape(setup.parabolic, radius, wall.theta, detachment.theta, polar)

    residual = free_line.pressure_left(wall, detachment)
    angle = normal_angle(detachment.theta, setup.squash)
    record = [iteration, change, angle, free_line.body_drag(wall, detachment), residual]
    # The change shrinks with ω, so a small enough ω would meet a fixed tolerance anywhere.
    tolerance = setup.tolerance * jnp.minimum(1.0, setup.omega / _PAPER_OMEGA)
    state = State(
        polar=polar,
        shape=plane.shape,
        inner=inner,
        wall=wall,
        detachment=detachment,
        next_polar=next_polar,
        next_shape=jnp.where(next_polar, jnp.log(radius), parabolic),
        status=state.status,
        iteration=iteration,
        polar_iterations=state.polar_iterations + polar,
        steps=state.steps + steps,
        change=change,
        least_change=jnp.where(improved, change, state.least_change),
        wander=wander,
        calm=jnp.where(~polar & (change < tolerance), state.calm + 1, 0),
        history=_with_record(state.history, state.iteration, jnp.stack(record)),
    )
    return state._replace(status=_verdict(setup, state, settled, residual))


def _inner_tolerance(setup: Setup, state: State) -> Array:
    """Accelerated, ψ̄ need only be good beside the distance that the boundary moves."""
    inexact = jnp.where(setup.accelerate, jnp.minimum(state.change, _LOOSEST), 0.0)
    return jnp.maximum(setup.inner_tolerance, inexact)


def _parabolic_shape(
    grid: Grid, radius: Array, theta: Array, theta_star: Array, needs_tail: Array
) -> Array:
    """S on the τ mesh for a relaxed R(θ)."""
    shape = free_line.onto_tau_mesh(radius, theta, grid.xi, grid.along)
    tau_star, _ = polar_to_parabolic(jnp.ones(()), theta_star)
    return jax.lax.cond(
        needs_tail, lambda: free_line.add_tail(shape, grid.xi, tau_star), lambda: shape
    )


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
