"""The error of a solve, from its distance to one with two thirds of the nodes."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jhelm.flow import Error
from jhelm.hodograph.equations import Setup
from jhelm.hodograph.grid import Arc, gauss
from jhelm.hodograph.wall import Wall, drag_coefficient, log_speed

# These cover rounding and the iteration's tolerance at the largest number of terms.
_LEAST_ANGLE_ERROR = 1e-7
_LEAST_DRAG_ERROR = 1e-10


class Estimate(NamedTuple):
    """The error bars, whether they can be trusted, and the error of the flow's direction."""

    error: Error
    resolved: Array
    slack: Array


def estimate_error(setup: Setup, arc: Arc, wall: Wall, coarse_arc: Arc, coarse: Wall) -> Estimate:
    """Twice the change in each result, plus a term in the root-mean-square change of T.

    Two results can agree by chance while both are wrong; two whole walls cannot.
    """
    change = wall.log_gain - gauss(coarse_arc.x.size).values_at(arc.x) @ coarse.log_gain
    gap = jnp.sqrt(jnp.sum(arc.weights * change**2))
    drag = drag_coefficient(arc, wall, setup.sigma, setup.body.half_width)
    coarse_drag = drag_coefficient(coarse_arc, coarse, setup.sigma, setup.body.half_width)
    size = 1 + jnp.abs(drag)

    drift = 2 * jnp.abs(drag - coarse_drag)
    # Between the knots of a profile's spline, the drag's error can be nearly half of T's.
    drag_error = drift + size * (gap + _LEAST_DRAG_ERROR)
    # Smooth detachment rests on the slope of T, which converges more slowly than its integrals.
    turn = 2 * jnp.abs(wall.end_angle - coarse.end_angle) + gap * jnp.where(setup.cusp, 0.5, 3.0)
    angle_error = jnp.where(setup.searches, jnp.degrees(turn), 0.0) + _LEAST_ANGLE_ERROR
    # A very short cavity crowds the wall into a sliver of the arc. Missing some of it hardly moves
    # the drag, but it spoils M and with it the cavity's length.
    sliver_missed = (wall.closure > 2) & (jnp.abs(wall.scale / coarse.scale - 1) > 1e-3)
    # A very fine nose that the nodes miss hardly moves the drag either, but shows a false suction.
    speed = log_speed(arc, wall)
    false_suction = jnp.any((speed > 0) & (jnp.abs(change) > 0.01 + 0.05 * jnp.max(speed)))
    resolved = (angle_error < 1) & (drift / size + gap / 6 < 0.01) & ~sliver_missed & ~false_suction
    return Estimate(Error(angle_error, drag_error), resolved, 1e-9 + turn + gap)
