"""How far a profile's points scatter about its curve, as rounding or measurement leaves them."""

import statistics

import jax.scipy.special
import numpy as np

from jhelm.arrays import Values, twin, xp
from jhelm.geometry.polylines import cross, segment_lengths
from jhelm.numerics.sums import running_sum

_MOST_NOISE = 3e-3
_CURVE_POINTS, _FEWEST_POINTS = 20, 9
_NOISE_POINTS = 128
_normal_quantile = twin(statistics.NormalDist().inv_cdf, jax.scipy.special.ndtri)


def noise_level(points: Values, count: Values) -> Values:
    """The standard deviation of the points across the curve; 0 for fewer than 20 points.

    Sixth divided differences, scaled to pass white noise unchanged, remove a smooth curve. A
    quantile of their sizes then ignores the few that straddle a corner or a moved point. They are
    taken by chord length and by index, which suits points from a formula, and the lesser counts.
    On a polygon most long differences straddle a corner, so short ones bound the result.
    """
    size = min(len(points), _NOISE_POINTS)
    if size < _CURVE_POINTS:
        return xp.zeros(())
    used = xp.minimum(count, size)
    picked = points[xp.minimum(np.arange(size) * (count - 1) // (used - 1), count - 1)]
    deviation = xp.minimum(_deviation(picked, used, 6), 3 * _deviation(picked, used, 3))
    return xp.where(count < _CURVE_POINTS, 0.0, xp.minimum(deviation, _MOST_NOISE))


def scatter(points: Values, count: Values, size: Values) -> Values:
    """The noise of points with no corner to spare, on a body of this size. Nine of them will do."""
    if len(points) < _FEWEST_POINTS:
        return xp.zeros(())
    deviation = size * xp.minimum(_deviation(points / size, count, 6, spared=1), _MOST_NOISE)
    return xp.where(count < _FEWEST_POINTS, 0.0, deviation)


def _deviation(picked: Values, used: Values, order: int, spared: int = 11) -> Values:
    """The noise as differences of this order show it, in the first `used` of the points (n, 2).

    At least `spared` of the largest differences are ignored.
    """
    size = len(picked)
    windows = np.arange(size - order)[:, None] + np.arange(order + 1)
    s = xp.stack([running_sum(segment_lengths(picked) + 1e-9), np.arange(float(size))])[:, windows]
    gaps = (s[..., None] - s[..., None, :]) / (s[..., -1] - s[..., 0])[..., None, None]
    weights = 1 / xp.prod(gaps + np.eye(order + 1), axis=-1)
    weights = weights / xp.sqrt(xp.sum(weights**2, axis=-1, keepdims=True))
    nearby = picked[windows] - picked[windows[:, :1]]
    chord = nearby[:, -2] - nearby[:, 1]
    across = xp.sum(weights * cross(chord[:, None], nearby), axis=-1)
    sizes = xp.abs(across) / xp.sqrt(xp.sum(chord**2, axis=1) + 1e-30)

    valid = xp.maximum(used - order, 1)
    rank = xp.maximum(xp.minimum(valid - spared, 7 * valid // 10), 0)
    quantile = xp.min(xp.sort(xp.where(windows[:, -1] < used, sizes, 1e30))[:, rank])
    return quantile / _normal_quantile(0.5 + 0.5 * (rank + 1) / (valid + 1))
