"""From a solved wall to the parts of a `Flow`, and their error bars.

The bars come from a solve on two thirds of the nodes, and a check on five sixths.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, frozen, matmul, xp
from jhelm.flow import Error, Field, Surface
from jhelm.geometry.base import Body
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.quadrature import gauss
from .cavity import Cavity, free_line, greatest_height, trace_cavity
from .equations import CLOSURE, END, Setup, fit, refine
from .field import stream_field
from .nodes import QuarterArc, quarter_arc
from .wall import Wall, drag_coefficient, log_speed, min_pressure, spreading

# These cover rounding and the iteration's tolerance at the largest number of terms.
_LEAST_ANGLE_ERROR = 1e-7
_LEAST_DRAG_ERROR, _LEAST_LENGTH_ERROR = 1e-10, 1e-9
# Past these the two solves differ too much for their difference to bound the error.
_MOST_TURN, _MOST_DRIFT, _MOST_SCALE_CHANGE = np.radians(1.0), 0.01, 1e-3


def flow_fields(
    arc: QuarterArc, wall: Wall, surface: Surface, cavity: Cavity, setup: Setup
) -> dict[str, Any]:
    """The fields of a `Flow` that follow from the wall. In place of its field are its sources."""
    sigma = setup.sigma
    widens = ~cavity.closed & ~setup.cusp & (spreading(arc, wall) > 0)
    curve = trace_cavity(arc, wall, cavity.x, cavity.y, setup.body.half_width, as_curve=True)
    return {
        "detachment_angle": 90.0 - xp.degrees(wall.end_angle),
        "drag_coefficient": drag_coefficient(arc, wall, sigma, setup.body.half_width),
        "lift_coefficient": xp.zeros(()),
        "min_pressure": min_pressure(arc, wall, sigma),
        "cavity_length": xp.where(cavity.closed, cavity.length, xp.inf),
        "cavity_width": xp.where(widens, xp.inf, 2 * greatest_height(cavity)),
        "surface": surface,
        "free_line": free_line(curve),
        "field": (wall, surface, curve, sigma),
        "history": {"coefficients": matmul(arc.series, wall.nose_angle - wall.inclination)},
    }


def _tail(body: Body) -> Array:
    return xp.max(body.outline()[0])


def clears_tail(body: Body, cavity: Cavity) -> Array:
    """Whether the cavity ends behind the whole body."""
    return ~cavity.closed | (cavity.x + cavity.length >= _tail(body))


def is_admissible(arc: QuarterArc, wall: Wall, cavity: Cavity, setup: Setup, slack: Array) -> Array:
    """Whether the free line keeps out of the body and off the axis.

    `slack` is the error in the flow's direction, in radians. A cut may be as deep as that error
    makes it over the distance from the nose.
    """
    wall, cavity, body, slack = frozen((wall, cavity, setup.body, slack))
    x, y = cavity.samples()
    if setup.finite_cavity:
        x, y = xp.append(x, xp.where(cavity.is_mirrored, cavity.mirror(x), x)), xp.tile(y, 2)
    depth = slack * xp.hypot(x - body.point(0.0)[0], y)
    clear = (y >= -depth) & ((x > _tail(body)) | (body.clearance(x, y) >= -depth))
    # However far off, a wake that narrows as √x must reach the axis.
    return xp.all(clear) & (cavity.closed | (spreading(arc, wall) >= -slack))


def with_field(fields: dict[str, Any], arc: QuarterArc, mirrored: bool) -> dict[str, Any]:
    """The fields with a stream function that is computed when it is asked for."""
    lay = functools.partial(stream_field, *fields["field"], arc=arc, mirrored=mirrored)
    return fields | {"field": Field.later(lay)}


class Estimate(NamedTuple):
    """The error bars, whether they can be trusted, and the error of the flow's direction."""

    error: Error
    resolved: Array
    slack: Array


def estimate_error(
    setup: Setup, arc: QuarterArc, unknowns: Array, wall: Wall, coarse_arc: QuarterArc, coarse: Wall
) -> Estimate:
    """The witnesses are the coarse solve, and our own solution laid on a third set of nodes."""
    other_arc = quarter_arc(5 * arc.x.size // 6, arc.grading)
    other = fit(other_arc, setup, refine(unknowns, other_arc))
    drag, coarse_drag, other_drag = (
        drag_coefficient(*each, setup.sigma, setup.body.half_width)
        for each in ((arc, wall), (coarse_arc, coarse), (other_arc, other.wall))
    )
    change = wall.log_gain - gauss(arc.x.size).resampled(coarse.log_gain)
    gap, size = xp.sqrt(xp.sum(arc.weights * change**2)), 1 + xp.abs(drag)
    misfit = xp.sqrt(xp.sum(other_arc.weights * other.residual[:CLOSURE] ** 2))
    misfit += xp.abs(other.wall.scale / wall.scale - 1)
    witnesses = [Witness(coarse_drag, size * gap), Witness(other_drag, 2 * size * misfit)]
    drag_error = error_bar(drag, witnesses, size * _LEAST_DRAG_ERROR)
    # Smooth detachment rests on the slope of T, which converges more slowly than its integrals.
    witness = Witness(coarse.end_angle, gap * xp.where(setup.cusp, 0.5, 3))
    turn = error_bar(wall.end_angle, [witness])
    swing = xp.degrees(xp.maximum(turn, 3 * xp.abs(other.residual[END])))
    angle_error = xp.where(setup.searches, swing, 0.0) + _LEAST_ANGLE_ERROR

    # A very short cavity crowds the wall into a sliver of the arc. Missing some of it hardly moves
    # the drag, but it spoils M and with it the cavity's length.
    is_missed = (wall.closure > 2) & (xp.abs(wall.scale / coarse.scale - 1) > _MOST_SCALE_CHANGE)
    # A very fine nose that the nodes miss hardly moves the drag either, but shows a false suction.
    speed = log_speed(arc, wall)
    is_missed |= xp.any((speed > 0) & (xp.abs(change) > 0.01 + 0.05 * xp.max(speed)))
    is_steady = 2 * xp.abs(drag - coarse_drag) / size + gap / 6 < _MOST_DRIFT
    resolved = (~setup.searches | (turn < _MOST_TURN)) & is_steady & ~is_missed
    error = Error(angle_error, drag_error)
    if setup.finite_cavity:
        walls = (arc, wall, False), (coarse_arc, coarse, True)
        own, rough = (trace_cavity(a, w, 0.0, 0.0, 1.0, as_curve) for a, w, as_curve in walls)
        witness = Witness(rough.length, 2 * own.length * (gap + misfit))
        bar = error_bar(own.length, [witness], _LEAST_LENGTH_ERROR * own.length)
        error = Error(angle_error, drag_error, cavity_length=xp.where(own.closed, bar, 0.0))
    return Estimate(error, resolved, 1e-9 + turn + gap)
