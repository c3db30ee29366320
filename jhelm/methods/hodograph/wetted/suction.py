"""The speed on a wetted foil, and its peak, where cavitation begins."""

from typing import NamedTuple

from jaxtyping import Array

from jhelm.methods.hodograph.wetted.mapping import CircleMap
from jhelm.numerics.scalars import peak
from jhelm.runtime.arrays import xp

_IDEAL = 1e-8  # radians from the incidence at which the flow parts at a sharp nose


class Peak(NamedTuple):
    """The greatest value of a function of t, its place, and minus its second derivative there."""

    value: Array
    t: Array
    bend: Array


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


def find_peak(circle: CircleMap, velocity: Array) -> Peak:
    """The peak of |v|² between the nodes."""
    return Peak(*peak(circle.t.ravel(), velocity**2))
