"""The error of a solve, from a solve on two thirds of the nodes and a check on other nodes."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.partial.cavity import cavity_length, coefficients
from jhelm.methods.hodograph.partial.equations import PartialCase, PartialWall
from jhelm.methods.hodograph.partial.nodes import Layout
from jhelm.methods.hodograph.partial.search import PartialRoot
from jhelm.runtime.products import matmul

_LEAST_ERROR = 1e-8  # for rounding, and for the part of the free line beyond its nodes
_MARGIN = 2.0  # on a rough section, an error can be half as large again as its estimate
_MOST_FORCE_ERROR = 0.04  # a share of the force, or of 1 if that is more


class Resolution(NamedTuple):
    """The wall on one set of nodes."""

    tables: Layout
    wall: PartialWall


class PartialEstimate(NamedTuple):
    """Bounds on any force coefficient, the length and the detachment angle, and if they hold."""

    force: Array
    length: Array
    turn: Array
    resolved: Array


def estimate_error(
    case: PartialCase,
    root: PartialRoot,
    wetted: Array,
    solved: Resolution,
    coarse: Resolution,
    check: Resolution,
) -> PartialEstimate:
    """Twice the change in each result, plus what the equations' error on other nodes could do.

    Two results often agree by chance while both are wrong, but not all of these measures. An error
    in σ moves the foot: the more, the nearer σ is to its least value. The forces then move by a
    like share of their difference from the `wetted` lift and moment (2,).
    """
    wall, other = solved.wall, check.wall
    forces, *others = (
        coefficients(each.tables, case, each.wall) for each in (solved, coarse, check)
    )
    drift, length = jnp.abs(jnp.stack(others) - forces).max(axis=0), cavity_length(wall)
    scales, closure = jnp.split(jnp.abs(other.balance[-5:]), [3])
    stray = _stray(solved) / case.chord
    misfit = 2 * scales.sum() + 4 * stray

    speed = jnp.abs(other.log_speed - wall.log_speed) + closure.sum() * case.chord / (3 * length)
    speed += stray + _LEAST_ERROR * wall.log_speed
    share = jnp.abs(cavity_length(coarse.wall) / length - 1) + speed / (jnp.abs(root.slope) + speed)
    effect = jnp.linalg.norm(forces - jnp.insert(wetted, 1, 0.0))
    force = _MARGIN * (2 * jnp.linalg.norm(drift) + misfit + 2 * share * effect + _LEAST_ERROR)

    turn = 2 * jnp.abs(coarse.wall.end_headings[0] - wall.end_headings[0])
    turn += 3 * (jnp.abs(other.slowing) + speed) * root.play
    is_free = (wall.ends[0] > case.least) & (wall.ends[0] < case.most)
    return PartialEstimate(
        force=force,
        length=_MARGIN * (2 * share + misfit) * length,
        turn=jnp.where(is_free, _MARGIN * turn, 0.0) + _LEAST_ERROR,
        resolved=force < _MOST_FORCE_ERROR * jnp.maximum(jnp.linalg.norm(forces), 1.0),
    )


def _stray(solved: Resolution) -> Array:
    """How far the wall that the nodes' directions trace wanders from the section, between nodes.

    It shows a kink that is too narrow for any of the sets of nodes.
    """
    (tables, wall), count = solved, solved.tables.on_foil
    misses = jnp.diff((matmul(tables.running, wall.steps) - wall.z)[:count])
    return jnp.max(jnp.abs(misses) * (np.diff(tables.piece[:count]) == 0))
