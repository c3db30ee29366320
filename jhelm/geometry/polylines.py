"""Lengths, turns, distances and crossings of lines through points (n, 2)."""

import numpy as np

from jhelm.geometry.arrays import Values, namespace

_CROSSING_POINTS = 600


def segment_lengths(points: Values) -> Values:
    """The lengths (n − 1,) between points (n, 2), with a finite derivative at a repeat."""
    xp = namespace(points)
    squares = xp.sum(xp.diff(points, axis=0) ** 2, axis=1)
    return xp.where(squares > 0, xp.sqrt(xp.where(squares > 0, squares, 1.0)), 0.0)


def cross(a: Values, b: Values) -> Values:
    """a × b for vectors (..., 2)."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turning(before: Values, after: Values) -> Values:
    """The angle from one direction (..., 2) to the next: positive clockwise, so where convex."""
    xp = namespace(before, after)
    return xp.arctan2(cross(after, before), xp.sum(before * after, axis=-1) + 1e-100)


def nearest_on_segments(points: Values, starts: Values, chords: Values) -> tuple[Values, Values]:
    """The distance from points (..., 2) to segments, and the share of each to its nearest place."""
    xp = namespace(points, starts)
    offsets = points - starts
    share = xp.sum(offsets * chords, axis=-1) / (xp.sum(chords**2, axis=-1) + 1e-300)
    share = xp.clip(share, 0, 1)
    return xp.sqrt(xp.sum((offsets - share[..., None] * chords) ** 2, axis=-1)), share


def first_crossing(line: np.ndarray) -> int | None:
    """A point next to where the line crosses itself, going by at most 600 spread along it."""
    kept = np.unique(np.linspace(0, len(line) - 1, _CROSSING_POINTS).astype(int))
    line = line[kept]
    sides = cross(np.diff(line, axis=0)[:, None], line - line[:-1, None])
    sides = np.sign(sides) * (np.abs(sides) > 1e-12 * np.ptp(line, axis=0).max() ** 2)
    straddles = sides[:, :-1] * sides[:, 1:] < 0
    crossings = np.argwhere(straddles & straddles.T)
    return int(kept[crossings[0, 0] + 1]) if crossings.size else None


def area_within(ring: Values) -> Values:
    """The area inside the closed line through points (n, 2): positive if it runs anticlockwise."""
    offsets = ring - ring[0]
    return namespace(ring).sum(cross(offsets[:-1], offsets[1:])) / 2
