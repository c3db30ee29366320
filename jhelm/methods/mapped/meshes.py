"""The non-uniform meshes of `Relaxation`, about a circle of radius 1.

Each has a static `length`, of which the first `count` nodes are real. `count` may be traced; the
padding goes on in unit steps, so that every difference stays finite.
"""

import math

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

_REAR_SHOULDER = math.sqrt(2) * math.cos(math.pi / 8)
_SHOULDER_WIDTH = 0.2


def padding(length: int, count: ArrayLike) -> Array:
    """0 at the real nodes, then 1, 2, …"""
    return jnp.maximum(jnp.arange(length) - (count - 1), 0)


def _fraction(length: int, count: ArrayLike) -> Array:
    """Even steps from 0 to 1 over the real nodes, and 1 in the padding."""
    return jnp.minimum(jnp.arange(length), count - 1) / (count - 1)


def eta_mesh(length: int, count: ArrayLike, depth: ArrayLike, layer: ArrayLike) -> Array:
    """Distances from the wall: even up to about `layer`, then growing geometrically.

    The mesh is staggered: 0 lies midway between the first two nodes, `depth` between the last two.
    """
    node = jnp.arange(length)
    even = (jnp.minimum(node, count - 2) - 0.5) / (count - 2)
    eta = layer * jnp.sinh(even * jnp.arcsinh(depth / layer))
    return jnp.where(node < count - 1, eta, 2 * depth - eta) + padding(length, count)


def theta_mesh(length: int, count: ArrayLike) -> Array:
    """π − θ, the angle from the nose: three times as dense at the rear as at the nose."""
    ahead = 1 - _fraction(length, count)
    return jnp.pi * (1 - ahead * (1 + ahead) / 2) + padding(length, count)


def tau_mesh(length: int, count: ArrayLike, tau_inf: ArrayLike) -> Array:
    """τ from the nose to τ∞: densest halfway round the rear of the circle, geometric far behind."""
    front = jnp.arcsinh(_REAR_SHOULDER / _SHOULDER_WIDTH)
    rear = jnp.arcsinh((tau_inf - _REAR_SHOULDER) / _SHOULDER_WIDTH)
    stretched = jnp.sinh(_fraction(length, count) * (front + rear) - front)
    return _SHOULDER_WIDTH * (stretched - stretched[0]) + padding(length, count)
