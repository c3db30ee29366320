"""Which points are in the fluid. Its boundary counts as fluid."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.base import Body
from jhelm.geometry.polylines import is_under
from jhelm.interior.boundary import Boundary, length

_ROUNDING = 1e-10
_DEEPEST = 0.02  # in spacings of the points: values continue only a little way past the boundary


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
