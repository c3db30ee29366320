"""How a profile's points were read, and how else they could have been."""

from typing import NamedTuple

import numpy as np

from jhelm.geometry.points.halves import Half
from jhelm.geometry.points.landmarks import DETAIL, NOSES, Landmarks
from jhelm.geometry.points.nose import UNSURE


class Reading(NamedTuple):
    """`part` is "whole" or "half", of `points` points. `edge` is (x, y from the axis), or None.

    Each of the `doubts` is another way to read the points, with the option that chooses it.
    """

    part: str
    points: int
    nose: str
    edge: tuple[float, float] | None
    doubts: tuple[str, ...]

    def __str__(self) -> str:
        part = "a whole outline" if self.part == "whole" else "one half of a symmetric body"
        edge = "no edge" if self.edge is None else f"an edge at {place_of(self.edge)}"
        return f"{part}, {self.points:,} points, a {self.nose} nose, {edge}"


def make_reading(
    points: np.ndarray, half: Half, marks: Landmarks, nose: str | None, edge: bool | None
) -> Reading:
    """The reading of points (n, 2), whose `marks` index their upper half, given these options."""
    upper, kind = half.take(points), nose or NOSES[marks.nose]
    is_thin_base = not marks.has_edge and upper[marks.end, 1] > DETAIL * upper[:, 1].max()
    doubts = {
        half.doubt: bool(half.doubt),
        UNSURE.format(kind): nose is None and marks.nose_unsure,
        f"the slight corner at {place_of(upper[marks.end])} is read as an edge: pass --edge "
        "(edge=True) to confirm, or --no-corners (corners=False) if the points lie on one "
        "curve": edge is None and marks.gentle,
        f"the sharp turn at {place_of(upper[marks.passed])} is read as part of a round nose or a "
        "curve: pass --no-edge (edge=False) to confirm, or --edge (edge=True) if it is a "
        "corner": edge is None and marks.passed > 0,
        f"the thin end at {place_of(upper[marks.end])} is read as a tail: pass --no-edge "
        "(edge=False) to confirm, or --edge (edge=True) to shed the flow there": edge is None
        and is_thin_base,
    }
    x, y = upper[marks.end].tolist()
    return Reading(
        part="whole" if half.of_whole else "half",
        points=len(points),
        nose=kind,
        edge=(x, y) if marks.has_edge else None,
        doubts=tuple(doubt for doubt, applies in doubts.items() if applies),
    )


def place_of(point: tuple[float, float]) -> str:
    return f"x = {point[0]:z.6g}, y = {point[1]:z.6g}"
