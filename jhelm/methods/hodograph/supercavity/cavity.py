"""The cavity: its two free lines, its size, and whether it could be a real one.

The lines run from the ends of the real diameter towards the spiral's centre t_c. A real cavity is
long enough, keeps clear of the foil, and has the least pressure in the flow.
"""

from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import (
    Array,
    frozen,
    kernel,
    matmul,
    remembered,
    running_maximum,
    to_complex,
    unit,
    with_slope,
    xp,
)
from jhelm.geometry.curve import clearance, height_over
from jhelm.methods.hodograph.stream import FoilCase
from jhelm.methods.leaving import LEAST_SUCTION
from jhelm.numerics.quadrature import Panels
from jhelm.numerics.scalars import crossing, greatest, least, peak
from jhelm.numerics.splines import cubic_stencil, interpolate
from . import plane
from .equations import FoilWall

LINE_POINTS = 257
_RULE = Panels(tuple(np.linspace(0.0, 1.0, 17)), 8)
_SIDES = np.array([[1.0], [-1.0]])  # t at the upper and the lower detachment point
_LEAST_BETA = 1e-12  # a longer cavity, of some 1e24 chords, is taken to be open
_REACH = 1500.0  # an open wake is followed for about this many chords
_LEAST_OVERHANG = 0.1  # chords behind the trailing edge: steady theory has no shorter supercavity
_LEAST_DEPTH = 1e-6  # chords


class Lines(NamedTuple):
    """Points z (2, n) along the upper and the lower line, in the section's frame.

    Those of a `closed` cavity end where they have turned across the stream, as they begin to wind
    up. `from_centre` (2, n) is t − t_c at the points.
    """

    z: Array
    closed: Array
    from_centre: Array


def _along(wall: FoilWall, pace: Array) -> tuple[Array, Array]:
    """t − t_c and the strip's v (2, n). The `pace` is 0 at detachment, and −log |t − t_c| far on.

    Points start as close together as the stagnation point is to the detachment point.
    """
    centre, stagnation = wall.closure.centre, wall.direction.places[0]
    span, fine = 1 - _SIDES * centre, 0.3 / (1 + xp.exp(-_SIDES * stagnation))
    ratio = fine * xp.expm1(pace)
    gone = span * ratio / (1 + ratio)
    return _SIDES * span / (1 + ratio), _SIDES * xp.log(gone / (2 - gone))


def _direction(wall: FoilWall, pace: Array) -> Array:
    from_centre, v = _along(wall, pace)
    t = wall.closure.centre + from_centre
    return plane.line_direction(wall.direction, wall.closure, v, t, from_centre)


def _last_pace(wall: FoilWall, incidence: Array, chord: Array, closed: Array) -> Array:
    """The pace (2, 1) at which each line has turned across the stream, or has gone far enough."""
    # Far down an open wake ℓ = M/(8t²).
    farthest = frozen(xp.minimum(xp.sqrt(wall.scale / (8 * _REACH * chord)), 0.1))

    def is_past(inputs: tuple, pace: Array) -> Array:
        wall, incidence, farthest, closed = inputs
        turned = -np.pi / 2 - _SIDES * (_direction(wall, pace) - incidence)
        return xp.where(closed, turned, farthest - xp.abs(_along(wall, pace)[0]))

    return crossing(is_past, (wall, incidence, farthest, closed), np.full((2, 1), 1e-9), 100.0)


def trace_lines(case: FoilCase, wall: FoilWall) -> Lines:
    """Integrate dz = e^{iθ} |df| from the two detachment points."""
    closed, starts = wall.closure.beta > _LEAST_BETA, case.curve.z(wall.ends)
    last = _last_pace(wall, case.incidence, case.curve.chord, closed)
    pace = last * _RULE.nodes
    from_centre, rate = with_slope(lambda pace: _along(wall, pace)[0], pace)
    t, stagnation = wall.closure.centre + from_centre, wall.direction.places[0]
    potential = wall.scale * plane.potential_rate(wall.closure, stagnation, t, from_centre)
    steps = potential * rate * last * xp.exp(1j * _direction(wall, pace))
    running = _RULE.integrals_to(np.linspace(0.0, 1.0, LINE_POINTS)).T
    z = starts[:, None] + to_complex(matmul(steps.real, running), matmul(steps.imag, running))
    return Lines(z, closed, _along(wall, last * np.linspace(0.0, 1.0, LINE_POINTS))[0])


def cavity_length(lines: Lines, incidence: Array) -> Array:
    """Along the stream, from the foremost detachment point to the cavity's farthest point."""
    x = (lines.z * xp.exp(-1j * incidence)).real
    return xp.where(lines.closed, greatest(x[:, -1]) - least(x[:, 0]), xp.inf)


def cavity_width(lines: Lines, incidence: Array) -> Array:
    """The greatest distance across the stream between the lines, by a parabola about it."""
    z = lines.z * xp.exp(-1j * incidence)
    x = running_maximum(z.real, axis=1)
    share = np.linspace(0.0, 1.0, 65)
    stations = (1 - share) * greatest(x[:, 0]) + share * least(x[:, -1])
    upper, lower = (
        interpolate(cubic_stencil(x[side], stations), z.imag[side]) for side in range(2)
    )
    return xp.where(lines.closed, peak(share, upper - lower, degree=2)[0], np.inf)


def cavity_area(case: FoilCase, wall: FoilWall, lines: Lines) -> Array:
    """The area between the lines, as far as their ends, less that of any of the section."""
    curve, share = case.curve, np.linspace(0.0, 1.0, 65)
    # Each dry side runs to its end. Where one face is wetted, the other's reaches round the nose.
    dry = xp.stack([wall.ends[1] + (1 - wall.ends[1]) * share, -1 + (wall.ends[0] + 1) * share])
    lower, upper = curve.z(dry)
    base = to_complex(*curve.base.T)
    z = xp.concatenate([lines.z[1], lines.z[0, ::-1], upper[::-1], base[::-1], lower[::-1]])
    z = z - z[0]
    return xp.where(lines.closed, xp.sum(z[:-1].conj() * z[1:]).imag / 2, xp.inf)


def overhang(case: FoilCase, lines: Lines) -> Array:
    """Positive if the cavity ends behind all of the section, and far enough behind its tail.

    A cavity's length goes as 1/σ², so this falls about in a straight line, from 1 at σ = 0.
    """
    curve, turn = case.curve, unit(-case.incidence)
    along = (to_complex(*curve.outline()) * turn).real
    needed = (curve.trailing_edge * turn).real + _LEAST_OVERHANG * curve.chord
    needed, end = xp.maximum(needed, along.max()), (lines.z[:, -1] * turn).real.max()
    share = (needed - along.min()) / xp.maximum(end - along.min(), 1e-3 * curve.chord)
    return xp.where(lines.closed, 1 - xp.sqrt(share), 1.0)


def rounds_a_corner(wall: FoilWall) -> Array:
    """Whether the flow passes a convex corner, at an infinite speed, and does not part there."""
    places, jumps = wall.direction.places, wall.direction.jumps
    return xp.any((jumps > 1e-9) & (xp.abs(places - places[0]) > 1e-7))


@remembered
@kernel
def find_flaws(case: FoilCase, wall: FoilWall, lines: Lines, slack: Any) -> tuple[Array, Array]:
    """Whether the wall's pressure falls below the cavity's, and whether a free line is cut."""
    # A suction is judged beside the flow's own disturbance.
    least = LEAST_SUCTION * xp.minimum(xp.abs(wall.closure.strength_ratio), 1.0)
    return (xp.log(wall.speed.max()) > least) | rounds_a_corner(wall), _is_cut(case, lines, slack)


def _is_cut(case: FoilCase, lines: Lines, slack: Array | float) -> Array:
    """Whether a free line enters the section or passes the other line.

    `slack` is the error in the flow's direction, in radians. A cut may be as deep as that makes it
    over the distance from detachment.
    """
    curve, z = case.curve, lines.z
    depth = slack * xp.abs(z - z[:, :1]) + _LEAST_DEPTH * case.curve.chord
    if curve.topology == "polygon":
        x, y = curve.outline()
        enters = _cross(z[:, 2:], x + 1j * y)
    elif curve.topology == "thin":
        heights = [height_over(curve, side, z[side].real, z[side].imag) for side in range(2)]
        # A line from an edge may pass wholly on the other side, but it may not go through.
        height, below = xp.stack(heights)[:, 1:], -depth[:, 1:]
        outside = xp.isfinite(height) & (height >= below)
        enters = xp.any((height < below).any(axis=1) & outside.any(axis=1))
    else:
        enters = xp.any(clearance(curve, z.real.ravel(), z.imag.ravel()) < -depth.ravel())
    return enters | _cross(z[:1, ::2], z[1, ::2])


def _cross(lines: Array, other: Array) -> Array:
    """Whether any of the polylines (k, n) crosses another (m,)."""

    def sides(line: Array, points: Array) -> Array:
        left = (xp.diff(line)[..., None].conj() * (points - line[..., :-1, None])).imag > 0
        return left[..., 1:] != left[..., :-1]

    return xp.any(sides(lines, other) & np.swapaxes(sides(other, lines[:, None]), 1, 2))
