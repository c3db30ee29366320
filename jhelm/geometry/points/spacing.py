"""A parameter t for a profile's points: smooth in arc length, and dense where the curve bends.

s is the share of the whole arc length, from 0 at the nose to 1.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, matmul, repeat, xp
from jhelm.geometry.polylines import segment_lengths, turning
from jhelm.numerics.sums import running_sum, search

_CELLS = 128
_MODES = np.arange(1, 33)


class Spacing(NamedTuple):
    """At even t (129,), `knots` is s and `rises` is ds/dt over 128.

    `headings` (129,) is the smoothed angle of the tangent at s = `places`.
    """

    knots: Values
    rises: Values
    places: Values
    headings: Values

    def parameter(self, s: Values) -> Values:
        """t at s (n,), by cubic Hermite interpolation."""
        cell, u = locate(self.knots, s)
        width = self.knots[cell + 1] - self.knots[cell]
        start, finish = width / self.rises[cell] - 1, width / self.rises[cell + 1] - 1
        return (cell + u + u * (1 - u) * ((1 - u) * start - u * finish)) / _CELLS

    def middles(self) -> Values:
        """s (128,) at the middle of each cell."""
        return (self.knots[1:] + self.knots[:-1]) / 2 + (self.rises[:-1] - self.rises[1:]) / 8


def locate(knots: Values, at: Values) -> tuple[Values, Values]:
    """The interval of the knots that holds each value, and how far into it the value lies."""
    interval = xp.clip(search(knots, xp.minimum(at, knots[-1] - 1e-13)) - 1, 0, len(knots) - 2)
    start, finish = knots[interval + np.array([[0], [1]])]
    return interval, (at - start) / xp.where(finish > start, finish - start, 1.0)


def interpolate(values: Values, interval: Values, share: Values) -> Values:
    """Linear interpolation of values (n, k) at the places that `locate` gave."""
    start, finish = values[interval + np.array([[0], [1]])]
    return start + share[:, None] * (finish - start)


def _tabulate(modes: Values) -> tuple[Values, Values]:
    """The knots and rises of ds/dt ∝ exp Σ cₖ cos kπt, by Simpson's rule."""
    t = np.linspace(0.0, 1.0, 2 * _CELLS + 1)
    speed = xp.exp(matmul(np.cos(np.pi * np.outer(t, _MODES)), modes))
    s = running_sum(speed[:-1:2] + 4 * speed[1::2] + speed[2::2]) / 6
    return s / s[-1], speed[::2] / s[-1]


def find_spacing(
    points: Values, s: Values, straight: Values, blunt: Values, waves: Values
) -> Spacing:
    """A smooth ds/dt ∝ (1 + (κL/π)²)^(−1/3) for points (n, 2) at s (n,); L is the length.

    Each round samples the polyline at even t, and so sees a sharp bend better than the last.
    The result is kept smoother than both the widest gap between points and the fit's `waves`.
    """
    even = np.linspace(0.0, 1.0, _CELLS + 1)
    cosines = np.cos(np.pi * np.outer(_MODES, even))
    cell_means = np.diff(np.sin(np.pi * np.outer(_MODES, even))) * 2 / (np.pi * _MODES[:, None])
    first_turn, last_turn = _end_turns(points, s, straight)

    def respace(state: tuple[Values, Values, Values]) -> tuple[Values, Values, Values]:
        knots = _tabulate(state[0])[0]
        t = sum(locate(knots, s)) / _CELLS
        gap = (xp.sum(xp.where(straight, 0.0, xp.diff(t)) ** 4) + waves**-3) ** (1 / 3)
        taper = xp.exp(-((2 * gap * _MODES) ** 2))

        chords = xp.diff(interpolate(points, *locate(s, knots)), axis=0)
        angles = xp.arctan2(chords[:, 1], chords[:, 0])
        start = xp.where(blunt, np.pi / 2, angles[0] + first_turn)
        turns = -xp.diff(xp.concatenate([start[None], angles, (angles[-1] - last_turn)[None]]))
        turns = turns - 2 * np.pi * xp.round(turns / (2 * np.pi))
        turns = xp.sum(turns) / _CELLS + matmul(taper * matmul(cosines, turns), cell_means)
        steps = xp.diff(knots)
        log_speed = -xp.log1p((turns / (np.pi * steps)) ** 2) / 3
        new_t = running_sum(steps * xp.exp(-log_speed))
        sines = xp.sin(np.pi * _MODES[:, None] * new_t[1:-1] / new_t[-1])
        modes = -taper * matmul(sines, xp.diff(log_speed)) * 2 / (np.pi * _MODES)
        return modes, knots, start - running_sum(turns)

    modes, knots, headings = repeat(3, respace, (xp.zeros(len(_MODES)), even, even))
    return Spacing(*_tabulate(modes), knots, headings)


def _end_turns(points: Values, s: Values, straight: Values) -> Values:
    """The turns (2,) between each end's tangent and its chord: half that to the next chord."""
    ends = locate(s, np.array([0.0, 1.0]))[0]
    widths = xp.clip(xp.stack([s[1], 1 - s[ends[1]]]), 1 / _CELLS, 0.5)
    places = np.array([[0], [1]]) + widths[:, None] * np.array([[0, 1, 2], [-2, -1, 0]])
    chords = xp.diff(interpolate(points, *locate(s, places.ravel())).reshape(2, 3, 2), axis=1)
    return xp.where(straight[ends], 0.0, turning(chords[:, 0], chords[:, 1]) / 2)


def arc_shares(spacing: Spacing, points: Values, s: Values, straight: Values) -> Values:
    """A better s (n,) than the chords give.

    Each chord counts by its advance along the smoothed tangent, which removes the zigzag of
    rounded points, times 1 + Δθ²/24 for the arc over it.
    """
    heading = interpolate(spacing.headings[:, None], *locate(spacing.places, s))[:, 0]
    middle, turn = (heading[1:] + heading[:-1]) / 2, xp.diff(heading)
    dx, dy = xp.diff(points, axis=0).T
    advance = (dx * xp.cos(middle) + dy * xp.sin(middle)) * (1 + turn**2 / 24)
    s = running_sum(xp.where(straight, segment_lengths(points), advance))
    return s / s[-1]
