"""From the points of an upper half, nose first, to a smooth curve of fixed size."""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, frozen, hosted, xp
from jhelm.geometry.half import REST_POINTS
from jhelm.geometry.polylines import cross, segment_lengths
from jhelm.numerics.scalars import climb
from jhelm.numerics.splines import SPANS, evaluate
from jhelm.numerics.sums import running_sum, search, smooth_step
from .landmarks import DETAIL, NOSES, POINTED, ROUND, Landmarks, find_landmarks
from .noise import noise_level
from .spacing import arc_shares, find_spacing, interpolate, locate
from .spline_fit import fit_spline

_FINEST = 80.0  # the most half-waves that the filter passes, on exact points
# From each noise level, over the half-width, the filter passes this many half-waves.
_LADDER = ((1.3e-5, 32.0), (1.3e-4, 18.0), (1.3e-3, 12.0))
_RAMP = 1.3  # the ratio of noise levels over which one step gives way to the next
_SLIVER = 2.03e-3  # of the length
_LEAST_PACE = 0.3  # |dz/dt| at the nose over that a little way on: 0.7 to 1.3 in a sound fit


class Findings(NamedTuple):
    """What the fit found. Indices count the points as given; lengths are over the half-width.

    `end` is the point at t = 1, and `worst` the one farthest from the curve, by `misfit`.
    `is_upper_half` is whether the points start at the nose and keep above the axis. `has_base` is
    whether the flow could be made to leave from the end, as it can from a tail that is cut short.
    `stalls` says that the curve all but stops at a blunt nose, as it can between points far apart.
    """

    nose: Values
    has_edge: Values
    has_base: Values
    is_upper_half: Values
    concave: Values
    follows: Values
    stalls: Values
    end: Values
    worst: Values
    misfit: Values
    noise: Values


class SplineFit(NamedTuple):
    """The spline's table and the polyline behind it (128, 2), both measured from the nose."""

    table: Values
    rest: Values
    half_width: Values
    findings: Findings


class Survey(NamedTuple):
    """The discrete decisions. `order` (n,) indexes the `count` distinct points, then the last."""

    order: Values
    count: Values
    marks: Landmarks


@hosted
def survey_profile(
    given: Values, *, corners: bool, edge: bool | None = None, has_face: bool = False
) -> Survey:
    """Drop the repeats among points (n, 2), n ≥ 2, and find their landmarks."""
    order, count = distinct(given)
    points = _normalise(given[order])[0]
    marks = find_landmarks(points, count, noise_level(points, count), corners, bool(edge), has_face)
    return Survey(order, count, marks)


def _normalise(points: Values) -> tuple[Values, Values]:
    """The points from the nose, over the height of the highest; and that height."""
    points = points - points[0]
    height = xp.max(points[:, 1])
    return points / height, height


@hosted
def fit_profile(
    given: Values, survey: Survey, *, nose: str | None, stiff: bool = False, as_exact: bool = False
) -> SplineFit:
    """Fit points (n, 2) as far as their first corner.

    A `stiff` curve swings less between them. Points that are taken `as_exact` are hardly smoothed.
    """
    order, count, marks = survey
    points, height = _normalise(given[order])
    noise = noise_level(points, count)
    kind = marks.nose if nose is None else xp.asarray(NOSES.index(nose))

    front = points[xp.minimum(xp.arange(len(points)), marks.end)]
    waves = _waves(0 * noise if as_exact else noise, marks.end, marks.straight)
    table, t = _fit_front(front, marks.end, marks.straight, kind != POINTED, waves, stiff)
    behind = marks.end + np.arange(REST_POINTS) * (count - 1 - marks.end) // (REST_POINTS - 1)
    highest = xp.max(xp.where(xp.arange(len(points)) > marks.end, points[:, 1], 0.0))
    edge = xp.sum(table[-1], axis=0)
    rest = xp.where((behind == marks.end)[:, None], edge, points[behind])
    half_width = _higher(_higher(edge[1], _summit(table)), highest)

    # No flow wets the tail, so the curve may round off what it likes there.
    in_tail = marks.in_tail[xp.minimum(xp.arange(len(points)), marks.end)] & ~marks.has_edge
    misses = xp.where(in_tail, 0.0, _misses(frozen(table), frozen(t), frozen(front)))
    pace = xp.where(kind == POINTED, 1.0, frozen(table[0, 1, 1] / xp.hypot(*table[5, 1])))
    slack = 1e-3 + 8 * frozen(noise)
    # A table that was interpolated from a coarser one has lost a sliver of its round nose.
    sliver = xp.minimum(_SLIVER * xp.max(frozen(front)[:, 0]), 0.05) * (kind == ROUND)
    near_nose = (frozen(front)[:, 1] < 0.5) & (front[:, 0] < front[-1, 0] / 20)
    allowed = xp.maximum(5 * slack, sliver * near_nose)
    findings = Findings(
        nose=kind,
        has_edge=marks.has_edge,
        has_base=marks.has_edge | (front[-1, 1] > DETAIL),
        is_upper_half=(height > 0) & (points[-1, 0] > -slack) & xp.all(points[:, 1] > -slack),
        concave=marks.concave,
        follows=xp.all(misses < allowed) & (pace > 0),
        stalls=pace < _LEAST_PACE,
        end=order[marks.end],
        worst=order[xp.argmax(misses)],
        misfit=xp.max(misses),
        noise=frozen(noise),
    )
    return SplineFit(height * table, height * rest, height * half_width, findings)


def distinct(points: Values) -> tuple[Values, Values]:
    """The indices (n,) of the points that do not repeat the one before, padded; their count."""
    steps = xp.max(xp.abs(xp.diff(points, axis=0)), axis=1)
    tally = running_sum(steps > 1e-12 * xp.max(xp.abs(points - points[0]))).astype(int)
    return search(tally, xp.minimum(xp.arange(len(points)), tally[-1])), tally[-1] + 1


def _waves(noise: Values, end: Values, straight: Values) -> Values:
    """The filter's cut-off: a staircase in the noise, with short smooth ramps between its steps.

    On a step the smoothing does not depend on the coordinates at all, so that a finite difference
    as large as the noise still sees the same filter. The top step stays short of the finest
    ripple that the points can carry, to which smooth detachment responds far from linearly.
    """
    waves = above = xp.where(xp.any(straight), _FINEST, xp.clip(0.65 * end, _LADDER[0][1], _FINEST))
    for level, passed in _LADDER:
        waves = waves + (passed - above) * smooth_step((noise / level - 1) / (_RAMP - 1))
        above = passed
    return waves


def _fit_front(
    points: Values, end: Values, straight: Values, blunt: Values, waves: Values, stiff: bool
) -> tuple[Values, Values]:
    """The spline through points (n, 2), and the t (n,) of each."""
    s = running_sum(segment_lengths(points))
    spacing = find_spacing(points, s / s[-1], straight, blunt, waves)
    s = arc_shares(spacing, points, s / s[-1], straight)
    t = spacing.parameter(s)
    gaps = xp.pad(xp.where(straight, 0.0, xp.abs(xp.diff(t))), 1)
    weights = (gaps[1:] + gaps[:-1]) / 2

    # A long straight segment has no points of its own to hold the curve, so it is given some.
    middles = (np.arange(SPANS) + 0.5) / SPANS
    segment, share = locate(s, spacing.middles())
    filled = interpolate(points, segment, share)
    # Between points far apart, a curve free to wave would be at the mercy of rounding.
    gap = interpolate(weights[:, None], segment, share)[:, 0]
    table = fit_spline(
        xp.concatenate([t, middles]),
        xp.concatenate([points, filled]),
        xp.concatenate([weights, straight[segment] / SPANS]),
        points[-1],
        waves=(waves**-4 + xp.where(straight[segment], 0.0, gap / 3) ** 4) ** -0.25,
        blunt=blunt,
        # An edge is left free, or its own rounding would tilt the tangent where it matters most.
        closed=points[-1, 1] <= DETAIL,
        sparse=(end < 4) & ~xp.any(straight) | stiff,
    )
    return table, t


def _summit(table: Values) -> Values:
    """The spline's largest y, by Newton's method from its highest knot."""
    start = xp.argmax(table[:, 0, 1]) / SPANS
    low, high = xp.maximum(start - 1 / SPANS, 0.0), xp.minimum(start + 1 / SPANS, 1.0)

    top = climb(lambda t: evaluate(table, t, order=1)[..., 1], start, low, high, 3)
    return evaluate(table, top)[1]


def _higher(base: Values, other: Values) -> Values:
    """The larger, but `base` itself until the other leads by 1e-5, with no kink between.

    A nose that ends level would otherwise have a kink in its width just where it stands.
    """
    return base + (other - base) * smooth_step((other - base - 1e-5) / 2e-5)


def _misses(table: Values, t: Values, points: Values) -> Values:
    """The distance (n,) of each point from the curve's tangent at its t."""
    tangent = evaluate(table, t, order=1)
    return xp.abs(cross(tangent, points - evaluate(table, t))) / (xp.hypot(*tangent.T) + 1e-300)
