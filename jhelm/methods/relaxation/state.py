"""What stays fixed in a run of the iteration, and what it carries from one round to the next."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp

from jhelm.arrays import Array, Kernels, either
from jhelm.methods.mapped.splitting import cycle_dts
from jhelm.methods.mapped.system import Grid, System
from jhelm.status import Status
from . import following, free_line, open_wake, printed
from .plane import BoundaryNodes, Plane, laplace_system

RECORDS = ("iteration", "change", "detachment_angle", "drag_coefficient", "residual")
RUNNING = -1
_PAPER_OMEGA = 0.01  # below it, the tolerance shrinks with ω
_LOOSEST = 1e-3  # the accelerated tolerance of ψ̄, at most
_FAR_CYCLE, _OPEN_CYCLE = 10, 16  # steps; a cycle with too few for its range can magnify errors
_HISTORY = 1150


class RunSettings(eqx.Module):
    """All that stays fixed in a run: both grids, Joukowski's m, and `Relaxation`'s options.

    A closing far wake has the matrix `influence`, and an open wake has a `target`. With neither,
    the far wake is left to the march. With no `dt`, Δt goes through cycles.
    """

    polar: Grid
    parabolic: Grid
    flattening: Array
    influence: Array | None
    target: open_wake.Target | None
    omega: Array
    dt: Array | None
    tolerance: Array
    inner_tolerance: Array
    max_iterations: Array
    max_steps: Array
    polar_iterations: Array
    switch_length: Array
    accelerate: Array
    far_wake: bool = eqx.field(static=True)
    as_printed: bool = eqx.field(static=True)
    kernels: Kernels = eqx.field(static=True)

    @property
    def pace(self) -> Array:
        """The share of its way that the boundary goes in one iteration: ω, or more if hurried."""
        hurried = jnp.maximum(self.omega, 2.5 * jnp.minimum(self.omega, _PAPER_OMEGA))
        return jnp.where(self.accelerate & self.far_wake, hurried, self.omega)

    @property
    def share(self) -> Array:
        """The share of the thin-body step that an iteration takes. ψ̄ lags too far behind more."""
        hurried = 32 * jnp.minimum(self.omega, _PAPER_OMEGA)
        return jnp.where(self.accelerate, hurried, 4 * self.omega)

    @property
    def stop_tolerance(self) -> Array:
        """The change shrinks with ω, so a small enough ω would meet a fixed tolerance anywhere."""
        shrinking = 1.0 if self.as_printed else jnp.minimum(1.0, self.omega / _PAPER_OMEGA)
        return self.tolerance * shrinking

    def is_calm(self, count: Array) -> Array:
        """Whether so many iterations in a row under the tolerance end the run.

        The paper asks for one. But a free line swings as it settles, and rests at each turn.
        """
        return count >= 1 if self.as_printed else count * self.pace >= 1

    def inner_limit(self, change: Array) -> Array:
        """The tolerance of ψ̄. Accelerated, it need only be small beside the boundary's change."""
        inexact = jnp.where(self.accelerate, jnp.minimum(change, _LOOSEST), 0.0)
        return jnp.maximum(self.inner_tolerance, inexact)

    def cycle(self, system: System, polar: Array) -> Array:
        """The steps Δt of a cycle. A far wake's larger domain needs longer ones, and more."""
        if not self.far_wake:
            return cycle_dts(system)
        grid = self.parabolic
        # The faster the far wake moves, the sooner the slowest parts of ψ̄ have to follow it.
        scale = jnp.where(self.accelerate | (self.target is not None), 0.3, 0.03)
        longest = scale * grid.eta[grid.across - 1] * grid.xi[grid.along - 1]
        count = _FAR_CYCLE if self.target is None else _OPEN_CYCLE
        return cycle_dts(system, jnp.where(polar, 10.0, longest), count)

    def grid(self, shift: Array) -> Grid:
        """The parabolic stage's grid, whose nodes follow the detachment point with the far wake."""
        if self.target is not None:
            return open_wake.grid_around(self.parabolic, shift)
        return following.shifted(self.parabolic, shift) if self.far_wake else self.parabolic

    def plane(self, polar: Array, shape: Array, shift: Array) -> Plane:
        """The boundary on the grid of its stage. An open wake has only the parabolic stage."""
        if self.target is not None:
            return Plane(self.grid(shift), shape, shape[self.parabolic.along - 1])
        return Plane(either(polar, self.polar, self.grid(shift)), shape)

    def system(self, plane: Plane) -> System:
        """Laplace's equation on a plane."""
        if self.target is not None:
            return open_wake.laplace_system(plane)
        return printed.laplace_system(plane) if self.as_printed else laplace_system(plane)


class RunState(NamedTuple):
    """A run between two global iterations or, in a sweep, within one's Laplace solve.

    `inner` is ψ̄ (N, M) for the boundary `shape` in the stage `polar`, on nodes moved by `shift`;
    `wall` and `detachment` are read from it. An open wake's `shift` is its θ*. The next iteration
    takes the three `next_` fields. `change` is what the stop rule watches, `least_change` its
    lowest so far in this stage, and `wander` the sum of the changes since then. `calm` counts the
    iterations in a row that have met the stop rule.

    While `paused_steps` is above 0, `inner` is the next iteration's ψ̄ after so many steps, and
    `paused_change` is the change that the Laplace solve's own stop rule watches.
    """

    polar: Array
    shape: Array
    shift: Array
    inner: Array
    wall: BoundaryNodes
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
    paused_change: Array
    paused_steps: Array

    @property
    def done(self) -> Array:
        """Whether the run has ended, well or not."""
        return self.status != RUNNING


def bare_body(shape: tuple[int, int], valid: Array) -> RunState:
    """The start: no wake, in the free stream. With input that is not `valid` it is also the end."""
    yes, circle = jnp.array(True), jnp.zeros(shape[1])
    none, far = jnp.zeros((), int), jnp.full((), jnp.inf, float)
    return RunState(
        polar=yes,
        shape=circle,
        shift=jnp.zeros(()),
        inner=jnp.zeros(shape[::-1]),
        wall=BoundaryNodes(*(circle + jnp.nan for _ in BoundaryNodes._fields)),
        detachment=free_line.Detachment(none, far * jnp.nan),
        next_polar=yes,
        next_shape=circle,
        next_shift=jnp.zeros(()),
        status=jnp.where(valid, RUNNING, Status.BAD_INPUT).astype(jnp.int32),
        iteration=none,
        polar_iterations=none,
        steps=none,
        change=far,
        least_change=far,
        wander=jnp.zeros(()),
        calm=none,
        history=jnp.full((_HISTORY, len(RECORDS)), jnp.nan, float),
        paused_change=far,
        paused_steps=none,
    )


def first_state(settings: RunSettings, valid: Array) -> RunState:
    """The bare body or, since no polar stage grows an open wake, the body with a rough one."""
    state = bare_body((settings.parabolic.eta.size, settings.parabolic.xi.size), valid)
    if settings.target is None:
        return state
    theta = settings.target.theta
    shape = open_wake.first_shape(settings.grid(theta))
    return state._replace(next_polar=jnp.array(False), next_shape=shape, next_shift=theta)
