"""Moving values from one mesh to another."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.newton.blocks import Vector
from jhelm.newton.mesh import body_fractions, body_nodes


def interpolate(nodes: np.ndarray, values: Array, at: Any) -> Array:
    """The cubic through the four nearest of the ascending nodes (n,), along axis 0 of the values."""
    xp: Any = np if isinstance(at, np.ndarray) else jnp
    first = xp.clip((at[:, None] > nodes).sum(axis=1) - 2, 0, len(nodes) - 4)
    near = first[:, None] + np.arange(4)
    x, same = xp.asarray(nodes)[near], np.eye(4, dtype=bool)
    ratios = (at[:, None, None] - x[:, None]) / xp.where(same, 1.0, x[:, :, None] - x[:, None])
    weights = xp.where(same, 1.0, ratios).prod(axis=2)
    return (weights.reshape(weights.shape + (1,) * (values.ndim - 1)) * values[near]).sum(axis=1)


def cubes(count: int) -> np.ndarray:
    """v³ at even steps of v: distance from the wall or from detachment, close to either."""
    return np.linspace(0.0, 1.0, count) ** 3


def prolong(coarse: Vector, size: tuple[int, int]) -> Vector:
    """The unknowns on a finer mesh.

    Interpolation is in variables that go as distance near detachment. In the node index it would
    leave errors that are small, but larger than the cells there.
    """
    (across, along), (fine_across, fine_along) = coarse.grid.shape, size
    count, fine_count = body_nodes(along), body_nodes(fine_along)
    columns = coarse.grid.T
    on_body = interpolate(body_fractions(count)[0], columns, body_fractions(fine_count)[0])
    wake, fine_wake = cubes(along - count + 1), cubes(fine_along - fine_count + 1)
    behind = interpolate(wake, columns[count - 1 :], fine_wake[1:])
    rows = jnp.concatenate([on_body, behind]).T
    field = interpolate(cubes(across), rows.at[0].set(0.0), cubes(fine_across)[1:])
    return Vector(jnp.concatenate([rows[:1], field]), coarse.border)
