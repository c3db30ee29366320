"""From a wall to the parts of a `Flow`."""

import functools
from typing import Any

from jaxtyping import Array

from jhelm.flow import Field, Surface
from jhelm.geometry.base import Body
from jhelm.methods.hodograph.symmetric.cavity import (
    Cavity,
    free_line,
    greatest_height,
    trace_cavity,
)
from jhelm.methods.hodograph.symmetric.equations import Setup
from jhelm.methods.hodograph.symmetric.field import stream_field
from jhelm.methods.hodograph.symmetric.grid import QuarterArc
from jhelm.methods.hodograph.symmetric.wall import Wall, drag_coefficient, min_pressure, spreading
from jhelm.runtime.arrays import frozen, xp
from jhelm.runtime.products import matmul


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
        x, y = xp.append(x, xp.where(cavity.closed, cavity.mirror(x), x)), xp.tile(y, 2)
    depth = slack * xp.hypot(x - body.point(0.0)[0], y)
    clear = (y >= -depth) & ((x > _tail(body)) | (body.clearance(x, y) >= -depth))
    # However far off, a wake that narrows as √x must reach the axis.
    return xp.all(clear) & (cavity.closed | (spreading(arc, wall) >= -slack))


def with_field(fields: dict[str, Any], arc: QuarterArc, mirrored: bool) -> dict[str, Any]:
    """The fields with a stream function that is computed when it is asked for."""
    lay = functools.partial(stream_field, *fields["field"], arc=arc, mirrored=mirrored)
    return fields | {"field": Field.later(lay)}
