"""Local cubic interpolation."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.runtime.arrays import is_host, xp


class Stencil(NamedTuple):
    """For each new point, the indices of four nodes and their weights, both (points, 4)."""

    indices: Any
    weights: Any


def cubic_stencil(nodes: Any, at: Any, offset: int = 0) -> Stencil:
    """Lagrange's cubic through the four nearest of the ascending nodes, the first at `offset`.

    Nodes that coincide, as where a curve turns back, give finite weights.
    """
    arrays = np if isinstance(at, np.ndarray) else xp
    first = arrays.clip((at[:, None] > nodes).sum(axis=1) - 2, 0, len(nodes) - 4)
    near = first[:, None] + np.arange(4)
    x, same = arrays.asarray(nodes)[near], np.eye(4, dtype=bool)
    apart = x[:, :, None] - x[:, None]
    ratios = (at[:, None, None] - x[:, None]) / arrays.where(apart == 0, 1.0, apart)
    return Stencil(near + offset, arrays.where(same, 1.0, ratios).prod(axis=2))


def interpolate(stencil: Stencil, values: Array) -> Array:
    """Apply a stencil along the last axis of the values."""
    index = ..., stencil.indices
    nearby = values[index] if is_host() else values.at[index].get(mode="promise_in_bounds")
    return (stencil.weights * nearby).sum(axis=-1)
