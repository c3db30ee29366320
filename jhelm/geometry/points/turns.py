"""What the turns of a section's points say: a pointed nose, a corner, or a straight stretch.

Points are (n, 2), in Selig's order. No threshold is a round number, so that no hand-drawn shape
sits on one.
"""

import numpy as np

from jhelm.arrays import Values, xp
from jhelm.geometry.polylines import segment_lengths, turning
from .fitting import distinct

POINTED = 0.173
"""A nose is pointed below this `roundness`. A parabola has 0.5 or more, however few its points."""
UNSURE = (0.113, 0.263)
FOLD = np.radians(123.0)
"""A greater turn, anywhere but at the nose, doubles back."""
_LEAST_TIP = np.radians(43.0)
_CORNER = np.radians(14.3)
_LONG, _OUTGROWN = 0.203, 5.03


def roundness(points: Values) -> Values:
    """The turns on either side of the nose, over the angle inside it or its own turn, if less.

    Turns that only carry on the curvature of the sides, as on a coarse ogive, count for less.
    """
    order, count = distinct(points)
    points = points[order]
    around = points[xp.clip(foremost(points) + np.arange(-3, 4), 0, count - 1)]
    chords, lengths = xp.diff(around, axis=0), segment_lengths(around)
    turns, spans = -turning(chords[:-1], chords[1:]), lengths[:-1] + lengths[1:] + 1e-300
    beside, tip = turns[1::2], xp.abs(turns[2])
    excess = beside - turns[::4] * xp.minimum(spans[1::2], 3 * spans[::4]) / spans[::4]
    rounding = xp.minimum(xp.sum(xp.abs(beside)), 3.5 * xp.sum(xp.abs(excess)))
    return xp.where(tip > _LEAST_TIP, rounding / (xp.minimum(tip, np.pi - tip) + 1e-9), 1.0)


def sharpest_corner(points: np.ndarray) -> int | None:
    """The point between the nose and the tail whose turn stands out most, if any clearly does."""
    chords = np.diff(points, axis=0)
    turns = np.pad(turning(chords[:-1], chords[1:]), 1)
    excess = np.abs(turns) - 1.5 * np.sign(turns) * np.convolve(turns, [1, 0, 1], "same")
    excess = np.minimum(excess, 1.5 * np.abs(turns))
    ends = points[[0, foremost(points), -1]]
    from_ends = np.linalg.norm(points[:, None] - ends, axis=-1).min(axis=1)
    excess = np.where(from_ends > 0.0303 * chord_length(points), excess, 0.0)
    return int(np.argmax(excess)) if excess.max() > _CORNER else None


def long_gaps(points: Values) -> Values:
    """Whether each segment (n − 1,) is so much longer than a neighbour as to be straight."""
    lengths = segment_lengths(points)
    # A repeated point makes no neighbour.
    beside = xp.pad(xp.where(lengths > 0, lengths, np.inf), 1, constant_values=np.inf)
    is_long = lengths > _LONG * xp.sum(lengths) / 2
    return is_long & (lengths > _OUTGROWN * xp.minimum(beside[:-2], beside[2:]))


def foremost(points: Values) -> Values:
    """The index of the nose: the point that is farthest from the two ends together."""
    return xp.argmax(sum(xp.hypot(*(points - end).T) for end in (points[0], points[-1])))


def chord_length(points: Values) -> Values:
    """The distance from the nose to the middle of the trailing edge."""
    return xp.hypot(*((points[0] + points[-1]) / 2 - points[foremost(points)]))


def is_in_order(points: Values) -> Values:
    """Whether the points go once round a body, from its rear, and never double back."""
    chords = xp.diff(points, axis=0)
    nose, tail = points[foremost(points)], (points[0] + points[-1]) / 2
    closes = xp.hypot(*(points[0] - points[-1])) < 4 * chord_length(points)
    folds = xp.abs(turning(chords[:-1], chords[1:])) > FOLD
    at_nose = xp.all(points[1:-1] == nose, axis=1)
    return xp.all(xp.isfinite(points)) & closes & (nose[0] < tail[0]) & ~xp.any(folds & ~at_nose)
