"""Nodes that follow the detachment point, so that it always ends up in the middle of its cell.

On a fixed mesh the error of the angle swings with where the point falls in its cell, and the
error of its derivative swings far more.
"""

import jax.numpy as jnp
from jaxtyping import Array

from jhelm.methods.mapped.system import Grid
from .free_line import Detachment
from .plane import BoundaryNodes

# The nodes that move, in τ: the rear of the circle, short of where the far wake's step begins.
_FIRST, _LAST = 0.9, 1.6
_MID_CELL = (1 / 3) ** 1.5  # ln R ∝ s^(3/2), half a cell from the point over a cell and a half
_PACE = 3.0  # over the run's own pace, which is ω unless it is hurried
_FASTEST = 0.35  # cells in an iteration, over ω
# Until the point has all but settled, in iterations times that pace, the nodes would drift.
_DELAY = 4.0
_FARTHEST = 1.5  # cells


def shifted(grid: Grid, cells: Array) -> Grid:
    """The grid with the nodes near detachment moved downstream by this many cells."""
    across = jnp.clip((grid.xi - _FIRST) / (_LAST - _FIRST), 0.0, 1.0)
    width = jnp.pad(jnp.diff(grid.xi), (0, 1))
    return grid._replace(xi=grid.xi + cells * width * (4 * across * (1 - across)) ** 2)


def next_shift(
    cells: Array, wall: BoundaryNodes, detachment: Detachment, omega: Array, pace: Array, age: Array
) -> Array:
    """The shift after `age` parabolic iterations, relaxed by how high two free nodes stand."""
    first, second = (wall.log_radius[detachment.node + count] for count in (1, 2))
    ratio = jnp.clip(first / jnp.maximum(second, 1e-30), 0.0, 0.5)
    # The first free node settles no faster than ω lets it, and hurried nodes would outrun it.
    most = jnp.where(pace > omega, _FASTEST * omega, jnp.inf)
    moved = cells + jnp.clip(_PACE * pace * (_MID_CELL - ratio), -most, most)
    return jnp.where(has_begun(pace, age), jnp.clip(moved, -_FARTHEST, _FARTHEST), cells)


def has_begun(pace: Array, age: Array) -> Array:
    """Whether the nodes have been let go, after `age` parabolic iterations."""
    return age * pace > _DELAY
