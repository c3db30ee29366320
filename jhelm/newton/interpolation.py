"""Local cubic interpolation."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array


class Stencil(NamedTuple):
    """For each new point, the indices of four nodes and their weights, both (points, 4)."""

    indices: Any
    weights: Any


def cubic_stencil(nodes: np.ndarray, at: Any, offset: int = 0) -> Stencil:
    """Lagrange's cubic through the four nearest of the ascending nodes, the first at `offset`."""
    xp: Any = np if isinstance(at, np.ndarray) else jnp
    first = xp.clip((at[:, None] > nodes).sum(axis=1) - 2, 0, len(nodes) - 4)
    near = first[:, None] + np.arange(4)
    x, same = xp.asarray(nodes)[near], np.eye(4, dtype=bool)
    ratios = (at[:, None, None] - x[:, None]) / xp.where(same, 1.0, x[:, :, None] - x[:, None])
    return Stencil(near + offset, xp.where(same, 1.0, ratios).prod(axis=2))


def interpolate(stencil: Stencil, values: Array) -> Array:
    """Apply a stencil along the last axis of the values."""
    nearby = values.at[..., stencil.indices].get(mode="promise_in_bounds")
    return (stencil.weights * nearby).sum(axis=-1)
