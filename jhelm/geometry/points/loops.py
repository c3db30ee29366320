"""Put a section's points in Selig's order: anticlockwise, from trailing edge to trailing edge.

Host only. The points are taken as a closed polygon, so where the listing starts does not matter.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, on_host
from jhelm.errors import InputError
from jhelm.geometry.polylines import (
    area_within,
    first_crossing,
    nearest_on_segments,
    segment_lengths,
    turning,
)
from .order import HAIR, PointError, put_in_order
from .tail import between_trailing_corners
from .turns import FOLD, chord_length, foremost, long_gaps

FEWEST_POINTS = 8
_FILLING = 24  # steps along a straight stretch
_MOST_COMPARED = 600


class Loop(NamedTuple):
    """How to take the ordered points from the given ones, by steps that can be differentiated.

    Each lies a `share` (m,) of the way from the given point `indices` to the point `onward`.
    """

    indices: np.ndarray
    onward: np.ndarray
    share: np.ndarray

    def take(self, points: Values) -> Values:
        """The loop (m, 2) of the points (n, 2)."""
        start = points[self.indices]
        return start + self.share[:, None] * (points[self.onward] - start)


@on_host()
def find_loop(points: np.ndarray) -> Loop:
    """The loop of points (n, 2), without any that lie on a blunt base."""
    ordered = put_in_order(points)
    ring = ordered.path
    if len(ring) < FEWEST_POINTS:
        raise InputError(
            f"too few points: a section that is not symmetric needs at least {FEWEST_POINTS} that "
            f"differ, got {len(ring)}. For straight sides, use Polygon(x, y)"
        )
    if ordered.is_side and not ordered.closed:
        raise InputError("the points do not go round a section: they make only one of its sides")
    _refuse_elements(points, np.append(ring, ring[0]) if ordered.closed else ring)
    ring = ring if area_within(points[ring]) > 0 else ring[::-1]
    path = ring[between_trailing_corners(points[ring])]
    if path[0] == path[-1] == 0 and np.array_equal(points[0], points[-1]):
        # Each side keeps its own copy of a closed tail, and so its own derivative.
        path[-1 if path[-2] > path[1] else 0] = len(points) - 1
    loop = _with_straights_filled(points, _with_nose_uncrossed(points, path))
    _refuse_disorder(loop.take(points), loop.indices)
    return loop


def _refuse_elements(points: np.ndarray, path: np.ndarray) -> None:
    """Refuse a path that comes full circle, and then goes round something else."""
    line = points[path]
    first_closes, last_closes = _comes_round(line), _comes_round(line[::-1])[::-1]
    chords = np.diff(line, axis=0)
    is_jumbled = np.mean(np.abs(turning(chords[:-1], chords[1:])) > FOLD) > 0.25
    if first_closes.any() and last_closes.any() and not is_jumbled:
        end, start = np.argmax(first_closes), np.flatnonzero(last_closes)[-1]
        if end < start:
            jump = end + np.argmax(segment_lengths(line[end : start + 1]) * first_closes[end:start])
            raise PointError(
                "a second outline starts here: the points make several elements, such as a foil "
                "and its flap, and only one can be solved",
                path[jump + 1],
            )


def _comes_round(line: np.ndarray) -> np.ndarray:
    """Whether each point (n,) is back at the first, after enough others to go round a body."""
    away = np.hypot(*(line - line[0]).T)
    return (away < 0.1 * np.maximum.accumulate(away)) & (np.arange(len(line)) >= FEWEST_POINTS)


def _with_nose_uncrossed(points: np.ndarray, path: np.ndarray) -> Loop:
    """The loop of a path. Where the sides cross within a hair of the nose, they meet midway."""
    line, share = points[path], np.zeros(len(path))
    nose, hair = int(foremost(line)), HAIR * chord_length(line)
    for first in range(max(nose - 1, 1), min(nose + 1, len(path) - 2)):
        before, across, after = np.diff(line[first - 1 : first + 3], axis=0)
        is_convex = min(turning(before, across), turning(across, after)) > 0
        if np.hypot(*across) < 2 * hair and is_convex:
            share[first] = 0.5
            onward = np.append(path[1:], path[-1])
            return Loop(*(np.delete(each, first + 1) for each in (path, onward, share)))
    return Loop(path, path, share)


def _refuse_disorder(line: np.ndarray, path: np.ndarray) -> None:
    """Refuse a loop (m, 2) that is not a body's. `path` (m,) indexes the given points."""
    nose, length = int(foremost(line)), chord_length(line)
    if not 0 < nose < len(path) - 1:
        fault = "the points do not go round a section: list both its sides, in order"
        raise PointError(fault, path[nose])
    first = _count_touching(line[: nose + 1], line[nose:], HAIR * length)
    last = len(line) - _count_touching(line[nose:][::-1], line[: nose + 1], HAIR * length)
    if first > nose and last <= nose:
        raise InputError("the section has no thickness: for a thin one, use an Arc or a Polygon")
    chords = np.diff(line, axis=0)
    folds = np.abs(turning(chords[:-1], chords[1:])) > FOLD
    # Among dense points, rounding can put one a hair behind the last.
    counts = segment_lengths(line) > 0.03 * HAIR * length
    folds &= counts[:-1] & counts[1:]
    folds[nose - 1] = False
    if folds.any():
        fault = "the outline doubles back here: a point is mistyped, or the points are out of order"
        raise PointError(fault, path[1 + np.argmax(folds)])
    # A nudge to one side, so that a crossing at a point which both sides share is seen too.
    line = line + 1e-7 * length * (np.arange(len(line)) > nose)[:, None] * [0.6, -0.8]
    first, last = min(first, nose - 1), max(last, nose + 2)
    if (place := first_crossing(line[first:last])) is not None:
        raise PointError("the outline crosses itself", path[first + place])


def _count_touching(side: np.ndarray, other: np.ndarray, hair: float) -> int:
    """How many points of a side, from its start, are within a hair of the other side."""
    tried, kept = (
        np.unique(np.linspace(0, len(v) - 1, _MOST_COMPARED).astype(int)) for v in (side, other)
    )
    gaps = nearest_on_segments(side[tried, None], other[kept[:-1]], np.diff(other[kept], axis=0))[0]
    apart = tried[gaps.min(axis=1) > hair]
    return int(apart[0]) if apart.size else len(side)


def _with_straights_filled(points: np.ndarray, loop: Loop) -> Loop:
    """A straight stretch that is given by its ends alone needs points to hold the curve."""
    path, is_long = loop.indices, np.append(long_gaps(loop.take(points)), False)
    steps = np.where(is_long, _FILLING, 1)
    share = np.arange(steps.sum()) - np.repeat(np.cumsum(steps) - steps, steps)
    onward = np.where(is_long, np.append(path[1:], path[-1]), loop.onward)
    share = share / _FILLING + np.repeat(loop.share * ~is_long, steps)
    return Loop(np.repeat(path, steps), np.repeat(onward, steps), share)
