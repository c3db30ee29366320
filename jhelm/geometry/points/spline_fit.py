"""The fit of a quintic spline to points, by penalised least squares."""

import functools
import math
from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, frozen, xp
from jhelm.numerics.linear import solve_banded
from jhelm.numerics.splines import ORDER, SPANS, locate_span
from jhelm.numerics.sums import products, sum_by

_PENALISED = 5
_SHARES = {4: 1.0, 3: 0.3, 2: 1e-6}


class _Basis(NamedTuple):
    """`pieces` (spans, power, spline) holds the six B-splines that are alive on each span."""

    pieces: np.ndarray
    alive: np.ndarray


@functools.cache
def _basis(count: int) -> _Basis:
    """Clamped B-splines by the Cox–de Boor recurrence, carried out on polynomials."""
    spans = np.arange(count)[:, None]
    pieces = np.zeros((count, ORDER, 1))
    pieces[:, 0] = 1
    for degree in range(1, ORDER):
        first = spans + np.arange(1 - degree, 1)
        left, right = (np.clip(first + k, 0, count) - spans for k in (0, degree))
        rising = (np.roll(pieces, 1, axis=1) - left[:, None] * pieces) / (right - left)[:, None]
        ends = np.zeros((count, ORDER, 1))
        pieces = np.dstack([pieces - rising, ends]) + np.dstack([ends, rising])
    return _Basis(pieces, spans + np.arange(ORDER))


def _roughness(derivative: int) -> np.ndarray:
    """The Gram matrix (6, 6) of the powers' derivatives, in the local variable, on one span."""
    factors = np.array([math.perm(power, derivative) for power in range(ORDER)], float)
    powers = np.maximum(np.arange(ORDER) - derivative, 0)
    return np.outer(factors, factors) / (powers[:, None] + powers + 1)


def _spread(local: Values) -> Values:
    """Add each span's six rows (spans, 6, ...) into those of its B-splines (spans + 5, ...)."""
    others = [(0, 0)] * (local.ndim - 2)
    return sum(xp.pad(local[:, k], [(k, ORDER - 1 - k), *others]) for k in range(ORDER))


def _bands(blocks: Values) -> Values:
    """The bands (spans + 5, 6), A[i, i − j], of the sum of the spans' blocks (spans, 6, 6)."""
    row, offset = np.ogrid[:ORDER, :ORDER]
    return _spread(blocks[:, row, np.maximum(row - offset, 0)] * (offset <= row))


def fit_spline(
    t: Values,
    points: Values,
    weights: Values,
    end: Values,
    *,
    waves: Values,
    blunt: Values,
    closed: Values,
    sparse: Values,
) -> Values:
    """The table of the spline z from the origin that minimises

        Σ weights |z(t) − points|² + ∫ (π waves)⁻¹⁰ |z⁽⁵⁾|² dt.

    With weights (n,) that sum to 1 this is a sharp filter, which halves a ripple of `waves`
    (SPANS,) half-waves. `blunt` holds dx/dt at 0 at the nose, and `closed` holds z(1) at `end`
    (2,). `sparse` adds a penalty on the third derivative, for points too few to fix a quartic.
    """
    moments, load = _moments(t, points, weights, SPANS)
    length = SPANS / (np.pi * waves[:, None, None])
    penalty = length ** (2 * _PENALISED) * _roughness(_PENALISED)
    energy = moments + (penalty + sparse * 1e-2 * length**6 * _roughness(3)) / SPANS

    index = np.arange(SPANS + ORDER - 1)[:, None]
    upright = (index == 1) & np.array([True, False]) & blunt
    held = (index == 0) | ((index == index[-1]) & closed) | upright
    # The unknown is the departure from the chord, which is exactly 0 on a straight profile.
    along = sum(np.clip(index - k, 0, SPANS) for k in range(ORDER - 1)) / (SPANS * (ORDER - 1))
    table = _minimise(energy, load, xp.where(upright, 0.0, along * end), held)
    # Rounding must not move the nose off the axis, nor tilt a blunt one.
    exact = np.zeros((2, SPANS, ORDER, 2), bool)
    exact[0, 0, 0] = exact[1, 0, 1, 0] = True
    return xp.where(exact[0] | (exact[1] & blunt), 0.0, table)


def fit_between_ends(t: Values, points: Values, weights: Values, reach: Values) -> Values:
    """The table of the spline z from the first of the points (n, 2) to the last that minimises

        Σ weights |z(t) − points|² + ∫ reach⁸ |z⁽⁴⁾|² dt.

    `reach` (spans,) is the stretch of t over which the points are averaged. Slight penalties on
    the lower derivatives settle the curve where the points are too few to fix a cubic.
    """
    count, chord = len(reach), points[-1] - points[0]
    moments, load = _moments(t, points - points[0] - t[:, None] * chord, weights, count)
    length = count * reach[:, None, None]
    penalty = sum(share * length ** (2 * k) * _roughness(k) for k, share in _SHARES.items())
    held = np.zeros((count + ORDER - 1, 2), bool)
    held[[0, -1]] = True
    departure = _minimise(moments + penalty / count, load, np.zeros(held.shape), held)
    constant, linear = np.eye(ORDER)[:2, :, None]
    along = (np.arange(count)[:, None, None] * constant + linear) / count
    return departure + constant * points[0] + along * chord


def _moments(t: Values, points: Values, weights: Values, count: int) -> tuple[Values, Values]:
    """Each span's normal equations in the powers: matrices (count, 6, 6), loads (count, 6, 2)."""
    span, local = locate_span(t, count)
    powers = [weights]
    for _ in range(2 * ORDER - 2):
        powers.append(powers[-1] * local)
    loads = [power * points[:, axis] for power in powers[:ORDER] for axis in (0, 1)]
    sums = sum_by(span, xp.stack(powers + loads, axis=1), count)
    moments = sums[:, np.add.outer(np.arange(ORDER), np.arange(ORDER))]
    return moments, sums[:, len(powers) :].reshape(count, ORDER, 2)


def _minimise(energy: Values, load: Values, start: Values, held: Values) -> Values:
    """The table of least energy whose `held` B-splines (spans + 5, 2) keep their `start` values."""
    pieces, alive = _basis(len(energy))

    def tabulate(coefficients: Values) -> Values:
        return products(pieces, coefficients[alive])

    def pull(forces: Values) -> Values:
        return _spread(products(pieces.swapaxes(1, 2), forces))

    def apply(u: Values) -> Values:
        return xp.where(held, u, pull(products(energy, tabulate(xp.where(held, 0.0, u)))))

    bands = _bands(products(pieces.swapaxes(1, 2), products(frozen(energy), pieces)))[:, :, None]
    cut = held[:, None] | held[np.maximum(np.arange(len(held))[:, None] - np.arange(ORDER), 0)]
    bands = xp.where(cut, (np.arange(ORDER) == 0)[:, None], bands)
    right = xp.where(held, 0.0, pull(load - products(energy, tabulate(start))))
    return tabulate(start + solve_banded(bands, apply, right))
