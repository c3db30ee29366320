"""Quadrature rules on 0 ≤ v ≤ 1, which runs from detachment along the wall or the free line."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.polynomial import chebyshev

from jhelm.arrays import Array, ArrayLike, is_host, xp

_Curve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Rule(NamedTuple):
    """Nodes and their weights."""

    nodes: np.ndarray
    weights: np.ndarray


@functools.cache
def gauss(count: int, power: int = 1) -> Rule:
    """Gauss's rule in u, where v is this power of u."""
    x, weights = np.polynomial.legendre.leggauss(count) if count else (np.zeros(0), np.zeros(0))
    u = (x + 1) / 2
    return Rule(u**power, power * u ** (power - 1) * weights / 2)


def _crowded(count: int, curve: _Curve, last: float, evenness: float) -> Rule:
    """A rule whose nodes v = curve(w) crowd near 0 as the curve does, and then space out evenly.

    It is Gauss's rule in w + evenness · v. The curve is convex, and reaches 1 at w = `last`.
    """
    (u, weights), w = gauss(count), np.full(count, last)
    for _ in range(16):
        v, slope = curve(w)
        w = w - (w + evenness * v - u * (last + evenness)) / (1 + evenness * slope)
    v, slope = curve(w)
    return Rule(v, weights * (last + evenness) * slope / (1 + evenness * slope))


def split_at(place: float, count: int) -> Rule:
    """A rule for a logarithm at this place. Its error falls as count⁻¹⁰, or faster.

    The longer side has somewhat more of the nodes.
    """
    before = round(count * place**0.15 / (place**0.15 + (1 - place) ** 0.15))
    sides = []
    for share, length in ((before, -place), (count - before, 1 - place)):
        v, weights = _crowded(share, lambda w: (w**5, 5 * w**4), 1.0, 0.3 * abs(length))
        sides.append((place + length * v, abs(length) * weights))
    return Rule(*np.hstack(sides))


def beside(place: float, count: int) -> Rule:
    """A rule for the piece that a point is not on, whose logarithm lies near v = ±i · place."""
    width = 1.5 * max(place, 1e-6)

    def curve(w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return width * np.sinh(w), width * np.cosh(w)

    return _crowded(count, curve, np.arcsinh(1 / width), 10.0)


class Layout(NamedTuple):
    """How to integrate over the whole sheet, for points at m places of each of its two pieces.

    The `nodes` (m, 3, n) of a place come in three blocks. The first two are a rule that is split at
    it, for the point on the same piece, and begin with the place itself, which has no weight. The
    third is for the point on the other piece, which comes near only at detachment.
    """

    nodes: np.ndarray
    weights: np.ndarray

    @staticmethod
    def at_places(values: Array) -> Array:
        """Of values (..., m, 3, n) at the nodes, those (..., m) at the places."""
        return values[..., 0, 0]

    @staticmethod
    def served(values: Array) -> Array:
        """Values (2, m) of the points, as (2, m, 3): that of the point which each block serves."""
        return xp.stack([values, values, values[::-1]], axis=-1)

    @staticmethod
    def gathered(sums: Array) -> Array:
        """The totals (..., 2, m) for each point, of sums (..., 2, m, 3) over the blocks."""
        return sums[..., 0] + sums[..., 1] + sums[..., ::-1, :, 2]


def lay_out(places: np.ndarray, count: int) -> Layout:
    """The layout with this many nodes in a block."""
    rules = [
        (Rule(v[None], np.zeros(1)), split_at(v, 2 * count - 1), beside(v, count)) for v in places
    ]
    nodes, weights = (
        [np.concatenate([rule[k] for rule in row]) for row in rules] for k in range(2)
    )
    return Layout(np.reshape(nodes, (-1, 3, count)), np.reshape(weights, (-1, 3, count)))


class Basis(NamedTuple):
    """Points v (...), and at them Chebyshev's polynomials (terms + 1, ...) of 2v − 1."""

    v: Any
    values: Any


def basis_at(v: ArrayLike, terms: int) -> Basis:
    """The basis is worked out in the program, which would be far larger with it as a constant."""
    if is_host():
        return Basis(v, np.moveaxis(chebyshev.chebvander(2 * v - 1, terms), -1, 0))

    def raise_degree(last: tuple[Array, Array], _: None) -> tuple[tuple, Array]:
        return (last[1], (4 * v - 2) * last[1] - last[0]), last[0]

    v = xp.asarray(v, dtype=float)
    return Basis(v, jax.lax.scan(raise_degree, (xp.ones_like(v), 2 * v - 1), length=terms + 1)[1])


@functools.cache
def expansions(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """The series (terms + 1, terms) of Tₖ(2v − 1) − Tₖ(−1), which is 0 at 0, and of its slope."""
    values = np.vstack([-((-1.0) ** np.arange(1, terms + 1)), np.eye(terms)])
    return values, np.vstack([2 * chebyshev.chebder(values), np.zeros(terms)])


@functools.cache
def first_slope(terms: int, degree: int) -> np.ndarray:
    """Each expansion's slope at 0, from a fit of this degree over the first tenth of v.

    The slope itself would magnify rounding in ψ by terms⁶. That rounding spoils the free line's
    angle as 1/v², so the fit has the weight v⁴.
    """
    (u, weights), window = gauss(64), 0.1
    values = chebyshev.chebvander(2 * window * u - 1, terms) @ expansions(terms)[0]
    fits = u[:, None] * chebyshev.chebvander(2 * u - 1, degree - 1)
    roots = (np.sqrt(weights) * u**2)[:, None]
    return (-1.0) ** np.arange(degree) @ np.linalg.pinv(roots * fits) @ (roots * values) / window
