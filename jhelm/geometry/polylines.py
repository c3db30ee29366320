"""Lengths, turns, distances and crossings of lines through points (n, 2)."""

import numpy as np

from jhelm.arrays import Values, xp

_CROSSING_POINTS = 600


def segment_lengths(points: Values) -> Values:
    """The lengths (n − 1,) between points (n, 2), with a finite derivative at a repeat."""
    squares = xp.sum(xp.diff(points, axis=0) ** 2, axis=1)
    return xp.where(squares > 0, xp.sqrt(xp.where(squares > 0, squares, 1.0)), 0.0)


def cross(a: Values, b: Values) -> Values:
    """a × b for vectors (..., 2)."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turning(before: Values, after: Values) -> Values:
    """The angle from one direction (..., 2) to the next: positive clockwise, so where convex."""
    return xp.arctan2(cross(after, before), xp.sum(before * after, axis=-1) + 1e-100)


def nearest_on_segments(points: Values, starts: Values, chords: Values) -> tuple[Values, Values]:
    """The distance from points (..., 2) to segments, and the share of each to its nearest place."""
    x, y = (points[..., k] - starts[..., k] for k in range(2))
    dx, dy = xp.moveaxis(chords, -1, 0)
    share = xp.clip((x * dx + y * dy) / (dx**2 + dy**2 + 1e-300), 0, 1)
    return xp.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2), share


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
    return xp.sum(cross(offsets[:-1], offsets[1:])) / 2


def distance_from(line: Values, x: Values, y: Values) -> Values:
    """The distance of points (n,) from a polyline (m, 2)."""
    points = xp.stack([x, y], axis=1)[:, None]
    return xp.min(nearest_on_segments(points, line[:-1], xp.diff(line, axis=0))[0], axis=1)


def is_under(line_x: Values, line_y: Values, x: Values, y: Values) -> Values:
    """Whether a ray upwards from each point (n,) meets the polyline an odd number of times."""
    dx, dy = line_x - x[:, None], line_y - y[:, None]
    rightwards = dx[:, 1:] > 0
    passes_above = (dy[:, :-1] * dx[:, 1:] > dy[:, 1:] * dx[:, :-1]) == rightwards
    return xp.sum(((dx[:, :-1] > 0) != rightwards) & passes_above, axis=1) % 2 == 1
