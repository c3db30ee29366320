"""Put points in order, as one side of a body or as a loop around it. Host only.

Nothing here asks whether the body is symmetric. One principle tells the two apart: a side starts
at the front, keeps to one side of that point's level, and does not come back.
"""

from typing import NamedTuple

import numpy as np

from jhelm.errors import InputError

HAIR = 1.03e-3
"""Of the length: sides that are closer than this may cross, at the nose or the tail."""
_FARTHEST_RETURN = 0.753  # of the length: a hollow base comes back less far, and a loop farther


class PointError(InputError):
    """A fault at one point. A file's reader names its line instead of its index."""

    def __init__(self, fault: str, index: int = 0) -> None:
        super().__init__(f"{fault} (point {index}, counting from 0)")
        self.fault, self.index = fault, int(index)


class Ordered(NamedTuple):
    """`path` indexes the distinct points in order. If `closed`, the first was repeated at the end.

    `is_side` says that the path may be one side of a body. Otherwise it is a loop around one.
    """

    path: np.ndarray
    closed: bool
    is_side: bool


def put_in_order(points: np.ndarray, needs_width: bool = True) -> Ordered:
    """The path through points (n, 2) that are listed in any of the usual ways."""
    usable = np.all(np.abs(points) < 1e100, axis=1)
    if not usable.all():
        raise PointError("a coordinate is not finite, or is past 1e100", int(np.argmin(usable)))
    tiny = 1e-12 * np.ptp(points, axis=0).max()
    path = np.flatnonzero(np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > tiny))
    if len(path) < 2:
        raise InputError("too few points: a profile needs at least 2 that differ")
    if needs_width and np.ptp(points[:, 1]) <= tiny:
        raise InputError(
            "the profile has no width: every point has the same y. For a cylinder's side, give "
            "the axis with --axis (axis=...)"
        )
    path = _join_sides(points, path, tiny)
    closed = bool(np.abs(points[path[0]] - points[path[-1]]).max() <= tiny)
    path = path[:-1] if closed else path
    forward = nose_first(points, path)
    # A loop that is closed at its tail is the usual listing of a whole section, flat side or not.
    is_side = _is_side(points[forward]) and not (closed and forward[0] != path[0])
    return Ordered(path, closed, is_side)


def nose_first(points: np.ndarray, path: np.ndarray) -> np.ndarray:
    """The path from its upstream end or, if its ends are level, from the one nearer y = 0."""
    (x0, y0), (x1, y1) = points[path[[0, -1]]]
    upright = abs(x1 - x0) <= 1e-3 * np.ptp(points[path, 1])
    return path[::-1] if ((abs(y1) < abs(y0)) if upright else (x1 < x0)) else path


def keeps_to_one_side(y: np.ndarray) -> bool:
    """Whether the first of these heights is the lowest or the highest."""
    return bool(min(y.max() - y[0], y[0] - y.min()) <= 1e-3 * np.ptp(y))


def runs_one_way(x: np.ndarray, width: float) -> bool:
    """Whether a path of this width comes back no farther than the base of one side may."""
    back = np.max(np.maximum.accumulate(x) - x)
    return bool(back <= _FARTHEST_RETURN * np.ptp(x) + 1e-2 * width)


def _is_side(line: np.ndarray) -> bool:
    x, y = line.T
    slack, front = 1e-2 * np.ptp(y), int(np.argmin(x))
    # A nose may be dimpled, but only y = 0 tells that from a loop that stops just past its nose.
    dimple = abs(y[front]) if abs(y[0]) <= 0.1 * slack else 0.0
    starts_at_front = x[0] - x[front] <= max(slack, dimple)
    return bool(starts_at_front and keeps_to_one_side(y) and runs_one_way(x, float(np.ptp(y))))


def _join_sides(points: np.ndarray, path: np.ndarray, tiny: float) -> np.ndarray:
    """Make one path of two sides that are listed one after the other, in the same direction."""
    x, y = points[path].T
    steps = np.diff(x)
    jump = int(np.argmax(np.abs(steps)))
    first, second = path[: jump + 1], path[jump + 1 :]
    if min(len(first), len(second)) < 2:
        return path
    same_way = np.all(np.delete(steps, jump) * np.sign(steps[jump]) < 1e-2 * np.ptp(x))
    same_span = max(abs(x[0] - x[jump + 1]), abs(x[jump] - x[-1])) < 0.1 * np.ptp(x)
    if not (same_way and same_span and abs(steps[jump]) > 0.9 * np.ptp(x)):
        return path
    if steps[jump] > 0:
        first, second = first[::-1], second[::-1]
    gap = np.abs(points[first[0]] - points[second[0]]).max()
    if gap > 0.5 * np.ptp(y):
        return path
    return np.concatenate([first[::-1], second[int(gap <= tiny) :]])
