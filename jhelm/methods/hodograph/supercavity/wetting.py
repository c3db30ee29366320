"""Which part of a section the flow may wet, and where the search for its two ends begins."""

import numpy as np
from jaxtyping import Array

from jhelm.geometry.curve import HAIR
from jhelm.methods.hodograph.stream import LEAST_FACE, Stream, parameter_at
from jhelm.methods.hodograph.supercavity.equations import FoilCase, Unknowns, breaks, heading
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.numerics.sliding import AFT
from jhelm.runtime.arrays import xp

_SAMPLES = np.linspace(-1.0, 1.0, 256).clip(-0.999, 0.999)  # a round tail is on `heading`'s cut
# From behind, a search meets the last smooth point first, and a suction shows if there is another.
_START_ANGLE = np.radians(80.0)


def wettings(stream: Stream) -> Array:
    """The `least` and `most` of the ends (ways, 2, 2), for each way to wet the section, best first.

    A sharp nose sheds the flow, from the face that is turned to the stream or else the other, and
    a thick one can also be wetted on both.
    """
    curve, incidence, _, station = stream
    if curve.topology == "polygon":
        return xp.array([[[-1.0, 1.0], [-1.0, 1.0]]])
    whole, both = [[-1.0, -1.0], [1.0, 1.0]], [[-1.0, LEAST_FACE], [-LEAST_FACE, 1.0]]
    ways = xp.array([whole if curve.topology == "smooth" else both])
    if station is not None:
        given = parameter_at(curve, xp.where(incidence >= 0, 1.0, -1.0), station[None])
        return xp.where((np.arange(2) == 0) == (incidence >= 0), given, ways)
    if curve.topology == "smooth":
        return ways
    faces = xp.array([[[0.0, LEAST_FACE], [0.0, 1.0]], [[-1.0, 0.0], [-LEAST_FACE, 0.0]]])
    bisector = heading(curve, np.array([-HAIR, HAIR]))[1].mean() + np.pi / 2
    faces = xp.where(incidence >= bisector / 2, faces, faces[::-1])
    return faces if curve.topology == "thin" else xp.concatenate([faces, ways])


def first_ends(case: FoilCase) -> Array:
    """Where the wall has turned nearly along the stream on each side, or else its edges (2,)."""
    facing = heading(case.curve, _SAMPLES)[1] + np.pi / 2 - case.incidence
    upper = xp.min(xp.where(facing > -_START_ANGLE, _SAMPLES, 0.9))
    lower = xp.max(xp.where(facing < _START_ANGLE, _SAMPLES, -0.9))
    # Each end keeps to its own side of a corner, and starts some way from it.
    ends = xp.stack([upper, lower])
    ends = xp.where(case.least * case.most < 0, ends, xp.maximum(AFT * ends, 0.1) * AFT)
    return xp.clip(ends, case.least, case.most)


def rough_start(strip: Strip, case: FoilCase, ends: Array) -> Unknowns:
    """The open wake of a plate across the stream, between these ends."""
    curve = case.curve
    corners, marks = None, breaks(strip, curve, ends)
    if strip.corners:
        places = xp.log((marks[1:-1] - ends[0]) / (ends[1] - marks[1:-1])) / 2
        gaps = xp.diff(places, prepend=places[:1] - 1)
        corners = xp.where(np.arange(strip.corners) > 0, xp.log(gaps), places)
    y = None if curve.topology == "polygon" else xp.zeros(np.prod(strip.shape))
    return Unknowns(y, xp.zeros(()), xp.array([np.log(0.25), 0.0, -2.0]), corners, ends)
