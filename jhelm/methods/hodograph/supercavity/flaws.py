"""Whether a solution could be a real flow: long enough, clear of the foil, with no suction."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall
from jhelm.methods.hodograph.supercavity.lines import Lines

_LEAST_OVERHANG = 0.1  # chords behind the trailing edge: steady theory has no shorter supercavity
LEAST_SUCTION = 1e-3  # in log speed; rounded coordinates make ripples smaller than this
_LEAST_DEPTH = 1e-6  # chords


def is_too_short(case: FoilCase, lines: Lines) -> Array:
    """Whether the cavity ends too soon behind the trailing edge, or ahead of any of the section."""
    section, turn = case.section, jnp.exp(-1j * case.incidence)
    (x, y), (edge_x, edge_y) = section.outline(), section.trailing_edge
    needed = ((edge_x + 1j * edge_y) * turn).real + _LEAST_OVERHANG * case.chord
    needed = jnp.maximum(needed, ((x + 1j * y) * turn).real.max())
    return lines.closed & ((lines.z[:, -1] * turn).real.max() < needed)


def rounds_a_corner(wall: FoilWall) -> Array:
    """Whether the flow passes a convex corner, at an infinite speed, and does not part there."""
    places, jumps = wall.direction.places, wall.direction.jumps
    return jnp.any((jumps[1:] > 1e-9) & (jnp.abs(places[1:] - places[0]) > 1e-7))


def has_suction(wall: FoilWall) -> Array:
    """Whether the wall's pressure falls below the cavity's, beside the flow's own disturbance."""
    disturbance = jnp.minimum(jnp.abs(wall.closure.strength_ratio), 1.0)
    return jnp.log(wall.speed.max()) > LEAST_SUCTION * disturbance


def is_cut(case: FoilCase, lines: Lines, slack: Array | float) -> Array:
    """Whether a free line enters the section or passes the other line.

    `slack` is the error in the flow's direction, in radians. A cut may be as deep as that makes it
    over the distance from detachment.
    """
    section, z = case.section, lines.z
    depth = slack * jnp.abs(z - z[:, :1]) + _LEAST_DEPTH * case.chord
    if section.topology == "polygon":
        x, y = section.outline()
        enters = _cross(z[:, 2:], x + 1j * y)
    elif section.topology == "thin":
        heights = [section.height_over(side, z[side].real, z[side].imag) for side in range(2)]
        # A line from an edge may pass wholly on the other side, but it may not go through.
        height, below = jnp.stack(heights)[:, 1:], -depth[:, 1:]
        outside = jnp.isfinite(height) & (height >= below)
        enters = jnp.any((height < below).any(axis=1) & outside.any(axis=1))
    else:
        enters = jnp.any(section.clearance(z.real.ravel(), z.imag.ravel()) < -depth.ravel())
    return enters | _cross(z[:1, ::2], z[1, ::2])


def _cross(lines: Array, other: Array) -> Array:
    """Whether any of the polylines (k, n) crosses another (m,)."""

    def sides(line: Array, points: Array) -> Array:
        left = (jnp.diff(line)[..., None].conj() * (points - line[..., :-1, None])).imag > 0
        return left[..., 1:] != left[..., :-1]

    return jnp.any(sides(lines, other) & np.swapaxes(sides(other, lines[:, None]), 1, 2))
