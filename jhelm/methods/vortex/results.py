"""From the unknowns to the scalars and the curves of a flow, in the case's own lengths."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Case
from jhelm.methods.vortex.rules import basis_at, gauss
from jhelm.methods.vortex.sheet import EXCESS, LINE, WALL, Points, frame_of, middle_of, trace
from jhelm.numerics.scalars import peak
from jhelm.runtime.arrays import frozen, xp
from jhelm.runtime.control import branch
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
        90 - xp.degrees(frame.inclination),
        matmul(weights, (frame.speed**2 - wall.speed**2) * area),
        2 * half_length,
        2 * peak(np.r_[0.0, nodes, 1.0], xp.hstack([frame.y, line.y, height]), degree=2)[0],
        matmul(2 * np.pi * weights, line.y**2 * line.dx),
    )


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
    line = xp.append(x, 2 * x[-1] - x[-2::-1]), xp.append(y, y[-2::-1])
    return Curves(wall, *line, peak(v, points.speed[WALL], degree=2)[0])


def is_admissible(case: Case, curves: Curves, slack: Array) -> Array:
    """Whether the free line keeps out of the body, but for `slack` times its way from the nose."""
    case, x, y = frozen((case, curves.line_x[::2], curves.line_y[::2]))
    is_beside = (x <= case.tail) & (x > x[0])

    def clears() -> Array:
        return xp.all(~is_beside | (case.curve.clearance(x, y) >= -slack * xp.hypot(x, y)))

    return xp.all(y > 0) & branch(xp.any(is_beside), [lambda: xp.bool_(True), clears])
