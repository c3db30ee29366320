"""The derivative of the iteration's fixed point, which it reaches once the far wake is free.

At a fixed point u = Φ(u, p), with u the boundary and ψ̄, and p the ellipse's flattening or the given
detachment point, the derivative is the fixed point of du ← Φ_u du + Φ_p. That converges as fast as
the iteration did.
"""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array

from jhelm.checks import refuse_derivative
from jhelm.methods.mapped.splitting import begin, make_schedule, take_steps
from jhelm.methods.mapped.system import residual
from jhelm.status import Status
from .boundary import next_boundary
from .kernels import compiled_for
from .plane import read_wall
from .state import RunSettings, RunState

Point = tuple[Array, Array, Array]
"""The boundary S (N,), the shift of its nodes, and ψ̄ (N, M)."""
Inputs = tuple[Array, ...]
"""The flattening and, for an open wake, the target's θ*."""


def with_derivative(settings: RunSettings, state: RunState, inputs: Inputs) -> RunState:
    """The state, as a differentiable function of these inputs, whose values `settings` holds."""
    shape, shift, inner = _fixed_point(settings, state, inputs)
    wall = read_wall(settings.plane(state.polar, shape, shift), inner, inputs[0])
    return state._replace(shape=shape, shift=shift, inner=inner, wall=wall)


@jax.custom_jvp
def _fixed_point(settings: RunSettings, state: RunState, inputs: Inputs) -> Point:
    return state.shape, state.shift, state.inner


@functools.partial(_fixed_point.defjvp, symbolic_zeros=True)
def _tangent(primals: tuple[RunSettings, RunState, Inputs], tangents: Any) -> tuple[Point, Point]:
    """A slope for each input that varies, times its tangent. That serves reverse mode too."""
    settings, state, inputs = primals
    inputs = refuse_derivative("Relaxation has no second derivative: use jhelm.Newton()", inputs)
    varied = [k for k, tangent in enumerate(tangents[2]) if not isinstance(tangent, SymbolicZero)]
    slope = functools.partial(compiled_for(_slope, settings.kernels), settings, state, inputs)
    slopes = jax.lax.map(slope, jnp.eye(len(inputs))[jnp.array(varied)])

    def combined(part: Array) -> Any:
        return sum(part[place] * tangents[2][k] for place, k in enumerate(varied))

    return _fixed_point(*primals), jax.tree.map(combined, slopes)


def _slope(settings: RunSettings, state: RunState, inputs: Inputs, direction: Array) -> Point:
    """du/dp in one direction, or NaN if the iteration or its derivative has not converged."""
    age, parabolic = state.iteration - state.polar_iterations, jnp.array(False)
    boundary = (state.shape, state.shift)
    system = settings.system(settings.plane(parabolic, *boundary))
    cycle = settings.cycle(system, parabolic)

    def imbalance(shape: Array, shift: Array) -> Array:
        return residual(settings.system(settings.plane(parabolic, shape, shift)), state.inner)

    def move(shape: Array, shift: Array, inner: Array, *inputs: Array) -> tuple[Array, Array]:
        target = settings.target and settings.target._replace(theta=inputs[-1])
        varied = dataclasses.replace(settings, flattening=inputs[0], target=target)
        plane = settings.plane(parabolic, shape, shift)
        moved = next_boundary(varied, plane, read_wall(plane, inner, inputs[0]), shift, age)
        return moved.shape, moved.shift

    def improve(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        (shape, shift, inner), change, calm, count = carry
        # dψ̄ obeys the same Laplace equation as ψ̄, with a source from the boundary's motion.
        source = jax.jvp(imbalance, boundary, (shape, shift))[1]
        schedule = make_schedule(1.0, cycle, True, settings.inner_limit(change), settings.max_steps)
        forced = system._replace(source=source)
        solved = take_steps(forced, schedule, begin(inner), settings.kernels)
        here, along = (*boundary, state.inner, *inputs), (shape, shift, solved[0], *direction)
        better = jax.jvp(move, here, along)[1]
        real = jnp.arange(shape.size) < settings.parabolic.along
        change = jnp.max(jnp.where(real, jnp.abs(better[0] - shape), 0.0))
        count = jnp.where(jnp.isfinite(change) & (solved[1] < schedule.limit), count + 1, most)
        calm = jnp.where(change < settings.stop_tolerance, calm + 1, 0)
        return (*better, solved[0]), change, calm, count

    most = jnp.where(state.status == Status.CONVERGED, settings.max_iterations, 0)
    nothing = jax.tree.map(jnp.zeros_like, (*boundary, state.inner))
    slope, _, calm, _ = jax.lax.while_loop(
        lambda carry: ~settings.is_calm(carry[2]) & (carry[3] < most),
        improve,
        (nothing, jnp.full((), jnp.inf, float), *jnp.zeros(2, int)),
    )
    failed = jnp.where(settings.is_calm(calm), 0.0, jnp.nan)
    return jax.tree.map(lambda part: part + failed, slope)
