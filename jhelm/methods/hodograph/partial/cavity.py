"""What follows from a partial cavity's wall: its forces, its outline and its size."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.geometry.curve import Curve
from jhelm.methods.hodograph.partial.equations import PartialCase, PartialWall
from jhelm.methods.hodograph.partial.nodes import ABOVE, BELOW, NOSE, Layout
from jhelm.methods.hodograph.wetted.rim import Rim, lift_and_moment
from jhelm.numerics.quadrature import gauss
from jhelm.numerics.scalars import climb, peak
from jhelm.runtime.arrays import frozen, unit, xp
from jhelm.runtime.products import matmul


class Cavity(NamedTuple):
    """`line` runs from detachment to the plate's top and down to its foot, and `dry` back again.

    `heights` are those of the line's points over the wall, or ∞ for one that is not abreast of it.
    """

    line: Array
    dry: Array
    heights: Array
    thickness: Array
    area: Array


def _line_nodes(tables: Layout, wall: PartialWall) -> Array:
    running = tables.line_integrals_to(tables.line_nodes[0])
    return wall.end_points[0] + matmul(running, wall.line_steps)


def make_rim(tables: Layout, case: PartialCase, wall: PartialWall) -> Rim:
    """The foil and its cavity as one outline. df/dω is 0 at the stagnation point and the tail."""
    tail = wall.arcs[NOSE] + wall.arcs[BELOW]
    size, attack = wall.scale * xp.exp(wall.log_speed), (np.pi - tail + wall.stagnation) / 2
    z = xp.append(wall.z, _line_nodes(tables, wall))
    dz = xp.append(wall.steps, -wall.line_steps)
    return Rim(
        angle=xp.append(wall.angle, wall.line_angle) - tail,
        weight=xp.append(wall.weight, wall.line_weight),
        x=z.real,
        y=z.imag,
        dx=dz.real,
        dy=dz.imag,
        size=size,
        turn=case.incidence - attack,
        incidence=case.incidence,
        circulation=4 * np.pi * size * xp.sin(attack),
        corner=xp.where(wall.rounds_a_corner, -wall.arcs[BELOW], 0.0),
        slack=xp.zeros(()),
    )


def coefficients(tables: Layout, case: PartialCase, wall: PartialWall) -> Array:
    """Lift, drag and moment (3,): those of the whole outline, less the push on the plate."""
    lift, moment = lift_and_moment(make_rim(tables, case, wall), case.curve.centre)
    plate, forward = np.s_[tables.on_foil :], unit(wall.end_headings[1])
    pushes = xp.exp(2 * wall.log_speed) * ((1 - wall.speed**2) * wall.lengths)[plate] * forward
    force = 1j * lift - pushes.sum() * unit(-case.incidence)
    moment += xp.sum((wall.z[plate] - case.curve.centre).conj() * pushes).imag
    return xp.stack([force.imag, force.real, moment / case.curve.chord]) / case.curve.chord


def cavity_length(wall: PartialWall) -> Array:
    """Along the chord, from detachment to the plate's foot."""
    return xp.abs(xp.diff(wall.end_points.real)[0])


def trace_cavity(
    tables: Layout, curve: Curve, wall: PartialWall, points: int, dry_points: int
) -> Cavity:
    """The cavity, with this many points on its free line and on the wall under it."""
    (start, foot), (origin, base) = wall.ends, wall.end_points
    u = np.log(np.tan(np.linspace(1e-9, np.pi / 2 - 1e-9, points - 1)))
    line = origin + matmul(tables.line_integrals_to(u), wall.line_steps)
    rule = gauss(dry_points)
    t = foot + (start - foot) * rule.nodes
    dry, tangent = curve.z(t), curve.z(t, 1)

    # By Green's theorem, round the line, down the plate and back under the cavity.
    arms = _line_nodes(tables, wall) - origin, line[-1] - origin, dry - origin
    steps = wall.line_steps, base - line[-1], tangent * (start - foot) * rule.weights
    area = -sum(xp.sum(arm.conj() * step).imag for arm, step in zip(arms, steps, strict=True)) / 2

    fixed, ends, above, below = frozen((curve, wall.ends, line, dry))

    def approach(t: Array) -> Array:
        return ((above - fixed.z(t)) * fixed.z(t, 1).conj()).real

    nearest = xp.argmin(xp.abs(above[:, None] - below), axis=1)
    under = climb(approach, xp.asarray(frozen(t))[nearest], ends[1], ends[0] - 1e-13)
    z, tangent = curve.z(under), curve.z(under, 1)
    heights = -((line - z) * tangent.conj()).imag / xp.abs(tangent)
    thickness = peak(np.arange(points - 1.0), heights)[0]
    heights = xp.where((under > ends[1]) & (under < ends[0] - 1e-12), heights, xp.inf)
    return Cavity(xp.append(line, base), dry, heights, thickness, xp.asarray(area))


def whole_wall(tables: Layout, case: PartialCase, wall: PartialWall, dry: Array) -> Array:
    """z and the speed over the cavity's (2, n), anticlockwise from the tail and round to it."""
    own = xp.stack([wall.z, wall.speed])
    above, ahead = own[:, tables.piece == ABOVE], own[:, tables.piece < ABOVE]
    (start, foot), tail = wall.end_points, case.curve.tail
    under = xp.concatenate([foot[None], foot[None], dry, start[None]])
    under = xp.stack([under, np.arange(under.size) > 0])
    tails = (xp.stack([tail, speed])[:, None] for speed in (above[1, 0], ahead[1, -1]))
    return xp.hstack([next(tails), above, under, ahead, next(tails)])
