"""Find the upper half, nose first, in points given in any of the usual orders. Host only."""

from typing import NamedTuple

import numpy as np

from jhelm.bodies.arrays import Values, namespace, running_sum
from jhelm.bodies.landmarks import cross, segment_lengths, turning
from jhelm.errors import InputError

ASYMMETRY = 5e-3
"""How far the two sides may differ, over the half-width, beyond the sag of their chords."""
_CROSSING_POINTS = 600


class PointError(InputError):
    """A fault at one point. A file's reader names its line instead of its index."""

    def __init__(self, fault: str, index: int = 0) -> None:
        super().__init__(f"{fault} (point {index}, counting from 0)")
        self.fault, self.index = fault, int(index)


class Cap(NamedTuple):
    """A point on the axis that the outline steps over: its x is Σ weights · x[indices]."""

    indices: np.ndarray
    rounded: bool


class Half(NamedTuple):
    """How to take the upper half from the points, by steps that can be differentiated.

    The axis is the mean y of the points `axis`. `side` is −1 for a lower half.
    """

    indices: np.ndarray
    axis: np.ndarray
    side: float = 1.0
    nose: Cap | None = None
    tail: Cap | None = None

    def take(self, points: Values) -> Values:
        """The upper half (m, 2) of the points (n, 2), with its axis at y = 0."""
        xp = namespace(points)
        level = xp.mean(points[self.axis, 1])
        points = xp.stack([points[:, 0], self.side * (points[:, 1] - level)], axis=1)
        nose, tail = ([] if cap is None else [_apex(points, cap)] for cap in (self.nose, self.tail))
        return xp.concatenate([*nose, points[self.indices], *tail])

    def source(self, index: int) -> int:
        """The given point nearest to this one of the half."""
        return self.indices[np.clip(index - (self.nose is not None), 0, len(self.indices) - 1)]


def _apex(points: Values, cap: Cap) -> Values:
    """The point (1, 2) on the axis: x as a polynomial in y² through the cap's points, at y = 0."""
    xp = namespace(points)
    x, y = points[cap.indices].T
    others = ~np.eye(len(cap.indices), dtype=bool)
    factors = xp.where(others, y**2 / xp.where(others, y**2 - y[:, None] ** 2, 1.0), 1.0)
    return xp.stack([xp.sum(x * xp.prod(factors, axis=1)), xp.zeros(())])[None]


def find_half(points: np.ndarray) -> Half:
    """Recognise one half or a whole outline (n, 2), or say why it is neither."""
    tiny = 1e-12 * np.ptp(points, axis=0).max()
    path = np.flatnonzero(np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > tiny))
    if len(path) < 2:
        raise InputError("too few points: a profile needs at least 2 that differ")
    height = np.ptp(points[:, 1])
    if height <= tiny:
        raise InputError("the profile has no width: every point has the same y")
    path = _join_sides(points, path, tiny)
    closed = np.abs(points[path[0]] - points[path[-1]]).max() <= tiny
    path = path[:-1] if closed else path

    centred = abs(points[:, 1].max() + points[:, 1].min()) < ASYMMETRY * height
    half = _as_half(points, path)
    level_ends = abs(points[path[0], 0] - points[path[-1], 0]) < 1e-3 * height
    if half is None or closed or centred or level_ends:
        try:
            half = _as_whole(points, path, centred)
        except InputError:
            if half is None:
                _refuse_single_side(points, path)
                raise
    if half.nose is None and half.axis[0] == half.indices[0]:
        _refuse_missing_nose(points, half)
    if not closed:
        _refuse_cup(points, path, half)
    _refuse_crossing(half.take(points), half)
    return half


def _refuse_single_side(points: np.ndarray, path: np.ndarray) -> None:
    """A path that never turns back is one side, which is not to be blamed for asymmetry."""
    steps = np.diff(points[path, 0])
    if np.all(steps >= 0) or np.all(steps <= 0):
        raise PointError(
            "the points run one way in x, as one half does, but pass both above and below the "
            "nose: a half starts on the axis, and a whole outline is listed in order around it",
            path[0 if steps.sum() > 0 else -1],
        ) from None


def _refuse_cup(points: np.ndarray, path: np.ndarray, half: Half) -> None:
    """An outline whose gap is its whole front may be a cup, or a body with a flat face."""
    if half.nose is None or half.nose.rounded or half.indices[0] not in path[[0, -1]]:
        return
    (x, y), ends = half.take(points).T, points[path[[0, -1]], 1]
    if len(y) > 2 and np.all(y[2:] < y[1]) and np.ptp(ends) > 1.5 * y[1] and np.ptp(x) > 0:
        raise PointError(
            "the outline is open towards the stream, which comes from −x: repeat its first point "
            "to close it, or turn it round",
            half.indices[0],
        )


def _join_sides(points: np.ndarray, path: np.ndarray, tiny: float) -> np.ndarray:
    """Make one path of two sides that are listed one after the other, in the same direction."""
    x, y = points[path].T
    steps = np.diff(x)
    jump = int(np.argmax(np.abs(steps)))
    first, second = path[: jump + 1], path[jump + 1 :]
    if min(len(first), len(second)) < 2:
        return path
    slack = 1e-2 * np.ptp(x)
    same_way = np.all(np.delete(steps, jump) * np.sign(steps[jump]) < slack)
    same_span = abs(x[0] - x[jump + 1]) < slack and abs(x[jump] - x[-1]) < slack
    if not (same_way and same_span and abs(steps[jump]) > 0.9 * np.ptp(x)):
        return path
    if steps[jump] > 0:
        first, second = first[::-1], second[::-1]
    gap = np.abs(points[first[0]] - points[second[0]]).max()
    if gap > 0.5 * np.ptp(y):
        return path
    return np.concatenate([first[::-1], second[int(gap <= tiny) :]])


def _as_half(points: np.ndarray, path: np.ndarray) -> Half | None:
    """One side, if the path's upstream end is also its lowest or its highest point."""
    (x0, y0), (x1, y1) = points[path[[0, -1]]]
    y = points[path, 1]
    slack = 1e-3 * np.ptp(y)
    upright = abs(x1 - x0) <= slack
    if (abs(y1) < abs(y0)) if upright else (x1 < x0):
        path, y = path[::-1], y[::-1]
    side = 1.0 if y.max() - y[0] > y[0] - y.min() else -1.0
    if np.min(side * (y - y[0])) < -slack:
        return None
    if side < 0 and y[-1] == 0 and y[0] > slack and not upright:
        raise PointError(
            "this half starts off the axis and ends on it: give its nose, on the axis", path[0]
        )
    return Half(path, path[:1], side)


def _refuse_missing_nose(points: np.ndarray, half: Half) -> None:
    """A half whose first points curve round to y = 0 lacks its nose; it is not merely shifted."""
    x, y = points[half.indices[:3]].T
    x, y = x - x[0], half.side * y
    if len(y) < 3 or np.any(np.diff(y) <= 0) or not 0.05 < y[0] / (y[1] - y[0]) < 3:
        return
    slopes, middles = np.diff(x) / np.diff(y), (y[1:] + y[:-1]) / 2
    bend = (slopes[1] - slopes[0]) / (middles[1] - middles[0])
    # dx/dy of the parabola through the three points, which is 0 at a round nose.
    at_axis, at_start = slopes[0] + bend * (np.array([0.0, y[0]]) - middles[0])
    if at_start > 0.01 and abs(at_axis) < 0.5 * at_start:
        raise PointError(
            "this half starts just off y = 0, as if its first point were missing: give its nose, "
            "on the axis, or shift y to start at 0",
            half.indices[0],
        )


def _as_whole(points: np.ndarray, path: np.ndarray, centred: bool) -> Half:
    """The upper side of a symmetric outline, which may start anywhere and run either way."""
    x, y = points[path].T
    extremes = path[[np.argmax(y), np.argmin(y)]]
    if np.ptp(x) <= 1e-9 * np.ptp(y):
        if not centred:
            raise InputError("the points lie on one upright line, out of order")
        return Half(extremes[:1], extremes, nose=Cap(extremes[:1], False))
    axis = _axis(points, path, extremes)
    heights = y - points[axis, 1].mean()
    upper, lower = (_side(points, path, sign * heights) for sign in (1.0, -1.0))
    half = upper._replace(axis=axis)
    _refuse_asymmetry(points, half, lower._replace(axis=axis, side=-1.0))
    return half


def _axis(points: np.ndarray, path: np.ndarray, extremes: np.ndarray) -> np.ndarray:
    """The nose if there is a point at it, else the highest and the lowest point."""
    x, y = points[path].T
    offsets = np.abs(y - points[extremes, 1].mean())
    nose = int(np.argmin(np.where(x <= x.min() + 1e-9 * np.ptp(x), offsets, np.inf)))
    spacing = min(abs(y[nose] - y[(nose + step) % len(y)]) for step in (-1, 1))
    on_axis = offsets[nose] <= min(0.25 * spacing, 0.02 * np.ptp(y)) + 1e-9 * np.ptp(y)
    return path[[nose]] if on_axis else extremes


def _side(points: np.ndarray, path: np.ndarray, heights: np.ndarray) -> Half:
    """The run of the loop whose heights are positive, nose first, with its ends on the axis."""
    start = int(np.argmin(heights))
    path, heights = (np.roll(values, -start) for values in (path, heights))
    path, heights = (np.append(values, values[0]) for values in (path, heights))
    top, tiny = int(np.argmax(heights)), 1e-9 * heights.max()
    off = np.flatnonzero(heights <= tiny)
    first, last = off[off < top][-1], off[off > top][0]
    strays = np.flatnonzero(heights > ASYMMETRY * heights.max())
    strays = strays[(strays < first) | (strays > last)]
    if strays.size:
        raise PointError(
            "the outline is not symmetric, crosses itself or is out of order: "
            "it passes its centre line more than twice",
            path[strays[0]],
        )
    run, heights = path[first : last + 1], heights[first : last + 1]
    if points[run[-2:], 0].mean() < points[run[:2], 0].mean():
        run, heights = run[::-1], heights[::-1]
    slack = 1e-3 * min(heights[1], heights[-2]) + tiny
    nose = None if heights[0] > -slack else _cap(points, run[1:], heights[1:])
    tail = None if heights[-1] > -slack else _cap(points, run[-2::-1], heights[-2::-1])
    return Half(run[(nose is not None) : len(run) - (tail is not None)], run[:1], 1.0, nose, tail)


def _cap(points: np.ndarray, run: np.ndarray, heights: np.ndarray) -> Cap:
    """A round cap where the side curves evenly towards the axis, else a flat one."""
    if len(run) < 4 or np.any(np.diff(heights[:3]) < 0.3 * heights[0]):
        return Cap(run[:1], False)
    chords = np.diff(np.column_stack([points[run[:3], 0], heights[:3]]), axis=0)
    across, onward = np.abs(turning(np.stack([[0.0, 1.0], chords[0]]), chords))
    rounded = bool(across < min(4 * onward, np.radians(59.3)))
    return Cap(run[: 3 if rounded else 1], rounded)


def _refuse_asymmetry(points: np.ndarray, upper: Half, lower: Half) -> None:
    sides = upper.take(points), lower.take(points)
    height = sides[0][:, 1].max()
    if sides[0].shape == sides[1].shape and np.abs(sides[0] - sides[1]).max() < 1e-3 * height:
        return
    for half, own, other in ((lower, *sides[::-1]), (upper, *sides)):
        distances, sags = _distances(own, other)
        worst = int(np.argmax(distances - sags))
        if distances[worst] - sags[worst] > ASYMMETRY * height:
            raise PointError(
                f"the outline is not symmetric about a line along x: its sides differ by "
                f"{distances[worst] / height:.1%} of the half-width",
                half.source(worst),
            )


def _distances(points: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance from a polyline, and how far the curve may sag from that chord."""
    from scipy.spatial import KDTree

    line = line[np.unique(np.linspace(0, len(line) - 1, 4000).astype(int))]
    chords, lengths = np.diff(line, axis=0), segment_lengths(line)
    bends = np.abs(turning(chords[:-1], chords[1:]))
    sags = np.zeros(len(chords))
    if len(line) > 4:
        bends = np.pad(bends, 1, mode="edge")
        sags = lengths * np.minimum(bends[1:], bends[:-1]) / 3
    s = running_sum(lengths)
    marks = np.union1d(np.linspace(0.0, s[-1], 4000)[:-1], (s[1:] + s[:-1]) / 2)
    tree = KDTree(np.column_stack([np.interp(marks, s, column) for column in line.T]))
    nearest = np.searchsorted(s, marks[tree.query(points, eps=0.01)[1]], side="right") - 1
    near = np.clip(nearest[:, None] + np.arange(-1, 2), 0, len(chords) - 1)
    distances = distance_to_segments(points[:, None], line[near], chords[near])
    return distances.min(axis=1), sags[near[np.arange(len(near)), distances.argmin(axis=1)]]


def distance_to_segments(points: Values, starts: Values, chords: Values) -> Values:
    """The distance from points (..., 2) to the segments from `starts` along `chords`."""
    xp = namespace(points, starts)
    offsets = points - starts
    along = xp.sum(offsets * chords, axis=-1) / (xp.sum(chords**2, axis=-1) + 1e-300)
    return xp.sqrt(xp.sum((offsets - xp.clip(along, 0, 1)[..., None] * chords) ** 2, axis=-1))


def _refuse_crossing(line: np.ndarray, half: Half) -> None:
    """Test every pair of segments, of at most 600 spread along the half."""
    if np.all(np.diff(line[:, 0]) >= 0):
        return
    kept = np.unique(np.linspace(0, len(line) - 1, _CROSSING_POINTS).astype(int))
    line = line[kept]
    chords = np.diff(line, axis=0)
    sides = cross(chords[:, None], line - line[:-1, None])
    sides = np.sign(sides) * (np.abs(sides) > 1e-12 * np.ptp(line, axis=0).max() ** 2)
    straddles = sides[:, :-1] * sides[:, 1:] < 0
    crossings = np.argwhere(straddles & straddles.T)
    if crossings.size:
        raise PointError("the outline crosses itself", half.source(kept[crossings[0, 0] + 1]))
