"""A section drawn to a point at its trailing edge, which a flow can then leave smoothly.

Each side moves towards the middle of the gap, in proportion to the fourth power of the distance
from the nose. That is how the NACA sections are usually closed. A sharp tail stays as it is.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.geometry.section import Section

_POWER = 4
WIDE_BASE, WIDEST_BASE = 0.05, 0.25
"""In chords. Closing a base changes the flow too much from the first, and the shape from both."""


class ClosedSection(NamedTuple):
    """z(t) = x + iy, with the section's t. If `side` is −1 it is turned over, so t changes sign."""

    section: Section
    side: Array
    nose: Array
    ends: Array  # (2,): z at t = ∓1 before closing

    @property
    def tail(self) -> Array:
        return self.ends.mean() + self.turned(jax.lax.complex(*self.section.tail_shift))

    @property
    def has_sharp_nose(self) -> Array:
        """A flat nose is allowed a corner by its topology, but has none."""
        if self.section.topology == "smooth":
            return jnp.array(False)
        sides = jax.lax.stop_gradient(self).trace(np.array([-1e-14, 1e-14]))[1]
        return jnp.abs(jnp.angle(sides[1] / sides[0])) > 1e-6

    def turned(self, z: Array) -> Array:
        """A point of the section's own frame in this one, or the reverse."""
        return jax.lax.complex(z.real, self.side * z.imag)

    def trace(self, t: ArrayLike) -> tuple[Array, Array]:
        """z and dz/dt."""
        z = self.turned(jax.lax.complex(*self.section.point(self.side * t)))
        dz = self.side * self.turned(jax.lax.complex(*self.section.tangent(self.side * t)))
        end = jnp.where(jnp.asarray(t) < 0, self.ends[0], self.ends[1])
        axis = (self.tail - self.nose).conj()
        along, rate, whole = ((step * axis).real for step in (z - self.nose, dz, end - self.nose))
        pull = (self.tail - end) * (along / whole) ** (_POWER - 1) / whole
        return z + pull * along, dz + pull * _POWER * rate


def close(section: Section, side: ArrayLike = 1.0) -> ClosedSection:
    """The closed section, with its upper side up if `side` is 1, and turned over if it is −1."""
    side = jnp.asarray(side, float)
    x, y = section.point(side * np.array([-1.0, 0.0, 1.0]))
    z = jax.lax.complex(x, side * y)
    return ClosedSection(section, side, z[1], z[::2])


def base_size(section: Section) -> Array:
    """The gap between the two ends, or how far the body goes on behind them, in chords."""
    (x, y), (edge_x, _) = section.point(np.array([-1.0, 1.0])), section.trailing_edge
    # Any more than a sliver of the body behind its ends would be left out of the closed section.
    left_out = (edge_x - x.mean()) * WIDEST_BASE / 0.01
    return jnp.maximum(jnp.hypot(x[1] - x[0], y[1] - y[0]), left_out) / section.chord
