"""The stream function of one vortex: a ring, a plane pair, or a plane pair between walls.

Each takes the distance along the stream from the vortex, the point's height and the vortex's.
"""

import numpy as np

from jhelm.arrays import Array, derived_by, xp

# A node may round onto its own point. Its weight is then too small for this to matter.
_LEAST_SQUARE = 1e-36
_MEANS = 6  # exact for d₋/d₊ over 1e-4; nearer nodes have too little weight to feel the error


def ring(dx: Array, y: Array, source: Array) -> Array:
    """d₊((1 − m/2)K(m) − E(m))/2π, with m = 1 − d₋²/d₊²."""
    return _ring(dx**2 + (y - source) ** 2 + _LEAST_SQUARE, 4 * y * source)


def pair(dx: Array, y: Array, source: Array) -> Array:
    """ln(d₊/d₋)/2π."""
    return xp.log1p(4 * y * source / (dx**2 + (y - source) ** 2 + _LEAST_SQUARE)) / (4 * np.pi)


def pair_between_walls(dx: Array, y: Array, source: Array, height: Array) -> Array:
    """ln[1 + sin ky sin ky′/(sinh²(kΔx/2) + sin²(k(y − y′)/2))]/4π, with k = π/height."""
    k = np.pi / height
    along = xp.sinh(xp.clip(k * dx / 2, -40.0, 40.0))
    apart = along**2 + xp.sin(k * (y - source) / 2) ** 2 + k**2 * _LEAST_SQUARE
    return xp.log1p(xp.sin(k * y) * xp.sin(k * source) / apart) / (4 * np.pi)


def _means(near: Array, excess: Array) -> tuple[Array, Array]:
    """The arithmetic-geometric mean M of d₊ and d₋, and T = Σ 2ⁿ⁻¹ cₙ² from its steps.

    `near` is d₋², and `excess` is d₊² − d₋². The ring's function is T/4M. Every term is positive,
    so nothing cancels far from the ring, as it does between K and E.
    """
    a, b = xp.sqrt(near + excess), xp.sqrt(near)
    total = (excess / (2 * (a + b))) ** 2
    for step in range(1, _MEANS):
        a, b = (a + b) / 2, xp.sqrt(a * b)
        total = total + 2.0 ** (step - 2) * (a - b) ** 2
    return (a + b) / 2, total


def _derivatives(near: Array, excess: Array) -> tuple:
    """From d/dm[(1 − m/2)K − E] = (E/(1 − m) − K)/4, which needs no further mean."""
    mean, total = _means(near, excess)
    value, far = total / (4 * mean), near + excess
    by_size, by_shape = value / (2 * far), (excess / 2 - total) / (16 * mean * far)
    by_near, by_excess = by_size - by_shape * excess / near, by_size + by_shape
    return value, lambda change: by_near * change, lambda change: by_excess * change


@derived_by(_derivatives)
def _ring(near: Array, excess: Array) -> Array:
    mean, total = _means(near, excess)
    return total / (4 * mean)
