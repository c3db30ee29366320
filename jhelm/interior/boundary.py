"""The streamline that bounds the upper half of a flow, and the fluid that lies over it."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.base import Body
from jhelm.geometry.polylines import is_under

# An open wake is continued to this many times its stored length.
_REACH = 1e16
_NOSE_SHARE = 1e-3
_NEAREST = 1e-7  # to a cusp, over the distance of the last stored point before it
_ROUNDING = 1e-10
_DEEPEST = 0.02  # in spacings of the points: values continue only a little way past the boundary


class Boundary(eqx.Module):
    """Points z = x + iy (n,) and the speed at them: the wall, the free line, and what follows.

    That is the far wake or, if the cavity is `closed`, the wall's image in x = `middle`. A wake
    that ends in a cusp has it at x = `tip`, which is else infinite. The wall ends at the index
    `detachment`.
    """

    z: Array
    speed: Array
    detachment: int = eqx.field(static=True)
    closed: Array
    middle: Array
    tip: Array


def root(square: Array) -> Array:
    """√square, which is 0 and has a finite derivative where the square is not positive."""
    return jnp.where(square > 0, jnp.sqrt(jnp.where(square > 0, square, 1.0)), 0.0)


def length(z: Array) -> Array:
    """|z|, with a finite derivative at 0."""
    return root(z.real**2 + z.imag**2)


def trace_boundary(wall: Any, line: Any, sigma: Array, is_finite: Array) -> Boundary:
    """Join a flow's `Surface` and `FreeLine`, on which |v| = √(1 − q), and continue them."""
    count = wall.x.size - 1
    z = jnp.append(wall.x, line.x[1:]) + 1j * jnp.append(wall.y, line.y[1:])
    speed = root(1 - jnp.append(wall.pressure, jnp.full(line.x.size - 1, -sigma)))
    kept = _uncrowded(jax.lax.stop_gradient(z), count)
    z, speed = z[kept], speed[kept]
    closed, is_cusped = is_finite & (sigma >= 0), is_finite & (sigma < 0)
    middle = (line.x[0] + line.x[-1]) / 2
    image = 2 * middle - z[:count][::-1].conj()
    rest = jnp.where(closed, image, _far_wake(z, speed, count))
    rest_speed = jnp.where(closed, speed[:count][::-1], speed[-1])
    end = jnp.where(is_cusped, _into_cusp(z, count + 1), jnp.append(z[-1], rest))
    whole = jnp.append(z[:-1], end), jnp.append(speed, rest_speed)
    return Boundary(*whole, count, closed, middle, jnp.where(is_cusped, line.x[-1], jnp.inf))


def _into_cusp(z: Array, count: int) -> Array:
    """Points (count,) that close in on the last of the line, where y falls as distance^(3/2)."""
    last, share = z[-2] - z[-1], np.geomspace(0.7, _NEAREST, count)
    return z[-1].real + last.real * share + 1j * last.imag * share**1.5


def nose_radius(z: Array) -> Array:
    """The radius of the largest circle that touches the nose from inside: near 0 if it is sharp."""
    d = jax.lax.stop_gradient(z - z[0])
    return jnp.min(jnp.where(d.real > 0, (d.real**2 + d.imag**2) / (2 * d.real), jnp.inf))


def _uncrowded(z: Array, detachment: int) -> Array:
    """The indices (n,) of the points, with that of an end of the wall for those too near to it.

    On a blunt nose they would only magnify their errors in a gradient. At detachment, a very short
    cavity crowds them closer than their error, so that the wall doubles back.
    """
    steps, index = jnp.diff(z[: detachment + 1]), np.arange(z.size)
    error = jnp.max(jnp.where((steps[1:] * steps[:-1].conj()).real < 0, length(steps[1:]), 0.0))
    at_nose = length(z - z[0]) < _NOSE_SHARE * jnp.minimum(nose_radius(z), z[detachment].imag)
    at_detachment = (index < detachment) & (length(z - z[detachment]) < 4 * error)
    return jnp.where(at_nose, 0, jnp.where(at_detachment, detachment, index))


def _far_wake(z: Array, speed: Array, count: int) -> Array:
    """Further points (count,) of an open wake, on y = a √φ + b + c/√φ with φ = ∫ |v| ds.

    These are the leading terms of every open wake. They are fitted at φ, φ/2 and φ/4.
    """
    phi = jnp.cumsum(length(jnp.diff(z)) * (speed[1:] + speed[:-1]) / 2)
    half = jnp.sum(phi < phi[-1] / 2) - 1
    earlier = jnp.stack([half, jnp.sum(phi < phi[half] / 2) - 1])
    # With r = √(φ/φ_end), a chord from the end has the slope Δy/Δr = a − c/r.
    r = jnp.sqrt(phi[earlier] / phi[-1])
    slope = (z[earlier + 1] - z[-1]).imag / (r - 1)
    c = (slope[0] - slope[1]) / (1 / r[1] - 1 / r[0])
    onward = _REACH ** (np.linspace(0.0, 1.0, count + 1) ** 2 / 2)
    rise = (onward - 1) * (slope[0] + c / r[0] - c / onward)
    run = root((phi[-1] * np.diff(onward**2)) ** 2 - jnp.diff(rise) ** 2)
    return z[-1] + jnp.cumsum(run) + 1j * rise[1:]


class Region(NamedTuple):
    """The fluid lies over a polyline `floor` (n,), and at most `slack` deep in the body.

    The body counts apart, since it sticks out of the cavity of a flow that is not admissible.
    """

    floor: Array
    body: Body
    tail: Array
    slack: Array

    def contains(self, z: Array) -> Array:
        """Whether points (m,) of the upper half are in the fluid."""
        x, y = z.real, z.imag
        in_body = (x <= self.tail) & (self.body.clearance(x, y) < -self.slack)
        return jnp.isfinite(z) & ~in_body & ~is_under(self.floor.real, self.floor.imag, x, y)


def _sunk(z: Array, rounding: Array) -> Array:
    """The polyline (n,) moved inwards by twice the gap between its chords and their curve."""
    before, after = jnp.diff(z, prepend=z[0]), jnp.diff(z, append=z[-1])
    # Where points coincide, down and downstream is inwards.
    along = jnp.where(before + after == 0, 1 + 1j, before + after)
    along *= 1 / length(along)
    # A point is four such gaps away from the chord between its neighbours.
    gap = jnp.abs((before * along.conj()).imag) / 4
    most = _DEEPEST * jnp.minimum(length(before), length(after))
    return z - 1j * along * (jnp.minimum(2 * gap, most) + rounding)


def fluid_region(boundary: Boundary, body: Body, admissible: Array) -> Region:
    """The region outside the boundary and the body."""
    z, tail = boundary.z, jnp.max(body.outline()[0])
    on_wall = np.arange(z.size) <= boundary.detachment
    rounding = _ROUNDING * jnp.max(length(z[on_wall]))
    # A method's error may put its free line, and a table its wall, a little way into the body.
    counts = (on_wall | admissible) & (z.real <= tail)
    depth = jnp.max(jnp.where(counts, -body.clearance(z.real, z.imag), 0.0))
    return Region(_sunk(z, rounding), body, tail, 2 * depth + rounding)
