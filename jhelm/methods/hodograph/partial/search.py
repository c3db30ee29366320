"""A step of Newton's method on a partial cavity.

σ falls as the cavity grows, to a least value, and rises again. The foot slides to the shorter
cavity that has the given σ, or else closes in on that least value. Detachment slides to its smooth
point.
"""

from typing import ClassVar, NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.partial.equations import PartialCase, Unknowns, breaks, lay_wall
from jhelm.methods.hodograph.partial.nodes import layout
from jhelm.numerics.newton import Endings
from jhelm.numerics.sliding import Memory, Move, Sliding, longest_slide
from jhelm.runtime.arrays import xp
from jhelm.runtime.products import matmul
from jhelm.status import Status

_LONGEST_SLIDE, _WIDEST_TURN = 0.1, 0.2  # of detachment in one step: in the parameter, and radians
_AT_THE_LEAST = 0.03  # of the foot's longest slide: σ is then within about 1e-4 of its least
_LEAST_SHARE, _LEAST_PLATE = np.log(1e-10), 1e-9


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

    case: PartialCase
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

    def _turning(self, ends: Array) -> Array:
        return (self.case.curve.z(ends[0], 2) / self.case.curve.z(ends[0], 1)).imag

    def reach(self, ends: Array) -> Array:
        start, _, foot = breaks(self.case, ends)
        longest = xp.minimum(_LONGEST_SLIDE, (start - foot) / 5)
        first = longest_slide(longest, self._turning(ends), _WIDEST_TURN)
        return xp.stack([first, xp.minimum(0.2 - 0.3 * ends[1], 1.0)])

    def slide(self, ends: Array, model: Array, reach: Array) -> tuple[Array, tuple[Array, Array]]:
        """The reasons are σ's slope by the foot, and whether σ is still too high after it."""
        case, (start, share), (slowing, by_start, by_foot) = self.case, ends, model[0]
        low, high = (
            xp.maximum(start - case.most, -reach[0]),
            xp.minimum(start - case.least, reach[0]),
        )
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
        log_speed, is_slow = (
            model[1, 0] + self.case.log_speed,
            2 * xp.abs(slide) < self.reach(before.ends),
        )
        is_flow = settled & is_slow[0] & (model[2, 0] > before.plate / 2)
        lowest = xp.fmin(
            notes.lowest, xp.where(is_flow, log_speed + model[1, 1] * slide[0], np.inf)
        )
        play = xp.abs(self._turning(before.ends) / model[0, 1])
        return after, size, endings, Notes(log_speed, slope, play, lowest)
