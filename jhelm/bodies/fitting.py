"""From the points of an upper half, nose first, to a smooth curve of fixed size."""

from typing import NamedTuple

import numpy as np

from jhelm.bodies.arrays import Values, frozen, namespace, repeat, smooth_step
from jhelm.bodies.landmarks import (
    NOSES,
    POINTED,
    THIN_TAIL,
    cross,
    find_landmarks,
    noise_level,
    running_sum,
    segment_lengths,
    turning,
)
from jhelm.bodies.splines import SPANS, evaluate, fit_spline

REST_POINTS = 128
_CELLS = 256
_MIDDLES = (np.arange(_CELLS) + 0.5) / _CELLS
_MODES = np.arange(1, 33)
_FINEST = 64.0
# From each noise level, over the half-width, the filter passes this many half-waves.
_LADDER = ((1.3e-5, 24.0), (1.3e-4, 16.0), (1.3e-3, 10.0))
_RAMP = 1.3


class Findings(NamedTuple):
    """What the fit found. Indices count the points as given; lengths are over the half-width.

    `end` is the point at t = 1, and `worst` the one farthest from the curve, by `misfit`.
    `is_upper_half` is whether the points start at the nose and keep above the axis.
    """

    nose: Values
    has_edge: Values
    is_upper_half: Values
    concave: Values
    follows: Values
    end: Values
    worst: Values
    misfit: Values
    noise: Values


class Fit(NamedTuple):
    """The spline's table and the polyline behind it (128, 2), both measured from the nose."""

    table: Values
    rest: Values
    half_width: Values
    findings: Findings


def fit_profile(given: Values, nose: str | None, corners: bool) -> Fit:
    """Fit points (n, 2), n ≥ 2, as far as their first corner."""
    xp = namespace(given)
    order, count = _distinct(frozen(given))
    points = given[order] - given[0]
    height = xp.max(points[:, 1])
    points = points / height
    noise = noise_level(points, count)
    marks = find_landmarks(frozen(points), count, frozen(noise), corners)
    kind = marks.nose if nose is None else xp.asarray(NOSES.index(nose))

    front = points[xp.minimum(xp.arange(len(points)), marks.end)]
    table, t = _fit_front(front, marks.end, marks.straight, kind != POINTED, _waves(noise))
    behind = marks.end + np.arange(REST_POINTS) * (count - 1 - marks.end) // (REST_POINTS - 1)
    highest = xp.max(xp.where(xp.arange(len(points)) > marks.end, points[:, 1], 0.0))
    half_width = _higher(_higher(front[-1, 1], _summit(table)), highest)

    misses = _misses(frozen(table), frozen(t), frozen(front))
    slack = 1e-3 + 8 * frozen(noise)
    findings = Findings(
        nose=kind,
        has_edge=front[-1, 1] > THIN_TAIL,
        is_upper_half=(height > 0) & (points[-1, 0] > -slack) & xp.all(points[:, 1] > -slack),
        concave=marks.concave,
        follows=xp.max(misses) < 5 * slack,
        end=order[marks.end],
        worst=order[xp.argmax(misses)],
        misfit=xp.max(misses),
        noise=frozen(noise),
    )
    return Fit(height * table, height * points[behind], height * half_width, findings)


def _distinct(points: Values) -> tuple[Values, Values]:
    """The indices (n,) of the points that do not repeat the one before, padded; their count."""
    xp = namespace(points)
    steps = xp.max(xp.abs(xp.diff(points, axis=0)), axis=1)
    tally = running_sum(steps > 1e-12 * xp.max(xp.abs(points - points[0]))).astype(int)
    return xp.searchsorted(tally, xp.minimum(xp.arange(len(points)), tally[-1])), tally[-1] + 1


def _waves(noise: Values) -> Values:
    """The filter's cut-off: a staircase in the noise, with short smooth ramps between its steps.

    On a step the smoothing does not depend on the points at all, so that a finite difference
    as large as the noise still sees the same filter.
    """
    waves = above = _FINEST
    for level, passed in _LADDER:
        waves = waves + (passed - above) * smooth_step((noise / level - 1) / (_RAMP - 1))
        above = passed
    return waves


def _fit_front(
    points: Values, end: Values, straight: Values, blunt: Values, waves: Values
) -> tuple[Values, Values]:
    """The spline through points (n, 2), and the t (n,) of each.

    The first pass measures arc length along the chords. The second measures it along the first
    curve, which removes both the chords' shortfall and the zigzag of rounded points.
    """
    xp = namespace(points)
    chords = xp.diff(points, axis=0)
    s = running_sum(segment_lengths(points))
    s = s / s[-1]
    modes = _spacing(points, s, blunt, xp.minimum(end / 4, waves / 4))
    t = _parameter(modes, s)
    gaps = xp.diff(t)
    shares = xp.pad(xp.where(straight, 0.0, gaps), 1)
    # A long straight segment has no points of its own to hold the curve, so it is given some.
    segment = _segment(t, _MIDDLES)
    share = (_MIDDLES - t[segment]) / xp.maximum(gaps[segment], 1e-30)
    filled = points[segment] + share[:, None] * chords[segment]
    targets = xp.concatenate([points, filled])
    weights = xp.concatenate([(shares[1:] + shares[:-1]) / 2, straight[segment] / _CELLS])
    sparse = (end < 4) & ~xp.any(straight)
    waves = xp.minimum(waves, 4.0 * end + _FINEST * xp.any(straight))

    def refit(state: tuple[Values, Values, Values]) -> tuple[Values, Values, Values]:
        s = state[2]
        t = _parameter(modes, xp.concatenate([s, s[segment] + share * xp.diff(s)[segment]]))
        table = fit_spline(t, targets, weights, points[-1], waves=waves, blunt=blunt, sparse=sparse)
        t = t[: len(points)]
        s = running_sum(_arc_lengths(table, t, chords))
        return table, t, s / s[-1]

    return repeat(2, refit, (xp.zeros((SPANS, 6, 2)), t, s))[:2]


def _arc_lengths(table: Values, t: Values, chords: Values) -> Values:
    """Each chord's advance along the curve, times 1 + Δθ²/24 for the arc over it."""
    xp = namespace(table)
    ends, middles = evaluate(table, t, 1), evaluate(table, (t[1:] + t[:-1]) / 2, 1)
    advance = xp.sum(chords * middles, axis=1) / xp.sqrt(xp.sum(middles**2, axis=1))
    turn = turning(ends[:-1], ends[1:])
    return advance * (1 + turn**2 / 24 + 7 * turn**4 / 5760)


def _segment(knots: Values, at: Values) -> Values:
    """The interval of the increasing knots that holds each value; never an empty last one."""
    xp = namespace(knots, at)
    return xp.maximum(xp.searchsorted(knots, xp.minimum(at, knots[-1])) - 1, 0)


def _speed(modes: Values, t: np.ndarray) -> Values:
    """ds/dt = exp Σ cₖ cos kπt, up to a factor."""
    return namespace(modes).exp(np.cos(np.pi * np.outer(t, _MODES)) @ modes)


def _arc_table(modes: Values) -> tuple[Values, Values]:
    """The share s of the arc length, and its rise per cell, at even t (257,), by Simpson's rule."""
    speed = _speed(modes, np.linspace(0.0, 1.0, 2 * _CELLS + 1))
    s = running_sum(speed[:-1:2] + 4 * speed[1::2] + speed[2::2]) / 6
    return s / s[-1], speed[::2] / s[-1]


def _parameter(modes: Values, s: Values) -> Values:
    """t at shares s (n,) of the arc length, by cubic Hermite interpolation of the inverse."""
    knots, rises = _arc_table(modes)
    cell = _segment(knots, s)
    width = knots[cell + 1] - knots[cell]
    u = (s - knots[cell]) / width
    bulge = (1 - u) * (width / rises[cell] - 1) - u * (width / rises[cell + 1] - 1)
    return (cell + u + u * (1 - u) * bulge) / _CELLS


def _spacing(points: Values, s: Values, blunt: Values, detail: Values) -> Values:
    """The modes cₖ (32,) of a smooth ds/dt ∝ (1 + (κL/π)²)^(−1/3), L the length.

    Each round samples the polyline at even t, and so sees a sharp bend better than the last.
    `detail` is about the number of modes kept.
    """
    xp = namespace(points)
    taper = xp.exp(-((_MODES / detail) ** 2))
    at_nodes, at_middles = (
        np.cos(np.pi * np.outer(_MODES, t)) for t in (np.arange(_CELLS) / _CELLS, _MIDDLES)
    )

    def respace(modes: Values) -> Values:
        knots = _arc_table(modes)[0]
        segment = _segment(s, knots)
        share = (knots - s[segment]) / xp.maximum(s[segment + 1] - s[segment], 1e-30)
        samples = points[segment] + share[:, None] * (points[segment + 1] - points[segment])
        chords = xp.diff(samples, axis=0)
        first = xp.where(blunt, np.array([0.0, 1.0]), chords[0])
        turns = turning(xp.concatenate([first[None], chords[:-1]]), chords)
        turns = (xp.sum(turns) + 2 * (taper * (at_nodes @ turns)) @ at_middles) / _CELLS
        steps = xp.diff(knots)
        log_speed = -xp.log1p((turns / (np.pi * steps)) ** 2) / 3
        dt = steps * xp.exp(-log_speed)
        dt = dt / xp.sum(dt)
        waves = xp.diff(xp.sin(np.pi * _MODES[:, None] * running_sum(dt)), axis=1)
        return taper * (waves @ log_speed) * 2 / (np.pi * _MODES)

    return repeat(4, respace, 0 * taper * s[-1])


def _summit(table: Values) -> Values:
    """The spline's largest y, by Newton's method from its highest knot."""
    xp = namespace(table)
    start = xp.argmax(table[:, 0, 1]) / SPANS
    low, high = xp.maximum(start - 1 / SPANS, 0.0), xp.minimum(start + 1 / SPANS, 1.0)

    def climb(t: Values) -> Values:
        slope, bend = (evaluate(table, t, order)[1] for order in (1, 2))
        return xp.clip(t + slope / xp.maximum(-bend, 1e-6), low, high)

    return evaluate(table, repeat(3, climb, start))[1]


def _higher(base: Values, other: Values) -> Values:
    """The larger, but `base` itself until the other leads by 1e-5, with no kink between.

    A nose that ends level would otherwise have a kink in its width just where it stands.
    """
    return base + (other - base) * smooth_step((other - base - 1e-5) / 2e-5)


def _misses(table: Values, t: Values, points: Values) -> Values:
    """The distance (n,) of each point from the curve's tangent at its t."""
    xp = namespace(table)
    tangent = evaluate(table, t, 1)
    return xp.abs(cross(tangent, points - evaluate(table, t))) / xp.hypot(*tangent.T)
