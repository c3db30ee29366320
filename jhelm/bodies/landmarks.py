"""What a profile's points say about it: their noise, their corners and the kind of nose.

Points are (n, 2), from the nose at the origin, scaled so that the highest has y = 1. Only the
first `count` differ; the rest repeat the last. Nothing here changes an array's shape, so the same
decisions are made under `jit` as on the host.
"""

from typing import NamedTuple

import jax.scipy.special
import numpy as np
import scipy.special

from jhelm.bodies.arrays import Values, namespace, running_sum, search

NOSES = ("round", "flat", "pointed")
ROUND, FLAT, POINTED = range(3)

THIN_TAIL = 0.1003
"""An end lower than this share of the half-width is a tail, not an edge."""
MOST_NOISE = 3e-3

# No threshold is a round number, so that no hand-drawn shape sits on one.
_LEAST_CORNER = np.radians(1.03)
_CORNER_AFTER_STRAIGHT = np.radians(29.3)
_SURE_CORNER = np.radians(59.3)
_BLUNT_SHARE = 0.703
_ZIGZAG = np.radians(5.03)
_POLYGON_POINTS = 6
_CURVE_POINTS = 20
_LEAST_REACH = 2.03e-3
_NOISE_POINTS = 128
_DIFFERENCE = 6


class Landmarks(NamedTuple):
    """`end` indexes the last point of the smooth front: the first corner, or the last point.

    `concave` says that this is a concave corner, and `nose` indexes `NOSES`. `straight` (n − 1,)
    marks long segments that are meant as straight lines.
    """

    end: Values
    concave: Values
    nose: Values
    straight: Values


def segment_lengths(points: Values) -> Values:
    """The lengths (n − 1,) between points (n, 2), with a finite derivative at a repeat."""
    xp = namespace(points)
    squares = xp.sum(xp.diff(points, axis=0) ** 2, axis=1)
    return xp.where(squares > 0, xp.sqrt(xp.where(squares > 0, squares, 1.0)), 0.0)


def cross(a: Values, b: Values) -> Values:
    """a × b for vectors (..., 2)."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turning(before: Values, after: Values) -> Values:
    """The angle from one direction (..., 2) to the next: positive clockwise, so where convex."""
    xp = namespace(before, after)
    return xp.arctan2(cross(after, before), xp.sum(before * after, axis=-1) + 1e-100)


def noise_level(points: Values, count: Values) -> Values:
    """The standard deviation of the points across the curve; 0 for fewer than 20 points.

    Sixth divided differences, scaled to pass white noise unchanged, remove a smooth curve. A
    quantile of their sizes then ignores the few that straddle a corner or a moved point. They are
    taken by chord length and by index, which suits points from a formula, and the lesser counts.
    """
    xp = namespace(points)
    size = min(len(points), _NOISE_POINTS)
    if size < _CURVE_POINTS:
        return xp.zeros(())
    used = xp.minimum(count, size)
    picked = points[xp.minimum(np.arange(size) * (count - 1) // (used - 1), count - 1)]
    windows = np.arange(size - _DIFFERENCE)[:, None] + np.arange(_DIFFERENCE + 1)
    s = xp.stack([running_sum(segment_lengths(picked) + 1e-9), np.arange(float(size))])[:, windows]
    gaps = (s[..., None] - s[..., None, :]) / (s[..., -1] - s[..., 0])[..., None, None]
    weights = 1 / xp.prod(gaps + np.eye(_DIFFERENCE + 1), axis=-1)
    weights = weights / xp.sqrt(xp.sum(weights**2, axis=-1, keepdims=True))
    nearby = picked[windows] - picked[windows[:, :1]]
    chord = nearby[:, -2] - nearby[:, 1]
    across = xp.sum(weights * cross(chord[:, None], nearby), axis=-1)
    sizes = xp.abs(across) / xp.sqrt(xp.sum(chord**2, axis=1) + 1e-30)

    valid = xp.maximum(used - _DIFFERENCE, 1)
    rank = xp.maximum(xp.minimum(valid - 11, 7 * valid // 10), 0)
    quantile = xp.min(xp.sort(xp.where(windows[:, -1] < used, sizes, 1e30))[:, rank])
    special = scipy.special if xp is np else jax.scipy.special
    deviation = quantile / special.ndtri(0.5 + 0.5 * (rank + 1) / (valid + 1))
    return xp.where(count < _CURVE_POINTS, 0.0, xp.minimum(deviation, MOST_NOISE))


class _Bends(NamedTuple):
    """The turn `bend` (n,) at each point, between chords to the points `behind` and `ahead`.

    The chords, `back` and `forth` long, are long enough to outweigh the noise, which leaves
    `doubt`. `before` and `after` are the sizes of the turns at their far ends.
    """

    behind: Values
    ahead: Values
    back: Values
    forth: Values
    inner: Values
    bend: Values
    doubt: Values
    before: Values
    after: Values


def find_landmarks(points: Values, count: Values, noise: Values, corners: bool) -> Landmarks:
    """Find the first corner, the straight segments ahead of it, and the kind of nose."""
    xp = namespace(points)
    s = running_sum(segment_lengths(points))
    reach = xp.clip(203 * noise, _LEAST_REACH, 0.203)
    bends = _measure_bends(points, s, count - 1, noise, reach)
    is_corner = _corners(bends, count) & corners
    found, first = xp.any(is_corner), xp.argmax(is_corner)
    # Among dense points a corner shows at several; its own is the farthest from a chord across.
    cluster = (xp.arange(len(points)) >= first) & (s < s[first] + reach)
    sharpest = xp.argmax(cluster * xp.abs(bends.bend))
    start, finish = points[bends.behind[first]], points[bends.ahead[sharpest]]
    bulge = xp.abs(cross(points - start, finish - start))
    # A base too thin to be measured through the noise still shows as a sharp last turn.
    last_chords = xp.diff(points[xp.maximum(count - np.array([3, 2, 1]), 0)], axis=0)
    has_base = (turning(*last_chords) > _SURE_CORNER) & ~bends.inner[count - 2] & corners
    end = xp.where(found, xp.argmax(xp.where(cluster, bulge, -1.0)), count - 1 - has_base)
    concave = found & (bends.bend[end] < 0)
    return Landmarks(end, concave, _nose_kind(points, s, end, noise), _straights(bends, s, end))


def _measure_bends(points: Values, s: Values, last: Values, noise: Values, reach: Values) -> _Bends:
    xp = namespace(points)
    behind = xp.maximum(search(s, s - reach, side="right") - 1, 0)
    ahead = xp.minimum(search(s, s + reach), last)
    back, forth = s - s[behind], s[ahead] - s
    inner = (back > 0.3 * reach) & (forth > 0.3 * reach)
    bend = xp.where(inner, turning(points - points[behind], points[ahead] - points), 0.0)
    doubt = 24 * noise / xp.maximum(xp.minimum(back, forth), 0.3 * reach)

    size = xp.abs(bend)
    # Next to a round end, the turn from the vertical stands in for the missing neighbour.
    backwards = xp.maximum(last - xp.arange(len(points)), 0)
    tail_first = (points[backwards] - points[last]) * np.array([-1, 1])
    tail_bend = _end_bend(tail_first, s[last] - s[backwards], last, noise)
    before = xp.where(inner[behind], size[behind], _end_bend(points, s, last, noise))
    after = xp.where(inner[ahead], size[ahead], tail_bend * (points[last, 1] < reach))
    return _Bends(behind, ahead, back, forth, inner, bend, doubt, before, after)


def _corners(bends: _Bends, count: Values) -> Values:
    """Which turns (n,) stand out from their neighbours, or are too large for a curve."""
    xp = namespace(bends.bend)
    behind, ahead, _, _, _, bend, doubt, before, after = bends
    size = xp.abs(bend)
    is_sharp = (
        (size > 3.03 * xp.maximum(before, after) + _LEAST_CORNER + doubt)
        | (size > 10.3 * before + _CORNER_AFTER_STRAIGHT + doubt)
        | (size > _SURE_CORNER + doubt)
        | ((count <= _POLYGON_POINTS) & (size > 1e-3))
    )
    # A stray point makes a dent beside a bump. A deep one must not pass for an edge.
    is_notch = (bend < -_ZIGZAG) & (xp.abs(bend[behind] + bend + bend[ahead]) < -0.3 * bend)
    is_sharp &= ~(is_notch[ahead] & (bend[ahead[ahead]] > _ZIGZAG) & (count >= _CURVE_POINTS))
    convex = xp.where(is_sharp, 0.0, bend)
    is_dent = xp.minimum(-bend, xp.maximum(convex[behind], convex[ahead])) > _ZIGZAG + doubt
    return is_sharp | is_dent


def _straights(bends: _Bends, s: Values, end: Values) -> Values:
    """Which segments (n − 1,) are far longer than a neighbour, yet turn no more at their ends."""
    xp = namespace(s)
    _, _, back, forth, inner, bend, doubt, before, after = bends
    index, size = xp.arange(len(s)), xp.abs(bend)
    lengths = xp.diff(s)
    runs_in = (lengths > 2.97 * back[:-1]) & (size < before + 1e-3 + doubt)[:-1]
    runs_out = (lengths > 2.97 * forth[1:]) & (size < after + 1e-3 + doubt)[1:]
    level = size < 1e-3
    straight = (runs_in | level[:-1] | (index[:-1] == 0)) & (
        runs_out | level[1:] | (index[1:] == end)
    )
    straight &= (runs_in & inner[:-1]) | (runs_out & inner[1:] & (index[1:] < end)) | (end == 1)
    return straight & (index[:-1] < end)


def _nose_slopes(
    points: Values, s: Values, end: Values, noise: Values
) -> tuple[Values, Values, Values]:
    """dx/dy at the nose by x = a y + b y² through two points, the chord's, and their doubt."""
    xp = namespace(points)
    reach = xp.clip(303 * noise, _LEAST_REACH, 0.203)
    near = xp.clip(search(s, reach), 1, xp.maximum(end - 1, 1))
    far = xp.minimum(search(s, s[near] + reach), end)
    (x1, y1), (x2, y2) = points[near], points[far]
    y1 = xp.maximum(y1, 1e-30)
    rises = y2 > y1
    y2 = xp.where(rises, y2, 2 * y1)
    slope = xp.where(rises, (x1 / y1 * y2 - x2 / y2 * y1) / (y2 - y1), x1 / y1)
    return slope, x1 / y1, _LEAST_CORNER + 12 * noise / xp.maximum(s[near], 1e-30)


def _end_bend(points: Values, s: Values, last: Values, noise: Values) -> Values:
    """The turn between the first chord and its mirror image if the nose is round, else 0."""
    xp = namespace(points)
    slope, chord, _ = _nose_slopes(points, s, last, noise)
    return 2 * xp.arctan(xp.abs(chord)) * (xp.abs(slope) < _BLUNT_SHARE * xp.abs(chord))


def _nose_kind(points: Values, s: Values, end: Values, noise: Values) -> Values:
    """Pointed, flat (a radius of over 50 half-widths) or round."""
    xp = namespace(points)
    front = xp.arange(len(points)) <= end
    bow = xp.max(xp.where(front, xp.abs(cross(points, points[end])), 0.0))
    is_wedge = (bow < 1e-9 * s[end] ** 2) & (points[end, 0] != 0)
    x, y = points[xp.minimum(xp.argmax(points[:, 1] > 0.103), end)]
    blunt = xp.where(xp.abs(x) < 0.0103 * y**2, FLAT, ROUND)
    slope, chord, doubt = _nose_slopes(points, s, end, noise)
    is_blunt = slope * xp.sign(chord) < xp.maximum(_BLUNT_SHARE * xp.abs(chord), doubt)
    return xp.where((is_blunt | (xp.abs(chord) < doubt)) & ~is_wedge, blunt, POINTED)
