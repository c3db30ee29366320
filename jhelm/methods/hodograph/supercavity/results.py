"""The force and the moment, from q + σ on the wetted wall, and their error bars.

The bars come from a solve on two thirds of the nodes, and checks on two finer sets. On a rough
wall, one check alone may agree by chance.
"""

from typing import NamedTuple

from jhelm.arrays import Array, xp
from jhelm.methods.hodograph.stream import FoilCase
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.quadrature import gauss
from .equations import FoilWall
from .nodes import Strip

# These cover rounding and the iteration's tolerance at the largest number of terms.
_LEAST_FORCE_ERROR, _LEAST_TURN = 1e-10, 2e-9
_MOST_FORCE_ERROR, _MOST_TURN = 0.02, 0.05  # a share of the force, and radians


Resolution = tuple[Strip, FoilWall]


def coefficients(strip: Strip, case: FoilCase, wall: FoilWall) -> Array:
    """Lift, drag and moment (3,), from (1 + σ) ∫ (1 − |v|²) i dz. Its first term needs no rule."""
    chord, centre = case.curve.chord, case.curve.centre
    arm, end_arm = ((case.curve.z(t) - centre) / chord for t in (wall.t, wall.ends))
    weights = strip.singular_weights(wall.direction.jumps)
    suction = wall.speed**2 * wall.tangent * wall.dt * weights / chord
    force = 1j * (end_arm[1] - end_arm[0] - suction.sum()) * xp.exp(-1j * case.incidence)
    moment = xp.sum(arm.conj() * suction) - xp.diff(end_arm * end_arm.conj())[0] / 2
    return xp.exp(2 * case.log_speed) * xp.stack([force.imag, force.real, moment.real])


class FoilEstimate(NamedTuple):
    """Bounds on any force coefficient and on each end's angle (2,), and whether they hold."""

    force: Array
    turn: Array
    resolved: Array


def estimate_error(case: FoilCase, solved: Resolution, *others: Resolution) -> FoilEstimate:
    """The `others` are the coarse solve, and then our own solution laid on other nodes.

    Each one's doubt is the change in the pressure along the wall, summed by its size.
    """
    wall, forces = solved[1], coefficients(solved[0], case, solved[1])
    lengths = xp.abs(wall.tangent) * wall.dt / case.curve.chord
    # How much the force changes with T at each node. By a corner the forces' change must tell.
    leverage = 2 * xp.exp(2 * case.log_speed) * xp.minimum(wall.speed, 2.0) ** 2 * lengths
    of_forces, of_angles = [], []
    for place, (strip, other) in enumerate(others):
        weight, slowing = (2, other.slowing) if place else (1, 0.0)
        theirs = gauss(solved[0].order).resampled(other.bend_log_speed)
        change, force = xp.abs(theirs - wall.bend_log_speed), coefficients(strip, case, other)
        of_forces.append(Witness(force, (leverage * change).sum(), weight))
        of_angles.append(Witness(other.end_angles, 3 * (change.mean() + xp.abs(slowing))))
    force = error_bar(forces, of_forces, _LEAST_FORCE_ERROR * (1 + xp.abs(forces).sum()), True)
    searched = (wall.ends > case.least) & (wall.ends < case.most)
    # The force shows a kink that lies between the nodes, and that moves the ends as well.
    turn = xp.where(searched, error_bar(wall.end_angles, of_angles) + force, 0.0) + _LEAST_TURN
    is_sure = force < _MOST_FORCE_ERROR * xp.linalg.norm(forces) + 1e-8
    return FoilEstimate(force, turn, is_sure & (turn.max() < _MOST_TURN))
