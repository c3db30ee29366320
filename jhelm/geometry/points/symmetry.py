"""Whether a loop of points is its own mirror image, and about which axis. Host only."""

import numpy as np

from jhelm.geometry.polylines import first_crossing, nearest_on_segments, segment_lengths, turning
from jhelm.numerics.sums import running_sum
from .order import PointError

ASYMMETRY = 5e-3
"""How far the two sides may differ, over the half-width, beyond the sag of their chords."""
_DEEPEST_SAG = 0.05  # a chord that would sag more is a polygon's side, and excuses no more
_TRIAL_POINTS = 400
_MOST_MARKS = 50_000


class LopsidedError(PointError):
    """The points go round a body that is not symmetric."""


def find_axis(points: np.ndarray, loop: np.ndarray, hint: str = "") -> np.ndarray:
    """The points whose mean y is the axis of a loop. A lopsided loop is refused, with the hint."""
    x, y = points[loop].T
    extremes = loop[[np.argmax(y), np.argmin(y)]]
    off_centre = np.abs(y - points[extremes, 1].mean())
    nose, tail = (
        loop[[np.argmin(np.where(np.abs(x - end) <= 1e-9 * np.ptp(x), off_centre, np.inf))]]
        for end in (x.min(), x.max())
    )
    scaled = (points - points[nose]) / (np.ptp(y) / 2)
    polygon = _Polygon(scaled[loop])

    def misses(axis: np.ndarray, tried: np.ndarray) -> np.ndarray:
        return polygon.distances(scaled[tried] * [1, -1] + [0, 2 * scaled[axis, 1].mean()])

    # The nose is on the axis unless it is clearly a worse guide than other points are.
    sample = loop[:: 1 + len(loop) // _TRIAL_POINTS]
    axis = min(
        (nose, extremes, tail, loop[[0, -1]]),
        key=lambda axis: misses(axis, sample).mean() + 1e-4 * (axis is not nose),
    )
    for tried in (sample, loop):
        distances = misses(axis, tried)
        if distances.max() > ASYMMETRY:
            crossed = "" if first_crossing(scaled[loop]) is None else ", and it crosses itself"
            raise LopsidedError(
                f"the outline is not symmetric about a line along x: its sides differ by "
                f"{distances.max():.1%} of the half-width{crossed}. "
                + (hint or "Outline(x, y) takes a section of any shape"),
                tried[np.argmax(distances)],
            )
    return axis


class _Polygon:
    """A closed line (n, 2) whose sides may be the chords of a curve."""

    def __init__(self, corners: np.ndarray) -> None:
        from scipy.spatial import KDTree

        line = np.vstack([corners, corners[:1]])
        self.starts, self.chords, lengths = corners, np.diff(line, axis=0), segment_lengths(line)
        # An arc sags by an eighth of its chord times its turn; a third allows for uneven steps.
        bends = np.abs(turning(np.roll(self.chords, 1, axis=0), self.chords))
        self.sags = np.minimum(lengths * np.minimum(bends, np.roll(bends, -1)) / 3, _DEEPEST_SAG)
        s = running_sum(lengths)
        marks = np.union1d(np.arange(0.0, s[-1], max(ASYMMETRY, s[-1] / _MOST_MARKS)), s[:-1])
        self.sides = np.searchsorted(s, marks, side="right") - 1
        self.tree = KDTree(np.column_stack([np.interp(marks, s, column) for column in line.T]))

    def distances(self, points: np.ndarray) -> np.ndarray:
        """How far each point (m, 2) is from the line, less what the curve may sag there."""
        sides = self.sides[self.tree.query(points, k=2, eps=0.01)[1]]
        sides = np.hstack([sides, sides - 1]) % len(self.starts)
        gaps, share = nearest_on_segments(points[:, None], self.starts[sides], self.chords[sides])
        return np.maximum(gaps - 4 * share * (1 - share) * self.sags[sides], 0.0).min(axis=1)
