"""Where a section's trailing edge is, going by its shape alone. Host only.

A ring is the section's distinct points (n, 2), anticlockwise. Nothing here knows where their
listing began. No threshold is a round number, so that no hand-drawn shape sits on one.
"""

import itertools

import numpy as np

from jhelm.geometry.polylines import cross, turning

# Any turn in the rear that is this sharp is a corner. A slight one counts only beside a base.
_SHARP, _BEVEL, _SLIGHT, _IN_LINE = np.radians([59.3, 43.3, 14.3, 1.03])
_OBLIQUE, _SQUARE = np.sin(np.radians([30.3, 60.7]))
_AHEAD = np.arange(1, 4)
_STANDS_OUT = 7.03  # on the coarsest round tail, each turn is under 6 times the one before
_REAR = 0.103  # of the length
_MOST_CORNERS = 24
_SLENDER, _LEAST_TILT = 0.603, np.radians(5.03)
_ALONG = np.array([1.0, 0.0])


def between_trailing_corners(ring: np.ndarray) -> np.ndarray:
    """The indices of a ring from the upper side's end, round the nose, to the lower side's end.

    What lies between the two ends is a base, with any tip behind it. A round tail has no corner,
    and is cut at its rearmost point.
    """
    # A body that is wider than it is long may still face the stream, as its base then shows.
    axis = long_axis(ring)
    order, line, turns = _from_nose(ring, _ALONG if abs(axis[1]) > axis[0] else axis)
    if not (ends := _wide_base(line, turns)):
        order, line, turns = _from_nose(ring, axis)
        sharp = np.flatnonzero(_in_rear(line) & (np.abs(turns) > _SHARP)).tolist()
        ends = _wide_base(line, turns) or sorted([*sharp, *_short_base(line, turns)])
    ends = ends or [int(np.argmax(line[:, 0]))]
    return np.concatenate([order[ends[-1] :], order[: ends[0] + 1]])


def _from_nose(ring: np.ndarray, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A ring's indices (n,) from its front, its points in that order and frame, and their turns."""
    behind, across = _along_and_across(ring, axis)
    order = np.roll(np.arange(len(ring)), -np.argmin(behind))
    line = np.column_stack([behind, across])[order]
    chords = np.roll(line, -1, axis=0) - line
    return order, line, -turning(np.roll(chords, 1, axis=0), chords)


def _in_rear(line: np.ndarray) -> np.ndarray:
    return line[:, 0] > 1 - _REAR


def long_axis(points: np.ndarray) -> np.ndarray:
    """The unit vector (2,) along a slender body, towards +x. For a stout body it is +x itself."""
    near = points[np.lexsort(points.T[::-1])[0]]
    for _ in range(2):
        far, near = near, points[np.argmax(np.hypot(*(points - near).T))]
    axis = (near - far) / np.hypot(*(near - far)) * (1 if near[0] > far[0] else -1)
    is_slender = np.ptp(cross(axis, points)) < _SLENDER * np.ptp(points @ axis)
    return axis if is_slender and abs(axis[1]) > np.sin(_LEAST_TILT) else _ALONG


def _along_and_across(ring: np.ndarray, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points in the frame of an axis, from 0 at the front to 1 at the rear."""
    along = ring @ axis
    return (along - along.min()) / np.ptp(along), cross(axis, ring) / np.ptp(along)


def _facing(chord: np.ndarray) -> float:
    """How squarely a chord faces downstream, from 0 along the axis to 1 across it."""
    return chord[1] / np.hypot(*chord)


def _wide_base(line: np.ndarray, turns: np.ndarray) -> list[int]:
    """The ends of a straight stretch that faces downstream, far longer than the steps beside it."""
    steps = np.hypot(*(np.roll(line, -1, axis=0) - line).T)
    found = []
    for first, last in itertools.pairwise(np.flatnonzero(np.abs(turns) > _IN_LINE).tolist()):
        chord = line[last] - line[first]
        length = np.hypot(*chord)
        # A lowered flap has a straight side too, but that is oblique and reaches well forward.
        is_plain = last == first + 1 or _in_rear(line[[first, last]]).all()
        is_long = length > max(2.03 * steps[first - 1], 2.03 * steps[last], _REAR / 2)
        if is_long and _facing(chord) > (_OBLIQUE if is_plain else _SQUARE):
            bow = np.abs(cross(chord, line[first:last] - line[first])).max() / length**2
            is_cut = bow < _IN_LINE / 4 and min(turns[[first, last]]) > 0
            found += [(length, [first, last])] if is_cut else []
    return max(found, default=(0, []))[1]


def _short_base(line: np.ndarray, turns: np.ndarray) -> list[int]:
    """The widest pair of corners that has only a base, or a short tip, behind it.

    They lie squarely across from each other. One is sharp, or each stands out from the turns ahead.
    A steep bevel is a base too.
    """
    size, corners = np.abs(turns), np.flatnonzero(_in_rear(line) & (turns > _SLIGHT))
    corners = corners[np.argsort(-line[corners, 0], kind="stable")[:_MOST_CORNERS]]
    found = []
    for first, last in itertools.combinations(sorted(corners.tolist()), 2):
        chord, both = line[last] - line[first], turns[[first, last]]
        ahead = [size.take(k, mode="wrap").max() for k in (first - _AHEAD, last + _AHEAD)]
        stand_out = np.all(both > np.minimum(_STANDS_OUT * np.array(ahead), _SHARP))
        depth = 1 - line[[first, last], 0].max()
        is_square = _facing(chord) > _SQUARE and (stand_out or both.max() > _SHARP)
        is_bevel = _facing(chord) > _OBLIQUE and stand_out and both.min() > _BEVEL
        if (is_square or is_bevel) and depth < 2.03 * chord[1]:
            found.append((chord[1], [first, last]))
    return max(found, default=(0, []))[1]


def is_tail_first(ring: np.ndarray) -> bool:
    """Whether the rear end is round, and the front end is both thinner and not round.

    From a round end the thickness grows as the square root of the distance.
    """
    behind, across = _along_and_across(ring, long_axis(ring))
    stations = np.array([0.005, 0.02, 0.08])
    front, rear = (_thickness(along, across, stations) for along in (behind, 1 - behind))

    def is_round(thickness: np.ndarray) -> bool:
        near, far = np.diff(thickness)
        return bool(far < 3.03 * near and thickness[0] < thickness[2] / 2)

    return is_round(rear) and not is_round(front) and bool(np.ptp(rear) > 1.3 * np.ptp(front))


def _thickness(along: np.ndarray, across: np.ndarray, stations: np.ndarray) -> np.ndarray:
    """The distance between the outermost places at which a ring passes each station."""
    start, finish = along - stations[:, None], np.roll(along, -1) - stations[:, None]
    passes = (start > 0) != (finish > 0)
    heights = across + (np.roll(across, -1) - across) * start / np.where(passes, start - finish, 1)
    return heights.max(1, where=passes, initial=-1e9) - heights.min(1, where=passes, initial=1e9)
