"""The error of a solve, from a solve on two thirds of the nodes and a check on many more."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall
from jhelm.methods.hodograph.supercavity.forces import coefficients
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.methods.hodograph.symmetric.grid import gauss
from jhelm.runtime.products import matmul

# These cover rounding and the iteration's tolerance at the largest number of terms.
_LEAST_FORCE_ERROR, _LEAST_TURN = 1e-10, 2e-9
_MOST_FORCE_ERROR, _MOST_TURN = 0.02, 0.05  # a share of the force, and radians


class Resolution(NamedTuple):
    """The wall on one set of nodes."""

    strip: Strip
    wall: FoilWall


class FoilEstimate(NamedTuple):
    """Bounds on any force coefficient and on each end's angle (2,), and whether they hold."""

    force: Array
    turn: Array
    resolved: Array


def estimate_error(
    case: FoilCase, coarse: Resolution, solved: Resolution, check: Resolution
) -> FoilEstimate:
    """Twice the change in the forces, plus the change in the pressure, summed by its size.

    Two forces often agree by chance while both are wrong, but two whole walls do not.
    """
    wall, forces = solved.wall, coefficients(solved.strip, case, solved.wall)
    lengths = jnp.abs(wall.tangent) * wall.dt / case.chord
    # How much the force changes with T at each node. By a corner the forces' change must tell.
    leverage = 2 * jnp.exp(2 * case.log_speed) * jnp.minimum(wall.speed, 2.0) ** 2 * lengths

    def differences(other: Resolution) -> tuple[Array, Array]:
        resample = gauss(other.strip.order).values_at(gauss(solved.strip.order).nodes).T
        change = jnp.abs(matmul(other.wall.bend_log_speed, resample) - wall.bend_log_speed)
        drift = jnp.linalg.norm(coefficients(other.strip, case, other.wall) - forces)
        turn = jnp.abs(other.wall.end_angles - wall.end_angles)
        return 2 * drift + jnp.sum(leverage * change), 2 * turn + 3 * change.mean()

    (force, turn), (other_force, other_turn) = differences(coarse), differences(check)
    force = jnp.maximum(force, 2 * other_force) + _LEAST_FORCE_ERROR * (1 + jnp.abs(forces).sum())
    searched = (wall.ends > case.least) & (wall.ends < case.most)
    turn = jnp.maximum(turn, other_turn + 3 * jnp.abs(check.wall.slowing))
    turn = jnp.where(searched, turn, 0.0) + _LEAST_TURN
    resolved = (force < _MOST_FORCE_ERROR * jnp.linalg.norm(forces) + 1e-8) & (
        turn.max() < _MOST_TURN
    )
    return FoilEstimate(force, turn, resolved)
