"""What follows from a partial cavity's wall: its forces, its outline, and their error bars.

The bars come from a solve on two thirds of the nodes, and checks on two other sets. On a rough
wall, one check alone may agree by chance.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Array, frozen, matmul, unit, xp
from jhelm.geometry.curve import Curve
from jhelm.methods.hodograph.stream import FoilCase
from jhelm.methods.hodograph.wetted.rim import Rim, lift_and_moment
from jhelm.methods.hodograph.wetted.run import Guide
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.quadrature import gauss
from jhelm.numerics.scalars import climb, peak
from .equations import PartialWall
from .nodes import ABOVE, BELOW, NOSE, Layout
from .search import Notes

_LEAST_ERROR = 1e-8  # for rounding, and for the part of the free line beyond its nodes
# On a rough section, an error can be half as large again as its estimate, and a length's thrice.
_WEIGHT, _LENGTH_WEIGHT = 2.0, 4.0
_MOST_FORCE_ERROR = 0.04  # a share of the force, or of 1 if that is more


Resolution = tuple[Layout, PartialWall]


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


def make_rim(tables: Layout, case: FoilCase, wall: PartialWall) -> Rim:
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


def coefficients(tables: Layout, case: FoilCase, wall: PartialWall) -> Array:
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


def whole_wall(tables: Layout, case: FoilCase, wall: PartialWall, dry: Array) -> Array:
    """z and the speed over the cavity's (2, n), anticlockwise from the tail and round to it."""
    own = xp.stack([wall.z, wall.speed])
    above, ahead = own[:, tables.piece == ABOVE], own[:, tables.piece < ABOVE]
    (start, foot), tail = wall.end_points, case.curve.tail
    under = xp.concatenate([foot[None], foot[None], dry, start[None]])
    under = xp.stack([under, np.arange(under.size) > 0])
    tails = (xp.stack([tail, speed])[:, None] for speed in (above[1, 0], ahead[1, -1]))
    return xp.hstack([next(tails), above, under, ahead, next(tails)])


class PartialEstimate(NamedTuple):
    """Bounds on any force coefficient, the length and the detachment angle, and if they hold."""

    force: Array
    length: Array
    turn: Array
    resolved: Array


def estimate_error(
    case: FoilCase, notes: Notes, wetted: Guide, *walls: Resolution
) -> PartialEstimate:
    """The `walls` are the solution, the coarse solve, and our own solution laid on other nodes.

    What the equations miss by there is an error in σ, which moves the foot: the more, the nearer σ
    is to its least value. The forces then move by a like share of their difference from the
    `wetted` flow's.
    """
    (wall, coarse, *checks), chord = (each for _, each in walls), case.curve.chord
    forces, *others = (coefficients(nodes, case, each) for nodes, each in walls)
    length, coarse_length = cavity_length(wall), cavity_length(coarse)
    misses = [xp.hstack([c.balance[-5:], c.log_speed - wall.log_speed, c.slowing]) for c in checks]
    scales, closure, speed, slowing = xp.split(xp.abs(xp.stack(misses)).max(axis=0), [3, 5, 6])
    stray = _stray(*walls[0]) / chord
    misfit = 2 * scales.sum() + 4 * stray

    speed = speed[0] + closure.sum() * chord / (3 * length) + stray + _LEAST_ERROR * wall.log_speed
    # Under a smooth peak the slope is twice the fall from inception. A steeper one is a ripple's.
    slope = xp.fmin(xp.abs(notes.slope), xp.abs(xp.log(wetted.peak.value) - 2 * wall.log_speed))
    shift = speed / (slope + speed)
    effect = xp.linalg.norm(forces - xp.insert(wetted.side * wetted.forces, 1, 0.0))
    doubt = misfit + 2 * (xp.abs(coarse_length / length - 1) + shift) * effect
    witnesses = [Witness(each, doubt, _WEIGHT) for each in others]
    force = error_bar(forces, witnesses, _WEIGHT * _LEAST_ERROR, jointly=True)
    of_length = Witness(coarse_length, (2 * shift + misfit) * length, _LENGTH_WEIGHT)
    play = 3 * (slowing[0] + speed) * notes.play * (xp.abs(notes.slope) + speed) / (slope + speed)
    turn = error_bar(wall.end_headings[0], [Witness(coarse.end_headings[0], play, _WEIGHT)])
    is_free = (wall.ends[0] > case.least) & (wall.ends[0] < case.most)
    return PartialEstimate(
        force=force,
        length=error_bar(length, [of_length]),
        turn=xp.where(is_free, turn, 0.0) + _LEAST_ERROR,
        resolved=force < _MOST_FORCE_ERROR * xp.maximum(xp.linalg.norm(forces), 1.0),
    )


def _stray(tables: Layout, wall: PartialWall) -> Array:
    """How far the wall that the nodes' directions trace wanders from the section, between nodes.

    It shows a kink that is too narrow for any of the sets of nodes.
    """
    count = tables.on_foil
    misses = xp.diff((matmul(tables.running, wall.steps) - wall.z)[:count])
    return xp.max(xp.abs(misses) * (np.diff(tables.piece[:count]) == 0))
