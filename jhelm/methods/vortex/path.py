"""The path to a root: a first guess, the size of a step, and the strides in length and end."""

from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, over, repeat, with_slope, xp
from .case import Aim, Case
from .rules import Basis
from .sheet import (
    END,
    EXCESS,
    LINE,
    REACH,
    SCALARS,
    Frame,
    curvature_jump,
    frame_of,
    on_line,
    series,
)
from .tunnel import endless_reach

_WATCHED = np.linspace(0.0, 1.0, 9)[1:]
_SAMPLES = np.linspace(0.0, 1.0, 513)
LONGEST = np.array([1.5, 0.3])
"""The most that a stride changes ln(reach) and ln(end)."""
_MOST_TURN = 0.2  # of the wall in one stride, in radians
_ARRIVED, _FLAT = 1e-4, 1e-3


class Iterate(NamedTuple):
    """What the search needs to know of an iterate.

    `levers` turn a change of the line's series into its move over the room that it has. `tilting`
    is the slope of the wall's inclination, and `neck` the line's least height over its first.
    """

    frame: Frame
    basis: Basis
    levers: Array
    gains: Array
    tilting: Array
    half_length: Array
    neck: Array

    def size(self, change: Array) -> Array:
        """How far a change of the unknowns moves the free line, over the room that it has."""
        gain, turn, _ = series(change, self.basis)
        moves = self.levers * (turn + self.tilting * change[END])
        # The speeds enter ψ linearly, so only their last changes matter.
        speeds = xp.append(gain / (1 + xp.abs(self.gains)), change[EXCESS] / self.frame.speed)
        return xp.max(xp.abs(xp.hstack([moves, speeds / 4, curvature_jump(change) / 16])))


def examine(case: Case, unknowns: Array) -> Iterate:
    basis, frame = _watched(unknowns), frame_of(case, unknowns)
    gains, turn, slope = series(unknowns, basis)
    line = on_line(frame, basis.v, turn, slope)
    levers = xp.maximum(1, line.x / case.room(line.y)) / xp.cosh(frame.line_stretch * basis.v)
    (_, _, dx, dy), (_, _, ddx, ddy) = with_slope(case.wall_at, frame.end)
    tilting = (dx * ddy - dy * ddx) / (dx**2 + dy**2)
    return Iterate(frame, basis, levers, gains, tilting, line.x[-1], xp.min(line.y) / frame.y)


def _watched(unknowns: Array) -> Basis:
    terms = (unknowns.size - SCALARS) // 2
    return Basis(_WATCHED, np.polynomial.chebyshev.chebvander(2 * _WATCHED - 1, terms).T)


def kept_clear(case: Case, unknowns: Array, step: Array) -> Array:
    """The step, halved until it leaves the free line half of its way to the axis and any wall."""

    def room(share: Array) -> Array:
        moved = unknowns + share * step
        _, turn, slope = series(moved, _watched(unknowns))
        return case.room(on_line(frame_of(case, moved), _WATCHED, turn, slope).y)

    shares = np.append(0.0, 0.5 ** np.arange(8))
    rooms = over(room, shares)
    return step * xp.max(shares * xp.all(rooms > rooms[0] / 2, axis=1))


def first_guess(case: Case, end: Array, terms: int) -> Array:
    """A wall at the cavity's speed, and a rounded cavity of about the size that its drag needs."""
    x, y, dx, dy = case.wall_at(end)
    slope = xp.arctan2(dy, dx)
    number = xp.where(case.aim == Aim.NUMBER, xp.maximum(case.goal, 1e-9), 0.3)
    drag = (1 + number) * xp.sin(slope) * (1 + y / xp.hypot(x, y)) / 2
    # How a slender cavity's length goes with its drag, in either kind of flow.
    reach = xp.sqrt(0.8 * drag * xp.log1p(1 / number)) if case.revolved else 2 * drag / number
    reach = y * xp.clip(reach / number, 0.3, 30.0)
    if case.tunnel is not None:
        reach = xp.minimum(reach, case.tunnel - y)
    scalars = xp.stack([xp.log(reach), end, xp.sqrt(1 + number) - 1])
    return xp.append(scalars, (np.arange(2 * terms) == LINE) * -0.2 * slope)


def first_end(case: Case) -> Array:
    """A smooth point is sought from where the wall has lost half its slope.

    A given one is approached from where the body last widens, since a cavity that first narrows is
    far from the guess.
    """
    _, _, dx, dy = case.wall_at(_SAMPLES)
    slopes = xp.arctan2(dy, dx)
    smooth = xp.min(xp.where(slopes < slopes[0] / 2, _SAMPLES, 1.0))
    widens = (slopes > xp.minimum(slopes[0] / 2, 0.15)) & (case.end + _SAMPLES[1] > _SAMPLES)
    return xp.where(case.searches, smooth, xp.minimum(xp.max(widens * _SAMPLES), case.end))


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
        growth = xp.clip(growth, -limits[REACH], xp.minimum(limits[REACH], pace))
        return xp.stack([growth, slide]), ratio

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
