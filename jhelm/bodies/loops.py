"""Put a section's points in Selig's order: anticlockwise, from trailing edge to trailing edge.

Host only. The points are taken as a closed polygon, so where the listing starts hardly matters.
"""

from typing import NamedTuple

import numpy as np

from jhelm.bodies.arrays import Values
from jhelm.bodies.outline import PointError, put_in_order
from jhelm.bodies.polylines import (
    area_within,
    first_crossing,
    nearest_on_segments,
    segment_lengths,
    turning,
)
from jhelm.bodies.turns import FOLD, chord_length, foremost, long_gaps
from jhelm.errors import InputError

FEWEST_POINTS = 8
# A corner of the trailing edge turns this much; less will do where the listing starts or stops.
_CORNER, _LISTED_CORNER = np.radians([59.3, 14.3])
_REAR = 0.103  # of the length: the part in which those corners lie
_HAIR = 1.03e-3  # of the length: sides that are closer than this at the tail may cross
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
    listed_ends = ring[[0, 0 if ordered.closed else -1]]
    ring = ring if area_within(points[ring]) > 0 else ring[::-1]
    path = _between_trailing_corners(points, ring, listed_ends)
    if path[0] == path[-1] == 0 and np.array_equal(points[0], points[-1]):
        # Each side keeps its own copy of a closed tail, and so its own derivative.
        path[-1 if path[-2] > path[1] else 0] = len(points) - 1
    loop = _with_straights_filled(points, path)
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


def _between_trailing_corners(points: np.ndarray, ring: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The part of an anticlockwise ring from the upper side's end round to the lower side's.

    Each side runs from the nose to its first corner in the rear. A round tail has no corner, and
    is cut where the listing starts if that is in the rear, else at the rearmost point.
    """
    behind = _distance_behind(points[ring], points[ends].mean(axis=0))
    ring, behind = (np.roll(values, -np.argmin(behind)) for values in (ring, behind))
    line, is_end, in_rear = points[ring], np.isin(ring, ends), behind > 1 - _REAR
    chords = np.roll(line, -1, axis=0) - line
    turns = np.abs(turning(np.roll(chords, 1, axis=0), chords))
    if (base := _wide_base(chords, turns, is_end)) is not None:
        return np.roll(ring, -base - 1)
    # The gap in a round tail that is listed without a repeat turns too little to be a base.
    spans_base = is_end & (turns[is_end].sum() > _CORNER)
    downstream = (line[:, 0] - line[:, 0].min()) / np.ptp(line[:, 0])
    choices = (
        in_rear & (turns > np.where(spans_base, _LISTED_CORNER, _CORNER)),
        in_rear & (ring == ends[0]),
        (behind == 1) & (downstream > 0.75),
        downstream == 1,
    )
    corners = np.flatnonzero(next(choice for choice in choices if choice.any()))
    return np.concatenate([ring[corners[-1] :], ring[: corners[0] + 1]])


def _wide_base(chords: np.ndarray, turns: np.ndarray, is_end: np.ndarray) -> int | None:
    """The chord that is a base with no points on it: long, facing downstream, and cut off."""
    lengths = np.hypot(*chords.T)
    is_long = lengths > 2.03 * np.maximum(np.roll(lengths, 1), np.roll(lengths, -1))
    is_cut = (is_end & np.roll(is_end, -1)) | (np.minimum(turns, np.roll(turns, -1)) > _CORNER)
    is_base = is_long & is_cut & (chords[:, 1] > lengths / 2)
    return int(np.argmax(is_base * lengths)) if is_base.any() else None


def _distance_behind(line: np.ndarray, start: np.ndarray) -> np.ndarray:
    """From 0 at the front of the body's long axis to 1 at its rear, for points (n, 2).

    The axis runs from the listing's start if that is at either end, and else between far points.
    """
    far = line[np.argmax(np.hypot(*(line - start).T))]
    near = line[np.argmax(np.hypot(*(line - far).T))]
    x = line[:, 0]
    if not _REAR < (start[0] - x.min()) / np.ptp(x) < 1 - _REAR:
        near = start
    along = line @ (near - far) * (1 if near[0] > far[0] else -1)
    return (along - along.min()) / np.ptp(along)


def _refuse_disorder(line: np.ndarray, path: np.ndarray) -> None:
    """Refuse a loop (m, 2) that is not a body's. `path` (m,) indexes the given points."""
    nose, length = int(foremost(line)), chord_length(line)
    if not 0 < nose < len(path) - 1:
        raise PointError(
            "the points do not go round a section: list both its sides, in order", path[nose]
        )
    first = _count_touching(line[: nose + 1], line[nose:], _HAIR * length)
    last = len(line) - _count_touching(line[nose:][::-1], line[: nose + 1], _HAIR * length)
    if first > nose and last <= nose:
        raise InputError("the section has no thickness: for a thin one, use an Arc or a Polygon")
    chords = np.diff(line, axis=0)
    folds = np.abs(turning(chords[:-1], chords[1:])) > FOLD
    # Among dense points, rounding can put one a hair behind the last.
    counts = segment_lengths(line) > 0.03 * _HAIR * length
    folds &= counts[:-1] & counts[1:]
    folds[nose - 1] = False
    if folds.any():
        raise PointError(
            "the outline doubles back here: a point is mistyped, or the points are out of order",
            path[1 + np.argmax(folds)],
        )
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


def _with_straights_filled(points: np.ndarray, path: np.ndarray) -> Loop:
    """A straight stretch that is given by its ends alone needs points to hold the curve."""
    steps = np.append(np.where(long_gaps(points[path]), _FILLING, 1), 1)
    share = np.concatenate([np.arange(count) / count for count in steps])
    return Loop(np.repeat(path, steps), np.repeat(np.append(path[1:], path[-1]), steps), share)
