"""The error of a solve, from a solve on two thirds of the nodes and a check on many more."""

from typing import NamedTuple

from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall
from jhelm.methods.hodograph.supercavity.forces import coefficients
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.quadrature import gauss
from jhelm.runtime.arrays import xp

# These cover rounding and the iteration's tolerance at the largest number of terms.
_LEAST_FORCE_ERROR, _LEAST_TURN = 1e-10, 2e-9
_MOST_FORCE_ERROR, _MOST_TURN = 0.02, 0.05  # a share of the force, and radians


Resolution = tuple[Strip, FoilWall]


class FoilEstimate(NamedTuple):
    """Bounds on any force coefficient and on each end's angle (2,), and whether they hold."""

    force: Array
    turn: Array
    resolved: Array


def estimate_error(
    case: FoilCase, coarse: Resolution, solved: Resolution, check: Resolution
) -> FoilEstimate:
    """Each witness's doubt is the change in the pressure along the wall, summed by its size."""
    wall, forces = solved[1], coefficients(solved[0], case, solved[1])
    lengths = xp.abs(wall.tangent) * wall.dt / case.curve.chord
    # How much the force changes with T at each node. By a corner the forces' change must tell.
    leverage = 2 * xp.exp(2 * case.log_speed) * xp.minimum(wall.speed, 2.0) ** 2 * lengths
    of_forces, of_angles = [], []
    for (strip, other), weight, slowing in ((coarse, 1, 0.0), (check, 2, check[1].slowing)):
        change = xp.abs(
            gauss(solved[0].order).resampled(other.bend_log_speed) - wall.bend_log_speed
        )
        of_forces.append(
            Witness(coefficients(strip, case, other), (leverage * change).sum(), weight)
        )
        of_angles.append(Witness(other.end_angles, 3 * (change.mean() + xp.abs(slowing))))
    force = error_bar(forces, of_forces, _LEAST_FORCE_ERROR * (1 + xp.abs(forces).sum()), True)
    searched = (wall.ends > case.least) & (wall.ends < case.most)
    turn = xp.where(searched, error_bar(wall.end_angles, of_angles), 0.0) + _LEAST_TURN
    is_sure = force < _MOST_FORCE_ERROR * xp.linalg.norm(forces) + 1e-8
    return FoilEstimate(force, turn, is_sure & (turn.max() < _MOST_TURN))
