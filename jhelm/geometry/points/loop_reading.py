"""How a section's points were read, and how else they could have been. Host only."""

import functools
from typing import NamedTuple

import numpy as np

from jhelm.geometry.points import turns
from jhelm.geometry.points.chord_line import TAIL_FIRST, doubt_of_tilt
from jhelm.geometry.points.halves import closed_along_axis
from jhelm.geometry.points.loop_fit import LoopFit, fit_loop
from jhelm.geometry.points.loops import Loop, find_loop
from jhelm.geometry.points.nose import UNSURE, Nose, choose_nose, thickness_of
from jhelm.geometry.points.order import PointError
from jhelm.geometry.points.reading import place_of
from jhelm.geometry.points.tail import is_tail_first

MOST_MISFIT = 0.01
"""How far a point may lie from the curve, in chords."""
_NOTABLE_MISFIT = 2.5e-3


class LoopReading(NamedTuple):
    """A section of `points` points. `base` is its trailing edge's thickness, 0 if that is closed.

    `misfit` is the farthest that a point lies from the curve. Both are in chords. Each of the
    `doubts` is another way to read the points, with the option that chooses it.
    """

    points: int
    nose: str
    base: float
    misfit: float
    doubts: tuple[str, ...]

    def __str__(self) -> str:
        edge = f"a trailing edge {self.base:.2g} chords thick" if self.base else "a closed tail"
        return (
            f"a whole section, not taken as symmetric, {self.points:,} points, a {self.nose} nose, "
            f"{edge}, fitted within {self.misfit:.1g} chords"
        )


def read_loop(
    points: np.ndarray, nose: str | None, corners: bool, is_whole: bool
) -> tuple[Loop, LoopFit, LoopReading]:
    """Order and fit points (n, 2), given the options of an `Outline`."""
    loop = find_loop(points)
    line = loop.take(points)
    fitted = functools.cache(lambda pointed: fit_loop(line, pointed=pointed))
    found = Nose(nose == "pointed", True)
    if nose is None and corners:
        roundness = turns.roundness(line)
        guess = Nose(roundness < turns.POINTED, not turns.UNSURE[0] < roundness < turns.UNSURE[1])
        stations = thickness_of(line, int(turns.foremost(line)))
        found = choose_nose(*stations, guess, lambda pointed: np.max(fitted(pointed).misses))
    kind, fit = "pointed" if found.is_pointed else "round", fitted(found.is_pointed)
    misfit, worst = float(np.max(fit.misses)), int(np.argmax(fit.misses))
    if not misfit < MOST_MISFIT:
        raise PointError(
            f"no smooth curve follows the points: one lies {misfit:.1%} of the chord off the best "
            "fit. Correct it or, if the sides are straight, use Polygon(x, y)",
            loop.indices[worst],
        )
    doubts = [] if found.is_sure else [UNSURE.format(kind)]
    corner = worst if misfit > _NOTABLE_MISFIT else turns.sharpest_corner(line)
    if corners and corner is not None:
        doubts.append(
            f"the sharp turn at {place_of(line[corner])} is rounded off: correct the point if it "
            "is mistyped, or pass --no-corners (corners=False) to confirm"
        )
    if nose is None and is_tail_first(line):
        doubts.append(TAIL_FIRST)
    doubts += doubt_of_tilt(line)
    if not is_whole:
        doubts += _doubts_of_wholeness(points, loop)
    base = float(np.hypot(*(line[0] - line[-1])) / turns.chord_length(line))
    return loop, fit, LoopReading(len(points), kind, base, misfit, tuple(doubts))


def _doubts_of_wholeness(points: np.ndarray, loop: Loop) -> list[str]:
    """A flat side may be an axis, and a long gap may be lost points."""
    confirm = "pass --whole (half=False) to confirm"
    if closed_along_axis(points, loop.indices[loop.share == 0][:-1]):
        return [
            f"the points are read as a whole section with one flat side: {confirm}, or --half "
            "(half=True) if they are one half of a symmetric body, closed along its axis"
        ]
    steps = np.hypot(*np.diff(points, axis=0).T)
    gap = np.hypot(*(points[0] - points[-1]))
    is_bridged = np.any(np.abs(np.diff(loop.indices)) == len(points) - 1)
    if is_bridged and gap > max(2 * steps[0], 2 * steps[-1], 0.05 * np.ptp(points, axis=0).max()):
        return [
            f"the points stop at {place_of(points[-1])}, short of where they start, and the curve "
            f"bridges the gap: add any that are missing, or {confirm}"
        ]
    if (is_filled := (loop.share[1:] > 0) & (np.diff(loop.indices) == 0)).any():
        start, finish = (points[k[np.argmax(is_filled)]] for k in (loop.indices, loop.onward))
        return [
            f"the long gap from {place_of(start)} to {place_of(finish)} is read as straight: add "
            f"any points that are missing, or {confirm}"
        ]
    return []
