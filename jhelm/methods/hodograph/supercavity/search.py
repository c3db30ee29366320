"""A step of Newton's method on a supercavity: each end slides to its smooth point or its edge."""

from typing import ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import FoilCase, Unknowns, as_closure, lay_wall
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.numerics.newton import Endings
from jhelm.numerics.sliding import AFT, Move, Sliding, longest_slide
from jhelm.runtime.arrays import flatten, xp
from jhelm.runtime.derivatives import pushed
from jhelm.status import Status

_LONGEST_SLIDE, _WIDEST_TURN = 0.15, 0.25  # of an end in one step: in the parameter, and radians
_LOST = 11.0  # |u₀|: the stagnation point has run off the wall, or log β/σ: the wake has closed


class Supercavity(Sliding):
    """The equations on one strip. The watched quantities are the slowing at each end."""

    case: FoilCase
    strip: Strip = eqx.field(static=True)
    most_iterations: ClassVar[int] = 100
    settled: ClassVar[float] = 0.15

    def residual(self, unknowns: Unknowns) -> Array:
        wall = lay_wall(self.strip, self.case, unknowns)
        return xp.append(wall.balance, wall.slowing)

    def bounds(self) -> tuple[Array, Array]:
        return self.case.least, self.case.most

    def excess(self, unknowns: Unknowns, step: Unknowns) -> Array:
        def shape(numbers: Array) -> Array:
            closure = as_closure(numbers, self.case.log_speed)[0]
            return xp.stack([closure.centre, closure.strength])

        spiral = pushed(shape, unknowns.closure, step.closure[None])[1][0] / 0.15
        places = flatten((step.stagnation, step.closure[0], step.corners))[0] / 0.7
        return xp.max(xp.abs(flatten((step.y, places, spiral))[0]))

    def reach(self, ends: Array) -> Array:
        """Neither end may pass the other."""
        turning = (self.case.curve.z(ends, 2) / self.case.curve.z(ends, 1)).imag
        longest = xp.minimum(_LONGEST_SLIDE, (ends[1] - ends[0]) / 3)
        return longest_slide(longest, turning, _WIDEST_TURN)

    def slide(self, ends: Array, model: Array, reach: Array) -> tuple[Array, None]:
        """Newton's step where that is short and goes the way of the sign, and else the reach."""
        case, slowing, slopes = self.case, model[:, 0], model[:, 1:]
        room = AFT * (xp.where(slowing * AFT > 0, case.most, case.least) - ends)
        own = xp.minimum(xp.diag(slopes), -xp.abs(slowing) / reach - 1e-300)
        stops = (xp.abs(slowing) >= xp.abs(own * room)) | (room == 0)
        matrix = xp.where(np.eye(2, dtype=bool), own[:, None], slopes)
        (a, b), (c, d) = xp.where(stops[:, None], np.eye(2), matrix)
        first, second = xp.where(stops, room, -slowing)
        coupled = xp.stack([d * first - b * second, a * second - c * first]) / (a * d - b * c)
        is_stable = b * c < 0.9 * a * d
        alone = xp.where(stops, room, -slowing / own)
        return xp.clip(xp.where(is_stable | stops.any(), coupled, alone), -reach, reach), None

    def review(self, move: Move, notes: None) -> tuple[Unknowns, Array, Endings, None]:
        runaway = xp.maximum(xp.abs(move.after.stagnation), xp.abs(move.after.closure[0])) > _LOST
        return move.after, move.size, [(runaway, Status.NO_CAVITY)], None
