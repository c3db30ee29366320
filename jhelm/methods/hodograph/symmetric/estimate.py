"""The error of a solve, from a solve with two thirds of the nodes and a check on five sixths."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.flow import Error
from jhelm.methods.hodograph.symmetric.equations import CLOSURE, END, Setup, fit, refine
from jhelm.methods.hodograph.symmetric.grid import QuarterArc, quarter_arc
from jhelm.methods.hodograph.symmetric.wall import Wall, drag_coefficient, log_speed
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.quadrature import gauss
from jhelm.runtime.arrays import xp

# These cover rounding and the iteration's tolerance at the largest number of terms.
_LEAST_ANGLE_ERROR = 1e-7
_LEAST_DRAG_ERROR = 1e-10
# Past these the two solves differ too much for their difference to bound the error.
_MOST_TURN, _MOST_DRIFT, _MOST_SCALE_CHANGE = np.radians(1.0), 0.01, 1e-3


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
    turn = error_bar(
        wall.end_angle, [Witness(coarse.end_angle, gap * xp.where(setup.cusp, 0.5, 3))]
    )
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
    return Estimate(Error(angle_error, drag_error), resolved, 1e-9 + turn + gap)
