"""Where a partial cavity may lie, and a first guess at it from the wetted flow."""

import numpy as np
from jaxtyping import Array

from jhelm.geometry.closed import close
from jhelm.methods.hodograph.partial.equations import PartialCase, Unknowns, breaks
from jhelm.methods.hodograph.partial.nodes import Layout
from jhelm.methods.hodograph.stream import LEAST_FACE, Stream, parameter_at
from jhelm.methods.hodograph.wetted.run import Guide
from jhelm.runtime.arrays import xp
from jhelm.runtime.programs import hosted

ATTEMPTS = 3
LAST_FOOT = 0.9  # x/c: steady theory has no sound cavity that ends nearer the trailing edge
# Under a parabolic peak, linear theory puts a cavity's ends at 0.63 and 3.2 times the distances at
# which the wetted pressure is the cavity's. A guess on the short side finds the shorter cavity.
_AHEAD, _BEHIND = 0.63, 2.8
_LONGEST_GUESS = 0.5  # of the angle from the peak to the tail


@hosted
def make_case(stream: Stream, guide: Guide) -> PartialCase:
    """The cavity leaves where it is told to, or else smoothly or from a sharp nose."""
    curve, side = stream.curve, guide.side
    stations = [LAST_FOOT, *([] if stream.detach_at is None else [stream.detach_at])]
    farthest, *given = side * parameter_at(curve, side, xp.array(stations))
    if given:
        least = most = given[0]
    elif curve.topology == "smooth":
        least, most = farthest, xp.full((), 0.9, float)
    else:
        is_sharp = xp.isinf(guide.peak.value)
        least, most = xp.where(is_sharp, 0.0, farthest), xp.where(is_sharp, 0.0, -LEAST_FACE)
    incidence = side * stream.incidence
    return PartialCase(close(curve, side), incidence, stream.log_speed, least, most, farthest)


def _guess_ends(case: PartialCase, guide: Guide, attempt: Array) -> Array:
    """The cavity covers all of its side on which the wetted pressure is below its own.

    There may be several such stretches. The next attempt covers only the peak's, and the last as
    much of the side as any guess does.
    """
    t, peak, square = guide.t, guide.peak, xp.exp(2 * case.log_speed)
    is_low = (guide.velocity < 0) & (guide.velocity**2 > square) & (t > case.farthest)
    stretches = xp.cumsum(~is_low)
    is_low &= (attempt != 1) | (stretches == stretches[xp.argmin(xp.abs(t - peak.t))])
    # A stretch that is too short to hold a node shows in the peak's own curvature.
    width = xp.sqrt(2 * (peak.value - square) / peak.bend)
    width = xp.where(xp.isinf(peak.value), 1e-8, xp.fmin(width, 0.01))
    front = xp.max(xp.where(is_low, t, peak.t + width))
    back = xp.min(xp.where(is_low, t, peak.t - width))
    front, top, back = xp.interp(xp.stack([front, peak.t, back]), t, guide.angle)
    start = xp.interp(top + _AHEAD * (front - top), guide.angle, t)
    start = xp.clip(start, case.least, case.most)
    top = xp.minimum(top, xp.interp(start, t, guide.angle))
    length = xp.where(attempt == ATTEMPTS - 1, top, _BEHIND * xp.abs(top - back))
    length = xp.clip(length, 1e-5, _LONGEST_GUESS * top)
    share = (xp.interp(top - length, guide.angle, t) - start) / (case.farthest - start)
    return xp.stack([start, xp.log(xp.clip(share, 1e-9, 0.9))])


def first_guess(tables: Layout, case: PartialCase, guide: Guide, attempt: Array) -> Unknowns:
    """Each end of each piece has the angle that it has in the wetted flow."""
    ends = _guess_ends(case, guide, attempt)
    start, nose, foot = xp.interp(breaks(case, ends), guide.t, guide.angle)
    front = xp.maximum(guide.stagnation - start, 1e-4)
    return Unknowns(
        y=xp.zeros(tables.on_foil),
        arcs=xp.log(xp.stack([nose - start, foot, start - foot]) / (2 * np.pi - nose)),
        stagnation=xp.log(front / xp.maximum(2 * np.pi - start - front, 0.1)),
        plate=0.1 * xp.tanh(case.log_speed) * xp.tanh(start - foot),
        ends=ends,
    )
