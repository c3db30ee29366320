"""The error of a solve, from a solve on two thirds of the nodes and a check on other nodes."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.partial.cavity import cavity_length, coefficients
from jhelm.methods.hodograph.partial.equations import PartialCase, PartialWall
from jhelm.methods.hodograph.partial.nodes import Layout
from jhelm.methods.hodograph.partial.search import Notes
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.runtime.arrays import xp
from jhelm.runtime.products import matmul

_LEAST_ERROR = 1e-8  # for rounding, and for the part of the free line beyond its nodes
# On a rough section, an error can be half as large again as its estimate, and a length's twice.
_WEIGHT, _LENGTH_WEIGHT = 2.0, 3.0
_MOST_FORCE_ERROR = 0.04  # a share of the force, or of 1 if that is more


Resolution = tuple[Layout, PartialWall]


class PartialEstimate(NamedTuple):
    """Bounds on any force coefficient, the length and the detachment angle, and if they hold."""

    force: Array
    length: Array
    turn: Array
    resolved: Array


def estimate_error(
    case: PartialCase,
    notes: Notes,
    wetted: Array,
    solved: Resolution,
    coarse: Resolution,
    check: Resolution,
) -> PartialEstimate:
    """The witnesses are the coarse solve, and our own solution laid on other nodes.

    What the equations miss by there is an error in σ, which moves the foot: the more, the nearer σ
    is to its least value. The forces then move by a like share of their difference from the
    `wetted` lift and moment (2,).
    """
    wall, other, chord = solved[1], check[1], case.curve.chord
    forces, *others = (coefficients(nodes, case, each) for nodes, each in (solved, coarse, check))
    length, coarse_length = cavity_length(wall), cavity_length(coarse[1])
    scales, closure = xp.split(xp.abs(other.balance[-5:]), [3])
    stray = _stray(*solved) / chord
    misfit = 2 * scales.sum() + 4 * stray

    speed = xp.abs(other.log_speed - wall.log_speed) + closure.sum() * chord / (3 * length)
    speed += stray + _LEAST_ERROR * wall.log_speed
    shift = speed / (xp.abs(notes.slope) + speed)
    effect = xp.linalg.norm(forces - xp.insert(wetted, 1, 0.0))
    doubt = misfit + 2 * (xp.abs(coarse_length / length - 1) + shift) * effect
    force = error_bar(
        forces, [Witness(each, doubt, _WEIGHT) for each in others], _WEIGHT * _LEAST_ERROR, True
    )
    of_length = Witness(coarse_length, (2 * shift + misfit) * length, _LENGTH_WEIGHT)
    play = 3 * (xp.abs(other.slowing) + speed) * notes.play
    turn = error_bar(wall.end_headings[0], [Witness(coarse[1].end_headings[0], play, _WEIGHT)])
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
