"""Whether a solution could be a real flow: long enough, clear of the foil, with no suction."""

from typing import Any

import numpy as np
from jaxtyping import Array

from jhelm.geometry.curve import clearance, height_over
from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall
from jhelm.methods.hodograph.supercavity.lines import Lines
from jhelm.methods.leaving import LEAST_SUCTION
from jhelm.runtime.arrays import to_complex, unit, xp
from jhelm.runtime.programs import kernel, remembered

_LEAST_OVERHANG = 0.1  # chords behind the trailing edge: steady theory has no shorter supercavity
_LEAST_DEPTH = 1e-6  # chords


def overhang(case: FoilCase, lines: Lines) -> Array:
    """Positive if the cavity ends behind all of the section, and far enough behind its tail.

    A cavity's length goes as 1/σ², so this falls about in a straight line, from 1 at σ = 0.
    """
    curve, turn = case.curve, unit(-case.incidence)
    along = (to_complex(*curve.outline()) * turn).real
    needed = (curve.trailing_edge * turn).real + _LEAST_OVERHANG * curve.chord
    needed, end = xp.maximum(needed, along.max()), (lines.z[:, -1] * turn).real.max()
    share = (needed - along.min()) / xp.maximum(end - along.min(), 1e-3 * curve.chord)
    return xp.where(lines.closed, 1 - xp.sqrt(share), 1.0)


def rounds_a_corner(wall: FoilWall) -> Array:
    """Whether the flow passes a convex corner, at an infinite speed, and does not part there."""
    places, jumps = wall.direction.places, wall.direction.jumps
    return xp.any((jumps > 1e-9) & (xp.abs(places - places[0]) > 1e-7))


@remembered
@kernel
def find_flaws(case: FoilCase, wall: FoilWall, lines: Lines, slack: Any) -> tuple[Array, Array]:
    """Whether the wall's pressure falls below the cavity's, and whether a free line is cut."""
    # A suction is judged beside the flow's own disturbance.
    least = LEAST_SUCTION * xp.minimum(xp.abs(wall.closure.strength_ratio), 1.0)
    return (xp.log(wall.speed.max()) > least) | rounds_a_corner(wall), _is_cut(case, lines, slack)


def _is_cut(case: FoilCase, lines: Lines, slack: Array | float) -> Array:
    """Whether a free line enters the section or passes the other line.

    `slack` is the error in the flow's direction, in radians. A cut may be as deep as that makes it
    over the distance from detachment.
    """
    curve, z = case.curve, lines.z
    depth = slack * xp.abs(z - z[:, :1]) + _LEAST_DEPTH * case.curve.chord
    if curve.topology == "polygon":
        x, y = curve.outline()
        enters = _cross(z[:, 2:], x + 1j * y)
    elif curve.topology == "thin":
        heights = [height_over(curve, side, z[side].real, z[side].imag) for side in range(2)]
        # A line from an edge may pass wholly on the other side, but it may not go through.
        height, below = xp.stack(heights)[:, 1:], -depth[:, 1:]
        outside = xp.isfinite(height) & (height >= below)
        enters = xp.any((height < below).any(axis=1) & outside.any(axis=1))
    else:
        enters = xp.any(clearance(curve, z.real.ravel(), z.imag.ravel()) < -depth.ravel())
    return enters | _cross(z[:1, ::2], z[1, ::2])


def _cross(lines: Array, other: Array) -> Array:
    """Whether any of the polylines (k, n) crosses another (m,)."""

    def sides(line: Array, points: Array) -> Array:
        left = (xp.diff(line)[..., None].conj() * (points - line[..., :-1, None])).imag > 0
        return left[..., 1:] != left[..., :-1]

    return xp.any(sides(lines, other) & np.swapaxes(sides(other, lines[:, None]), 1, 2))
