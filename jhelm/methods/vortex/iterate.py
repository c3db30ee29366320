"""How far a step moves an iterate, judged at a few points of its free line."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Case
from jhelm.methods.vortex.rules import Basis
from jhelm.methods.vortex.sheet import (
    END,
    EXCESS,
    SCALARS,
    Frame,
    curvature_jump,
    frame_of,
    on_line,
    series,
)
from jhelm.runtime.arrays import xp
from jhelm.runtime.control import over
from jhelm.runtime.derivatives import with_slope

_WATCHED = np.linspace(0.0, 1.0, 9)[1:]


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
