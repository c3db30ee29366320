"""The second stage of a global iteration: from the pressure on a boundary to the next boundary."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.methods.mapped.coordinates import polar_to_parabolic
from . import far_wake, following, free_line, open_wake, printed
from .plane import BoundaryNodes, Plane
from .state import RunSettings

_MOST_GROWTH = 0.3  # of a closing wake's thickness in one iteration


class NextBoundary(NamedTuple):
    """Where a wall's pressure sends it: R on its rays and S on the shifted τ mesh, both (N,).

    `change` is what the stop rule watches.
    """

    detachment: free_line.Detachment
    radius: Array
    shape: Array
    shift: Array
    change: Array


def next_boundary(
    settings: RunSettings, plane: Plane, wall: BoundaryNodes, shift: Array, age: Array
) -> NextBoundary:
    """The boundary after this one, which has had `age` iterations in parabolic coordinates."""
    if settings.target is not None:
        return _open(settings, settings.target, plane, wall, shift)
    if settings.influence is None:
        return _marched(settings, plane, wall, shift, age)
    marched = _marched(settings, plane, wall, shift, age)
    return _with_far_wake(settings, settings.influence, plane, wall, marched)


def _marched(
    settings: RunSettings, plane: Plane, wall: BoundaryNodes, shift: Array, age: Array
) -> NextBoundary:
    """Slide the detachment point, and march and relax the free line. `change` is max |ΔR / R|."""
    scheme = printed if settings.as_printed else free_line
    detachment = scheme.find_detachment(wall)
    if settings.influence is not None:
        shift = following.next_shift(shift, wall, detachment, settings.omega, settings.pace, age)
    grid = settings.grid(shift)
    marched = scheme.march_free_line(wall, detachment, plane.polar, settings.kernels)
    radius, change = free_line.relax(wall, marched, settings.omega, grid.along)
    bare = free_line.onto_tau_mesh(radius, wall.theta, grid.xi, grid.along)
    tau_star, _ = polar_to_parabolic(jnp.ones(()), detachment.theta)
    shape = jax.lax.cond(
        plane.polar,
        lambda: free_line.add_tail(bare, grid.xi, tau_star, settings.kernels),
        lambda: bare,
    )
    return NextBoundary(detachment, radius, shape, shift, change)


def _with_far_wake(
    settings: RunSettings,
    influence: Array,
    plane: Plane,
    wall: BoundaryNodes,
    marched: NextBoundary,
) -> NextBoundary:
    """Add the thin-body step to a closing wake. Accelerated, it moves the near wake as well."""
    node, first = jnp.arange(plane.shape.size), marched.detachment.node + 1
    # The first free node keeps some pressure at the fixed point, so the step starts behind it.
    moves = ~plane.polar & (node > first) & (node < plane.grid.along)
    pressure = jnp.where(moves, 1 - wall.speed**2, 0.0)

    def step(weights: Array) -> Array:
        return settings.share * far_wake.step(weights, pressure, settings.kernels)

    hurried = settings.accelerate & ~plane.polar
    rise = jax.lax.cond(
        hurried,
        lambda: step(far_wake.influence(plane.grid, plane.grid.xi[first])),
        lambda: step(influence),
    )
    most = _MOST_GROWTH * marched.shape
    rise = jnp.where(moves, jnp.clip(rise, -most, most), 0.0)
    tau = settings.grid(marched.shift).xi
    moved = jnp.max(jnp.abs(rise) + jnp.abs(tau - plane.grid.xi))
    change = jnp.maximum(marched.change, jnp.where(hurried, moved, 0.0))
    return marched._replace(shape=free_line.outside_body(marched.shape + rise, tau), change=change)


def _open(
    settings: RunSettings, target: open_wake.Target, plane: Plane, wall: BoundaryNodes, theta: Array
) -> NextBoundary:
    """March and relax an open wake, and add the thin-body step. `change` is about max |ΔS|."""
    grid, node = plane.grid, jnp.arange(plane.shape.size)
    first = open_wake.detachment_node(grid)
    free = (node >= first) & (node < grid.along - 1)
    pressure = jnp.where(free, jnp.maximum(1 - wall.speed**2, -1.0), 0.0)
    weights = far_wake.influence(grid, grid.xi[first], widening=True)
    step = far_wake.step(weights, pressure, settings.kernels)
    rise = settings.omega * open_wake.march(plane, wall, settings.kernels) + settings.share * step
    misfit = open_wake.misfit(target.goal, plane, wall, step, theta, settings.flattening)
    moved = open_wake.next_theta(target, theta, misfit, settings.share)
    shape = open_wake.carried(grid, plane.shape + rise, settings.grid(moved))
    most = jnp.max(jnp.where(node < grid.along, jnp.abs(rise), 0.0))
    change = jnp.maximum(most, jnp.abs(moved - theta) / 10)
    detachment = open_wake.detachment(grid, theta)
    return NextBoundary(detachment, jnp.exp(wall.log_radius), shape, moved, change)
