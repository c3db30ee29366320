"""The search for a partial cavity: a first guess from the wetted flow, and a Newton step.

σ falls as the cavity grows, to a least value, and rises again. The foot slides to the shorter
cavity that has the given σ, or else closes in on that least value. Detachment slides to its smooth
point.
"""

from typing import ClassVar, NamedTuple

import equinox as eqx
import numpy as np

from jhelm.arrays import Array, hosted, matmul, xp
from jhelm.geometry.curve import close
from jhelm.methods.hodograph.stream import LEAST_FACE, FoilCase, Stream, parameter_at, turning_rate
from jhelm.methods.hodograph.wetted.run import Guide
from jhelm.numerics.newton import Endings
from jhelm.numerics.sliding import Memory, Move, Sliding, longest_slide
from jhelm.status import Status
from .equations import Unknowns, breaks, lay_wall
from .nodes import Layout, layout

_LONGEST_SLIDE, _WIDEST_TURN = 0.1, 0.2  # of detachment in one step: in the parameter, and radians
_AT_THE_LEAST = 0.03  # of the foot's longest slide: σ is then within about 1e-4 of its least
_LEAST_SHARE, _LEAST_PLATE = np.log(1e-10), 1e-9
ATTEMPTS = 3
LAST_FOOT = 0.9  # x/c: steady theory has no sound cavity that ends nearer the trailing edge
# Under a parabolic peak, linear theory puts a cavity's ends at 0.63 and 3.2 times the distances at
# which the wetted pressure is the cavity's. A guess on the short side finds the shorter cavity.
_AHEAD, _BEHIND = 0.63, 2.8
_LONGEST_GUESS = 0.5  # of the angle from the peak to the tail


class Notes(NamedTuple):
    """What the last step found, besides the unknowns.

    `log_speed` is the iterate's own log √(1 + σ), and `slope` its derivative by the log of the
    cavity's share. `play` is the turn of the wall at detachment for a unit change in the slowing.
    `lowest` is the least log √(1 + σ) of any flow that the search has passed through.
    """

    log_speed: Array
    slope: Array
    play: Array
    lowest: Array


class PartialCavity(Sliding):
    """The equations on about `terms` nodes. At first the ends take a share `trust` of their reach.

    The watched quantities are the slowing at detachment, the excess of log √(1 + σ), and the plate.
    """

    case: FoilCase
    terms: int = eqx.field(static=True)
    trust: float = eqx.field(static=True, default=1.0)
    most_iterations: ClassVar[int] = 60
    settled: ClassVar[float] = 0.2

    def first_memory(self, start: Unknowns) -> Memory:
        notes = Notes(*xp.array([0.0, 0.0, 0.0, np.inf]))
        return super().first_memory(start)._replace(trust=self.trust * xp.ones(2), notes=notes)

    def residual(self, unknowns: Unknowns) -> Array:
        wall = lay_wall(layout(self.terms), self.case, unknowns)
        watched = xp.stack([wall.slowing, wall.log_speed - self.case.log_speed, unknowns.plate])
        return xp.append(wall.balance, watched)

    def bounds(self) -> tuple[Array, Array]:
        return xp.stack([self.case.least, -np.inf]), xp.stack([self.case.most, np.inf])

    def excess(self, unknowns: Unknowns, step: Unknowns) -> Array:
        parts = [step.y, step.arcs / 0.7, step.stagnation[None] / 1.5, step.plate[None] / 0.3]
        return xp.max(xp.abs(xp.concatenate(parts)))

    def reach(self, ends: Array) -> Array:
        start, _, foot = breaks(self.case, ends)
        longest = xp.minimum(_LONGEST_SLIDE, (start - foot) / 5)
        first = longest_slide(longest, turning_rate(self.case.curve, ends[0]), _WIDEST_TURN)
        return xp.stack([first, xp.minimum(0.2 - 0.3 * ends[1], 1.0)])

    def slide(self, ends: Array, model: Array, reach: Array) -> tuple[Array, tuple[Array, Array]]:
        """The reasons are σ's slope by the foot, and whether σ is still too high after it."""
        case, (start, share), (slowing, by_start, by_foot) = self.case, ends, model[0]
        low = xp.maximum(start - case.most, -reach[0])
        high = xp.minimum(start - case.least, reach[0])
        # Newton's step where that is short and goes the way of the sign, and else as far as may be.
        own = xp.minimum(by_start, -xp.abs(slowing) / (2 * reach[0]) - 1e-300)
        first = xp.clip(-slowing / own, low, high)
        follows = xp.where((first > low) & (first < high), -by_foot / own, 0.0)

        excess, plate = matmul(model[1:], xp.stack([1.0, first, 0.0]))
        slope = matmul(model[1], xp.stack([0.0, follows, 1.0]))
        # A plate of no height means that the cavity has yet to pass the suction peak.
        wish = xp.where(plate <= 0, xp.inf, xp.where(slope < 0, -excess / slope, -xp.inf))
        second = xp.clip(wish, -reach[1], xp.minimum(reach[1], -share))
        first = xp.clip(first + follows * second, low, high)
        return xp.stack([first, second]), (slope, (second != wish) & (excess > 0) & (plate > 0))

    def review(self, move: Move, notes: Notes) -> tuple[Unknowns, Array, Endings, Notes]:
        before, after, model, settled, slide, (slope, is_high), size = move
        size = xp.maximum(size, xp.abs(after.plate / before.plate - 1) / 100)
        after = after._replace(plate=xp.maximum(after.plate, before.plate / 4))
        endings = [
            (settled & is_high & (size < _AT_THE_LEAST), Status.NO_STEADY_CAVITY),
            ((after.ends[1] < _LEAST_SHARE) | (after.plate < _LEAST_PLATE), Status.NO_CAVITY),
        ]
        log_speed = model[1, 0] + self.case.log_speed
        is_slow = 2 * xp.abs(slide) < self.reach(before.ends)
        is_flow = settled & is_slow[0] & (model[2, 0] > before.plate / 2)
        passed = xp.where(is_flow, log_speed + model[1, 1] * slide[0], np.inf)
        play = xp.abs(turning_rate(self.case.curve, before.ends[0]) / model[0, 1])
        return after, size, endings, Notes(log_speed, slope, play, xp.fmin(notes.lowest, passed))


@hosted
def make_case(stream: Stream, guide: Guide) -> FoilCase:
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
    return FoilCase(close(curve, side), incidence, stream.log_speed, least, most, farthest)


def _guess_ends(case: FoilCase, guide: Guide, attempt: Array) -> Array:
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


def first_guess(tables: Layout, case: FoilCase, guide: Guide, attempt: Array) -> Unknowns:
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
