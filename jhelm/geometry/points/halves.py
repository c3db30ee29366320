"""Take the upper half of a symmetric body, nose first, from one side or a loop. Host only."""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, on_host, xp
from jhelm.errors import InputError
from jhelm.geometry.polylines import first_crossing, turning
from .order import (
    HAIR,
    Ordered,
    PointError,
    keeps_to_one_side,
    nose_first,
    put_in_order,
    runs_one_way,
)
from .symmetry import ASYMMETRY, find_axis

OFF_AXIS = 1.03e-3
"""Of the half-width: a first point that is nearer than this to a given axis lies on it."""
_SAY_HALF = "pass --half (half=True)"
_AS_RADII = (
    "the points are read as one half of a body whose axis is y = 0, with a flat face: pass "
    "--axis 0 (axis=0) to confirm"
)


class Cap(NamedTuple):
    """A point to add on the axis, whose x follows from the points `indices`."""

    indices: np.ndarray
    rounded: bool


class Half(NamedTuple):
    """How to take the upper half from the points, by steps that can be differentiated.

    The axis is at y = `given_axis`, or else at the mean y of the points `axis`. `side` is −1 for a
    lower half. `of_whole` says that the points go round both sides, and `doubt` how else they could
    have been read.
    """

    indices: np.ndarray
    axis: np.ndarray
    side: float = 1.0
    nose: Cap | None = None
    tail: Cap | None = None
    of_whole: bool = False
    doubt: str = ""
    given_axis: float | None = None

    def level(self, points: Values) -> Values:
        """The y of the axis."""
        return points[self.axis, 1].mean() if self.given_axis is None else self.given_axis

    def take(self, points: Values) -> Values:
        """The upper half (m, 2) of the points (n, 2), with its axis at y = 0."""
        points = xp.stack([points[:, 0], self.side * (points[:, 1] - self.level(points))], axis=1)
        nose, tail = ([] if cap is None else [_apex(points, cap)] for cap in (self.nose, self.tail))
        return xp.concatenate([*nose, points[self.indices], *tail])

    def source(self, index: int) -> int:
        """The given point nearest to this one of the half."""
        return self.indices[np.clip(index - (self.nose is not None), 0, len(self.indices) - 1)]


def _apex(points: Values, cap: Cap) -> Values:
    """The point (1, 2) on the axis: x as a polynomial in y² through the cap's points, at y = 0."""
    x, y = points[cap.indices].T
    others = ~np.eye(len(cap.indices), dtype=bool)
    factors = xp.where(others, y**2 / xp.where(others, y**2 - y[:, None] ** 2, 1.0), 1.0)
    return xp.stack([xp.sum(x * xp.prod(factors, axis=1)), xp.zeros(())])[None]


@on_host()
def find_half(
    points: np.ndarray, given_half: bool | None = None, axis: float | None = None
) -> Half:
    """The upper half of points (n, 2). `given_half` settles whether they are one side or both.

    One side's y is measured from the given `axis`, if there is one, and else from its nose.
    """
    # With a given axis, a cylinder's side has a width, though all its points have the same y.
    ordered = put_in_order(points, needs_width=axis is None)
    if axis is not None and given_half is not False and _is_beside(points, ordered, axis):
        half = _beside_axis(points, ordered.path, axis)
    elif given_half is None:
        half = _detect(points, ordered)
    elif given_half:
        half = _declared_side(points, ordered)
    else:
        half = _of_loop(points, ordered.path)
    line = half.take(points)
    if np.any(np.diff(line[:, 0]) < 0) and (place := first_crossing(line)) is not None:
        raise PointError("the outline crosses itself", half.source(place))
    return half


def _detect(points: np.ndarray, ordered: Ordered) -> Half:
    path, y = ordered.path, points[:, 1]
    # A plate or a box may be a side or a loop. Closed, or centred on y = 0, it is a loop.
    if ordered.closed or not ordered.is_side or abs(y.max() + y.min()) < ASYMMETRY * np.ptp(y):
        try:
            half = _of_loop(points, path)
        except InputError:
            if not ordered.is_side:
                has_face = y.min() >= 0 and y[nose_first(points, path)[0]] > y.max() / 5
                if has_face and _only_advances(points, path):
                    return _beside_axis(points, path, 0.0)._replace(doubt=_AS_RADII)
                _refuse_zigzag(points, path)
                raise
        else:
            if not ordered.closed:
                _refuse_cup(points, path, half)
            return half
    half = _of_side(points, nose_first(points, path))
    _refuse_missing_nose(points, half)
    x = points[half.indices, 0]
    if ordered.closed:
        doubt = "closed along its axis, but could be the whole of a body with one flat side"
    elif x[0] - x.min() > 1e-2 * np.ptp(y):
        doubt = "with a hollow nose, but could be a whole outline that stops past its nose"
    else:
        return half
    read = "the points are read as one half of a symmetric body"
    return half._replace(doubt=f"{read}, {doubt}: {_SAY_HALF} to confirm")


@on_host()
def starts_off(points: np.ndarray, axis: float) -> bool:
    """Whether points (n, 2) are one side of a body about this axis, but do not start on it."""
    ordered = put_in_order(points, needs_width=False)
    is_beside = _is_beside(points, ordered, axis)
    return is_beside and _beside_axis(points, ordered.path, axis).nose is not None


def _is_beside(points: np.ndarray, ordered: Ordered, axis: float) -> bool:
    """Whether the points keep to one side of an axis, and do not go round a body of their own."""
    x, y = points[nose_first(points, ordered.path)].T - [[0.0], [axis]]
    keeps_beside = min(y.max(), -y.min()) <= OFF_AXIS * np.abs(y).max()
    return bool(keeps_beside and not ordered.closed and runs_one_way(x, np.abs(y).max()))


def _beside_axis(points: np.ndarray, path: np.ndarray, axis: float) -> Half:
    """A side that starts off its axis has a flat face."""
    path = nose_first(points, path)
    y = points[path, 1] - axis
    if not np.abs(y).max() > 0:
        raise InputError("the profile has no width: every point lies on its axis")
    side = np.sign(y[np.argmax(np.abs(y))])
    if side * y[0] <= OFF_AXIS * np.abs(y).max():
        return Half(path, path[:1], side)
    return Half(path, path[:1], side, nose=Cap(path[:1], False), given_axis=axis)


def _of_side(points: np.ndarray, path: np.ndarray) -> Half:
    y = points[path, 1]
    return Half(path, path[:1], 1.0 if y.max() - y[0] > y[0] - y.min() else -1.0)


def _declared_side(points: np.ndarray, ordered: Ordered) -> Half:
    if half := closed_along_axis(points, ordered.path):
        return half
    path = nose_first(points, ordered.path)
    if (ordered.closed and not ordered.is_side) or not keeps_to_one_side(points[path, 1]):
        fault = "the points are not one half, which starts on its axis and keeps to one side of it"
        raise PointError(fault, path[0])
    return _of_side(points, path)


def closed_along_axis(points: np.ndarray, loop: np.ndarray) -> Half | None:
    """The other side of a loop, if it has a flat one that runs from the nose along the stream."""
    loop = np.roll(loop, -np.argmin(points[loop, 0]))
    y = points[loop, 1]
    on_axis = np.abs(y - y[0]) <= 1e-9 * np.ptp(y)
    if not keeps_to_one_side(y) or on_axis[1] == on_axis[-1]:
        return None
    if on_axis[1]:
        loop, on_axis = (np.roll(values[::-1], 1) for values in (loop, on_axis))
    return _of_side(points, loop[: np.flatnonzero(~on_axis)[-1] + 2])


def _of_loop(points: np.ndarray, loop: np.ndarray) -> Half:
    """The upper side of a symmetric loop, which may start anywhere and run either way."""
    x, y = points[loop].T
    if np.ptp(x) <= 1e-9 * np.ptp(y):
        if np.any(np.diff(y) * (y[-1] - y[0]) <= 0) and abs(y.max() + y.min()) > 1e-2 * np.ptp(y):
            raise InputError("the points lie on one upright line, out of order")
        ends = loop[[np.argmax(y), np.argmin(y)]]
        return Half(ends[:1], ends, nose=Cap(ends[:1], False), of_whole=True)
    hint = f"If it is one half, closed along its axis, {_SAY_HALF}"
    axis = find_axis(points, loop, hint if closed_along_axis(points, loop) else "")
    heights = points[:, 1] - points[axis, 1].mean()
    slack = max(ASYMMETRY, min(HAIR * np.ptp(x) / heights.max(), 0.05))
    run = _run_above(loop, points[:, 0], heights, slack)
    nose, run = _reach_axis(points, run, heights, slack)
    tail, run = _reach_axis(points, run[::-1], heights, slack)
    return Half(run[::-1], axis, 1.0, nose, tail, of_whole=True)


def _run_above(loop: np.ndarray, x: np.ndarray, heights: np.ndarray, slack: float) -> np.ndarray:
    """The stretch of a loop above the axis, nose first, with one more point at each end.

    The sides may overlap by the `slack`, which is a share of the half-width.
    """
    loop = np.roll(loop, -np.argmin(heights[loop]))
    loop = np.append(loop, loop[0])
    heights = heights[loop] / heights.max()
    top, below = np.argmax(heights), np.flatnonzero(heights <= 1e-9)
    first, last = below[below < top][-1], below[below > top][0]
    strays = np.flatnonzero(heights > slack)
    strays = strays[(strays < first) | (strays > last)]
    if strays.size:
        fault = "the outline crosses itself or is out of order: it passes its axis more than twice"
        raise PointError(fault, loop[strays[0]])
    run = loop[first : last + 1]
    return run[::-1] if x[run[-2:]].mean() < x[run[:2]].mean() else run


def _reach_axis(
    points: np.ndarray, run: np.ndarray, heights: np.ndarray, slack: float
) -> tuple[Cap | None, np.ndarray]:
    """Start a run on the axis, which lies between its first two points: a cap, and the rest.

    A point that is as near the axis as the two sides are to each other was meant to be on it.
    """
    below, above = np.abs(heights[run[:2]]) / heights.max()
    if below <= 1e-9:
        return None, run
    if below < min(slack, above / 4):
        return Cap(run[:1], False), run[1:]
    if above < min(ASYMMETRY, below / 4):
        return Cap(run[1:2], False), run[2:]
    return _cap(points, run[1:], heights[run[1:]]), run[1:]


def _cap(points: np.ndarray, run: np.ndarray, heights: np.ndarray) -> Cap:
    """A round cap where the side curves evenly towards the axis, else a flat one."""
    if len(run) < 4 or np.any(np.diff(heights[:3]) < 0.3 * heights[0]):
        return Cap(run[:1], False)
    chords = np.diff(np.column_stack([points[run[:3], 0], heights[:3]]), axis=0)
    across, onward = np.abs(turning(np.stack([[0.0, 1.0], chords[0]]), chords))
    rounded = bool(across < min(4 * onward, np.radians(59.3)))
    return Cap(run[: 3 if rounded else 1], rounded)


def _only_advances(points: np.ndarray, path: np.ndarray) -> bool:
    steps = np.diff(points[path, 0])
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _refuse_zigzag(points: np.ndarray, path: np.ndarray) -> None:
    """A path that never turns back is no loop, and is not to be blamed for asymmetry."""
    if _only_advances(points, path):
        raise PointError(
            "the points run one way in x, as one half does, but pass both above and below the "
            "nose: a half starts on the axis, and a whole outline is listed in order around it. "
            "For a flat face, give the axis with --axis (axis=...)",
            nose_first(points, path)[0],
        ) from None


def _refuse_cup(points: np.ndarray, path: np.ndarray, half: Half) -> None:
    """An outline whose gap is its whole front may be a cup, or a body with a flat face."""
    if half.nose is None or half.nose.rounded or half.indices[0] not in path[[0, -1]]:
        return
    (x, y), ends = half.take(points).T, points[path[[0, -1]], 1]
    if len(y) > 2 and np.all(y[2:] < y[1]) and np.ptp(ends) > 1.5 * y[1] and np.ptp(x) > 0:
        raise PointError(
            "the outline is open towards the stream, which comes from −x: turn it round or, if "
            "a flat face closes it, pass --whole (half=False)",
            half.indices[0],
        )


def _refuse_missing_nose(points: np.ndarray, half: Half) -> None:
    """A half whose points say that y = 0 is its axis must start there; it is not merely shifted."""
    x, y = points[half.indices].T
    x, y = x - x[0], half.side * y
    remedy = (
        "give its nose, on the axis, or for a flat face pass --axis 0 (axis=0), or if the axis is "
        f"at this point's y, {_SAY_HALF}"
    )
    if y[-1] == 0 and y[0] < -1e-3 * np.ptp(y) and x[-1] > 1e-3 * np.ptp(y):
        raise PointError(f"this half starts off the axis and ends on it: {remedy}", half.indices[0])
    x, y = x[:3], y[:3]
    if len(y) < 3 or np.any(np.diff(y) <= 0) or not 0.05 < y[0] / (y[1] - y[0]) < 3:
        return
    slopes, middles = np.diff(x) / np.diff(y), (y[1:] + y[:-1]) / 2
    bend = (slopes[1] - slopes[0]) / (middles[1] - middles[0])
    # dx/dy of the parabola through the three points, which is 0 at a round nose.
    at_axis, at_start = slopes[0] + bend * (np.array([0.0, y[0]]) - middles[0])
    if at_start > 0.01 and abs(at_axis) < 0.5 * at_start:
        fault = "this half starts just off y = 0, as if its first point were missing"
        raise PointError(f"{fault}: {remedy}", half.indices[0])
