"""The speed on a wetted foil, and its peak, where cavitation begins."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.wetted.mapping import CircleMap

_IDEAL = 1e-8  # radians from the incidence at which the flow parts at a sharp nose


class Peak(NamedTuple):
    """The greatest value of a function of t, its place, and minus its second derivative there."""

    value: Array
    t: Array
    bend: Array


def attack(circle: CircleMap, incidence: Array) -> Array:
    """The incidence from that of no lift."""
    return incidence - jnp.arctan2(circle.leading.imag, circle.leading.real)


def _potential_rate(circle: CircleMap, incidence: Array, angle: Array) -> Array:
    """df/dφ over 2|C|, with Kutta's condition, in a form whose sines serve every incidence."""
    alpha = attack(circle, incidence)
    return -jnp.sin(angle) * jnp.cos(alpha) - 2 * jnp.sin(angle / 2) ** 2 * jnp.sin(alpha)


def wall_velocity(circle: CircleMap, incidence: Array) -> Array:
    """The anticlockwise velocity at the nodes (2n,): negative where the flow passes over."""
    rate = _potential_rate(circle, incidence, circle.angle)
    return (2 * jnp.abs(circle.leading) * rate * circle.weight / jnp.abs(circle.dz)).ravel()


def rounding_the_nose(circle: CircleMap, incidence: Array) -> Array:
    """1 if the flow goes round t = 0 to the upper side, −1 to the lower, 0 if it parts there."""
    rate = _potential_rate(circle, incidence, circle.weight[0].sum())
    return jnp.where(jnp.abs(rate) < _IDEAL, 0.0, -jnp.sign(rate))


def find_peak(t: Array, values: Array) -> Peak:
    """The top of the quartic through the greatest of the values (n,) and its four neighbours."""
    top = jnp.argmax(values)
    near = jnp.clip(top - 2, 0, t.size - 5) + np.arange(5)
    x, differences = t[near], [values[near]]
    for order in range(1, 5):
        differences.append(jnp.diff(differences[-1]) / (x[order:] - x[:-order]))

    def quartic(at: Array) -> tuple[Array, Array, Array]:
        value, slope, curve = jnp.zeros(3)
        for order in reversed(range(5)):
            step = at - x[order]
            curve, slope = curve * step + 2 * slope, slope * step + value
            value = value * step + differences[order][0]
        return value, slope, -curve

    def climb(_: int, at: Array) -> Array:
        slope, bend = quartic(at)[1:]
        return jnp.clip(at + slope / jnp.where(bend > 0, bend, jnp.inf), x[1], x[3])

    at = jax.lax.fori_loop(0, 4, climb, t[top])
    value, _, bend = quartic(at)
    # Where the values are level, or greatest at an end, the node itself is the peak.
    is_inside = value >= values[top]
    return Peak(jnp.where(is_inside, value, values[top]), jnp.where(is_inside, at, t[top]), bend)
