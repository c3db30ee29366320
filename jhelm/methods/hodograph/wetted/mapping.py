"""The conformal map of a closed section onto a circle, and the wall's speed that follows from it.

Joukowski's map first opens the section out into a nearly round curve, however thin it is. On that
curve the circle's angle is spread like the charge on a conductor, which is the one spread that the
double layer's kernel leaves as it is. The map holds for every incidence.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Array, frozen, matmul, repeat, unit, xp
from jhelm.geometry.curve import Curve, has_sharp_nose
from jhelm.numerics.quadrature import gauss
from jhelm.numerics.scalars import greatest

_SWEEPS = 60  # each takes out at least half of the error, on any curve that is roughly round
_IDEAL = 1e-8  # radians from the incidence at which the flow parts at a sharp nose


class CircleMap(NamedTuple):
    """The map at the nodes (2, n) of the two sides, whose parameter is `t` and whose place is `z`.

    Each lies at an `angle` on the circle. `dz` and `weight` are its quadrature's dz and d(angle).
    `leading` is dz/dω far away, and `residual` the change of the last sweep.
    """

    t: Array
    z: Array
    dz: Array
    angle: Array
    weight: Array
    leading: Array
    residual: Array


def map_to_circle(curve: Curve, order: int) -> CircleMap:
    """The map on this many nodes a side, which close in on the nose and the tail."""
    rule = gauss(order)
    t = np.sin(np.pi / 2 * rule.nodes) ** 2 + np.array([[-1.0], [0.0]])
    z, dz = curve.z(t), curve.z(t, 1) * np.pi / 2 * np.sin(np.pi * rule.nodes) * rule.weights
    weight, residual = _spread(*(part.ravel() for part in _opened(curve, z, dz)))
    weight = weight.reshape(t.shape)
    angle = matmul(weight, (rule.running / rule.weights).T)
    angle += np.array([[0.0], [1.0]]) * weight[0].sum()
    leading = xp.sum((z - curve.tail) * unit(-angle) * weight) / (2 * np.pi)
    return CircleMap(xp.asarray(t), z, dz, angle, weight, leading, residual)


def _focus(curve: Curve, z: Array) -> Array:
    """A sharp nose itself, or else halfway to the middle of the largest circle that fits in it."""
    nose, tangent = curve.z(0.0), curve.z(0.0, 1)
    chords = z - nose
    inward, squares = 1j * tangent / xp.abs(tangent), chords.real**2 + chords.imag**2
    # The nearest nodes' chords would be mostly rounding.
    counts = squares > 1e-8 * squares.max()
    bends = (chords * inward.conj()).real / xp.where(counts, squares, xp.inf)
    bend = xp.where(has_sharp_nose(curve), xp.inf, greatest(bends.ravel()))
    return nose + inward * (0.25 / bend)


def _opened(curve: Curve, z: Array, dz: Array) -> tuple[Array, Array]:
    """w = (1 + ζ)/(1 − ζ) less 1, and dw, where ζ² = (z − tail)/(z − focus)."""
    behind, ahead = z - curve.tail, z - _focus(curve, z)
    ratio = behind / ahead
    # The root's branch is followed along each side from the tail, where its angle is near ±π/2.
    angle = xp.arctan2(-ratio.imag, -ratio.real)
    angle = xp.stack([xp.unwrap(angle[0]) + np.pi, xp.unwrap(angle[1, ::-1])[::-1] - np.pi])
    zeta = xp.sqrt(xp.abs(ratio)) * unit(angle / 2)
    return 2 * zeta / (1 - zeta), zeta * (1 / behind - 1 / ahead) * dz / (1 - zeta) ** 2


def _spread(w: Array, dw: Array) -> tuple[Array, Array]:
    """Weights (n,) that sum to 2π, with m = Pᵀ m for P = d arg(w′ − w)/π; and the last change.

    Each row of P sums to 1. That gives its diagonal, and keeps the rule accurate at a corner.
    """
    apart, same = w - w[:, None], np.eye(w.size)
    kernel = (apart.conj() * dw).imag / (np.pi * (apart.real**2 + apart.imag**2 + same))
    kernel += same * (1 - kernel.sum(axis=1))

    def sweep(last: tuple[Array, Array]) -> tuple[Array, Array]:
        following = matmul(last[0], kernel)
        return following, xp.abs(frozen(following - last[0])).sum()

    lengths = xp.abs(frozen(dw))
    return repeat(_SWEEPS, sweep, (2 * np.pi * lengths / lengths.sum(), xp.zeros(())))


def attack(circle: CircleMap, incidence: Array) -> Array:
    """The incidence from that of no lift."""
    return incidence - xp.arctan2(circle.leading.imag, circle.leading.real)


def _potential_rate(circle: CircleMap, incidence: Array, angle: Array) -> Array:
    """df/dφ over 2|C|, with Kutta's condition, in a form whose sines serve every incidence."""
    alpha = attack(circle, incidence)
    return -xp.sin(angle) * xp.cos(alpha) - 2 * xp.sin(angle / 2) ** 2 * xp.sin(alpha)


def wall_velocity(circle: CircleMap, incidence: Array) -> Array:
    """The anticlockwise velocity at the nodes (2n,): negative where the flow passes over."""
    rate = _potential_rate(circle, incidence, circle.angle)
    return (2 * xp.abs(circle.leading) * rate * circle.weight / xp.abs(circle.dz)).ravel()


def rounding_the_nose(circle: CircleMap, incidence: Array) -> Array:
    """1 if the flow goes round t = 0 to the upper side, −1 to the lower, 0 if it parts there."""
    rate = _potential_rate(circle, incidence, circle.weight[0].sum())
    return xp.where(xp.abs(rate) < _IDEAL, 0.0, -xp.sign(rate))
