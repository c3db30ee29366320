"""The error of a solve, from a solve with two thirds of the nodes and a check on five sixths."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.flow import Error
from jhelm.methods.hodograph.symmetric.equations import CLOSURE, END, Setup, fit, refine
from jhelm.methods.hodograph.symmetric.grid import QuarterArc, gauss, quarter_arc
from jhelm.methods.hodograph.symmetric.wall import Wall, drag_coefficient, log_speed
from jhelm.runtime.products import matmul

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
    """Twice the change in each result, plus a term in the root-mean-square change of T.

    Two results often agree by chance while both are wrong, and two whole walls once in thousands
    of cases. So the bars also cover how far the solution is from holding on a third set of nodes.
    """
    change = wall.log_gain - matmul(gauss(coarse_arc.x.size).values_at(arc.x), coarse.log_gain)
    gap = jnp.sqrt(jnp.sum(arc.weights * change**2))
    drag = drag_coefficient(arc, wall, setup.sigma, setup.body.half_width)
    coarse_drag = drag_coefficient(coarse_arc, coarse, setup.sigma, setup.body.half_width)
    size = 1 + jnp.abs(drag)

    drift = 2 * jnp.abs(drag - coarse_drag)
    # Smooth detachment rests on the slope of T, which converges more slowly than its integrals.
    turn = 2 * jnp.abs(wall.end_angle - coarse.end_angle) + gap * jnp.where(setup.cusp, 0.5, 3.0)
    # A very short cavity crowds the wall into a sliver of the arc. Missing some of it hardly moves
    # the drag, but it spoils M and with it the cavity's length.
    sliver_missed = (wall.closure > 2) & (
        jnp.abs(wall.scale / coarse.scale - 1) > _MOST_SCALE_CHANGE
    )
    # A very fine nose that the nodes miss hardly moves the drag either, but shows a false suction.
    speed = log_speed(arc, wall)
    false_suction = jnp.any((speed > 0) & (jnp.abs(change) > 0.01 + 0.05 * jnp.max(speed)))
    resolved = (
        (~setup.searches | (turn < _MOST_TURN))
        & (drift / size + gap / 6 < _MOST_DRIFT)
        & ~sliver_missed
        & ~false_suction
    )

    other_arc = quarter_arc(5 * arc.x.size // 6, arc.grading)
    other = fit(other_arc, setup, refine(unknowns, other_arc))
    other_drag = drag_coefficient(other_arc, other.wall, setup.sigma, setup.body.half_width)
    misfit = jnp.sqrt(jnp.sum(other_arc.weights * other.residual[:CLOSURE] ** 2))
    misfit += jnp.abs(other.wall.scale / wall.scale - 1)
    drag_error = jnp.maximum(drift + size * gap, 2 * (jnp.abs(drag - other_drag) + size * misfit))
    swing = jnp.degrees(jnp.maximum(turn, 3 * jnp.abs(other.residual[END])))
    angle_error = jnp.where(setup.searches, swing, 0.0) + _LEAST_ANGLE_ERROR
    drag_error += size * _LEAST_DRAG_ERROR
    return Estimate(Error(angle_error, drag_error), resolved, 1e-9 + turn + gap)
