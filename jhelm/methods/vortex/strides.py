"""Strides in the cavity's reach and the wall's end, towards the closing equations."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Aim, Case
from jhelm.methods.vortex.iterate import Iterate
from jhelm.methods.vortex.sheet import END, REACH
from jhelm.methods.vortex.tunnel import endless_reach
from jhelm.runtime.arrays import xp
from jhelm.runtime.control import repeat

LONGEST = np.array([1.5, 0.3])
"""The most that a stride changes ln(reach) and ln(end)."""
_MOST_TURN = 0.2  # of the wall in one stride, in radians
_ARRIVED, _FLAT = 1e-4, 1e-3


class Stride(NamedTuple):
    """The `change` (2,) of reach and end, and what the path does here.

    `ratio` is below 1 if the aim needs a shorter cavity, and `falls` if a longer one lowers it.
    The cavity `is_shortest` if it just clears the body, and `is_endless` if it chokes the tunnel.
    """

    change: Array
    ratio: Array
    falls: Array
    has_arrived: Array
    is_shortest: Array
    is_endless: Array


def next_stride(
    case: Case, here: Iterate, limits: Array, gaps: Array, slopes: Array, seeks_short: Array
) -> Stride:
    """Newton's step on the two closing equations, with these values and this Jacobian (2, 2).

    Each of the two has its own bounds, so they take turns until they agree. A search that
    `seeks_short` wants the cavity whose σ rises with its length.
    """
    least, most, pace = _growth_bounds(case, here)
    # Towards choking the slope's sign is lost, and a σ that is too low calls for a shorter cavity.
    is_flat = (xp.abs(slopes[0, REACH]) < _FLAT) & (gaps[0] < -_FLAT) & ~seeks_short
    by_reach = xp.where(is_flat, -_FLAT, slopes[0, REACH])
    falls = by_reach < 0

    def take_turns(last: tuple[Array, Array]) -> tuple[Array, Array]:
        gap = gaps[1] + slopes[1, REACH] * last[0][REACH]
        slide = _slide(case, here, limits[END], slopes[1, END], gap)
        ratio = 1 + gaps[0] + slopes[0, END] * slide
        growth = xp.clip(_growth(here, ratio, by_reach, seeks_short), least, most)
        return xp.stack(
            [xp.clip(growth, -limits[REACH], xp.minimum(limits[REACH], pace)), slide]
        ), ratio

    change, ratio = repeat(6, take_turns, (xp.zeros(2), xp.ones(())))
    has_arrived = xp.abs(change[END]) < _ARRIVED * here.frame.end
    is_still = has_arrived & (xp.abs(change[REACH]) < _ARRIVED)
    is_shortest, is_endless = (is_still & (xp.abs(bound) < _ARRIVED) for bound in (least, most))
    return Stride(change, ratio, falls, has_arrived, is_shortest, is_endless)


def _growth(here: Iterate, ratio: Array, slope: Array, seeks_short: Array) -> Array:
    """The change of ln(reach) that would bring the ratio to 1, if it went as a power."""
    # Only behind a wall that narrows can σ really rise with the reach. The longest cavity counts.
    otherwise = xp.where((here.frame.inclination < 0) | (ratio > 1), np.inf, -0.25)
    ratio = xp.maximum(ratio, 0.05)
    is_sought = xp.where(seeks_short, slope > 0, slope < 0)
    otherwise = xp.where(seeks_short, -np.inf, otherwise)
    return xp.where(is_sought, -ratio * xp.log(ratio) / slope, otherwise)


def _slide(case: Case, here: Iterate, limit: Array, slope: Array, gap: Array) -> Array:
    """The change of the end that would close this gap in the detachment rule, within limits."""
    end = here.frame.end
    # A smooth point lies ahead of the shoulder, but in a narrow tunnel only just.
    turn = xp.clip(xp.abs(here.frame.inclination) / 2, _MOST_TURN / 10, _MOST_TURN)
    turn = xp.where(case.searches, turn, _MOST_TURN)
    most = xp.minimum(limit * end, turn / xp.abs(here.tilting))
    # Where the curvature's jump falls along the wall, Newton's step would lead away.
    wanted = xp.where(slope > 0, -gap / slope, -xp.sign(gap) * most)
    return xp.clip(wanted, -most, xp.minimum(most, 1 - end))


def _growth_bounds(case: Case, here: Iterate) -> tuple[Array, Any, Any]:
    """The changes of ln(reach) that just clear the body and that choke; and the most at a time.

    Towards choking σ flattens out exponentially, and its slope is too small to go far by.
    """
    least = xp.log(xp.maximum(case.tail - here.frame.x, 1e-300) / (2 * here.half_length))
    if case.tunnel is None:
        return least, np.inf, np.inf
    endless = endless_reach(case, here.frame.speed - 1) / here.frame.reach
    most = xp.log(endless)
    least = xp.where(case.aim == Aim.CHOKE, -np.inf, xp.minimum(least, most))
    return least, most, xp.log1p(endless / 6)
