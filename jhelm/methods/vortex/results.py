"""From the unknowns to the scalars and the curves of a flow, in the case's own lengths."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Case
from jhelm.methods.vortex.rules import basis_at, gauss
from jhelm.methods.vortex.sheet import EXCESS, LINE, WALL, Points, frame_of, middle_of, trace
from jhelm.runtime.products import matmul

_SAMPLES = 513
_WALL_STRIDE, _LINE_STRIDE = 4, 2


class Scalars(NamedTuple):
    """The results that have error bars, and the cavitation number."""

    number: Array
    detachment_angle: Array
    drag_coefficient: Array
    cavity_length: Array
    cavity_width: Array
    cavity_volume: Array


def measure_flow(case: Case, unknowns: Array, terms: int) -> Scalars:
    """The drag is ∫ (q + σ) d(area) over the wall, and the volume ∫ πy² dx along the free line."""
    nodes, weights = gauss(5 * terms)
    points, frame = trace(case, unknowns, basis_at(nodes, terms)), frame_of(case, unknowns)
    wall, line = points.piece(WALL), points.piece(LINE)
    area = -case.power * wall.y ** (case.power - 1) * wall.dy
    half_length, height = middle_of(frame, unknowns)
    return Scalars(
        unknowns[EXCESS] * (2 + unknowns[EXCESS]),
        90 - jnp.degrees(frame.inclination),
        matmul(weights, (frame.speed**2 - wall.speed**2) * area),
        2 * half_length,
        2 * _greatest(jnp.concatenate([frame.y[None], line.y, height[None]]), nodes),
        matmul(2 * np.pi * weights, line.y**2 * line.dx),
    )


def _greatest(values: Array, inner: np.ndarray) -> Array:
    """The greatest of a function's values at 0, at the `inner` places and at 1.

    If that is at neither end, it is the top of the parabola through it and its neighbours.
    """
    places, best = jnp.concatenate([np.zeros(1), inner, np.ones(1)]), jnp.argmax(values)
    around = jnp.clip(best, 1, values.size - 2) + np.arange(-1, 2)
    (a, b, c), heights = places[around], values[around]
    before, after = jnp.diff(heights) / jnp.stack([b - a, c - b])
    bend = (after - before) / (c - a)
    is_inside = (best == around[1]) & (bend < 0)
    rise = (before + bend * (b - a)) ** 2 / jnp.where(is_inside, -4 * bend, 1.0)
    return values[best] + jnp.where(is_inside, rise, 0.0)


class Curves(NamedTuple):
    """The wall from the nose, and the whole free line, with x from the nose."""

    wall: Points
    line_x: Array
    line_y: Array
    top_speed: Array


def trace_curves(case: Case, unknowns: Array, terms: int) -> Curves:
    """The curves to report."""
    v = np.linspace(0.0, 1.0, _SAMPLES)
    points = trace(case, unknowns, basis_at(v, terms))
    points = points._replace(x=points.x + frame_of(case, unknowns).x)
    wall = jax.tree.map(lambda values: values[::-_WALL_STRIDE], points.piece(WALL))
    x, y = points.x[LINE, ::_LINE_STRIDE], points.y[LINE, ::_LINE_STRIDE]
    line = jnp.append(x, 2 * x[-1] - x[-2::-1]), jnp.append(y, y[-2::-1])
    return Curves(wall, *line, _greatest(points.speed[WALL], v[1:-1]))


def is_admissible(case: Case, curves: Curves, slack: Array) -> Array:
    """Whether the free line keeps out of the body, but for `slack` times its way from the nose."""
    case, x, y = jax.lax.stop_gradient((case, curves.line_x[::2], curves.line_y[::2]))
    is_beside = (x <= case.tail) & (x > x[0])

    def clears() -> Array:
        return jnp.all(~is_beside | (case.curve.clearance(x, y) >= -slack * jnp.hypot(x, y)))

    return jnp.all(y > 0) & jax.lax.cond(jnp.any(is_beside), clears, lambda: jnp.bool_(True))
