"""The derivative of the iteration's fixed point, which it reaches once the far wake is free.

At a fixed point u = Φ(u, m), with u the boundary and ψ̄, and m the ellipse's flattening, the
derivative is the fixed point of du ← Φ_u du + Φ_m. That converges as fast as the iteration did.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.checks import refuse_derivative
from jhelm.mapped.splitting import one_cycle
from jhelm.relaxation.iteration import next_boundary
from jhelm.relaxation.kernels import compiled_for
from jhelm.relaxation.plane import Plane, laplace_system, read_wall
from jhelm.relaxation.state import RunSettings, RunState
from jhelm.status import Status

Point = tuple[Array, Array, Array]
"""The boundary S (N,), the shift of its nodes, and ψ̄ (N, M)."""


def with_derivative(settings: RunSettings, state: RunState, flattening: Array) -> RunState:
    """The state, as a differentiable function of the flattening that `settings` holds."""
    shape, shift, inner = _fixed_point(settings, state, flattening)
    wall = read_wall(settings.plane(state.polar, shape, shift), inner, flattening)
    return state._replace(shape=shape, shift=shift, inner=inner, wall=wall)


@jax.custom_jvp
def _fixed_point(settings: RunSettings, state: RunState, flattening: Array) -> Point:
    return state.shape, state.shift, state.inner


@_fixed_point.defjvp
def _tangent(primals: tuple[RunSettings, RunState, Array], tangents: Any) -> tuple[Point, Point]:
    """One slope, times the flattening's tangent. Being linear, it serves reverse mode too."""
    settings, state, flattening = primals
    flattening = refuse_derivative(
        "Relaxation has no second derivative: use jhelm.Newton()", flattening
    )
    slope = compiled_for(_slope, settings.kernels)(
        dataclasses.replace(settings, flattening=flattening), state
    )
    return _fixed_point(*primals), jax.tree.map(lambda part: part * tangents[2], slope)


def _slope(settings: RunSettings, state: RunState) -> Point:
    """du/dm, or NaN if the iteration or its derivative has not converged."""

    age = state.iteration - state.polar_iterations

    def iterate_once(point: Point, flattening: Array) -> Point:
        shape, shift, inner = point
        plane = Plane(settings.grid(shift), shape)
        system = laplace_system(plane)
        inner = one_cycle(system, inner, settings.cycle(system, jnp.array(False)), settings.kernels)
        wall = read_wall(plane, inner, flattening)
        moved = next_boundary(settings, wall, jnp.array(False), shift, age)
        return moved.shape, moved.shift, inner

    def improve(carry: tuple[Point, Array, Array]) -> tuple[Point, Array, Array]:
        slope, calm, count = carry
        better = jax.jvp(iterate_once, (here, settings.flattening), (slope, jnp.ones(())))[1]
        real = jnp.arange(state.shape.size) < settings.parabolic.along
        change = jnp.max(jnp.where(real, jnp.abs(better[0] - slope[0]) / state.shape, 0.0))
        count = jnp.where(jnp.isfinite(change), count + 1, most)
        return better, jnp.where(change < settings.stop_tolerance, calm + 1, 0), count

    here = (state.shape, state.shift, state.inner)
    most = jnp.where(state.status == Status.CONVERGED, settings.max_iterations, 0)
    start = (jax.tree.map(jnp.zeros_like, here), *jnp.zeros(2, int))
    slope, calm, _ = jax.lax.while_loop(
        lambda carry: (carry[1] * settings.omega < 1) & (carry[2] < most), improve, start
    )
    failed = jnp.where(calm * settings.omega >= 1, 0.0, jnp.nan)
    return jax.tree.map(lambda part: part + failed, slope)
