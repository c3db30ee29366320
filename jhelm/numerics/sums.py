"""Searches, sums and products of small arrays, each in the form that compiles soonest."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Values, is_host, matmul, xp


def search(knots: Values, at: Values, side: Any = "left") -> Values:
    """`searchsorted`. Comparing all pairs is quicker to compile and to run while they are few."""
    if is_host():
        return np.searchsorted(knots, at, side)
    method = "compare_all" if knots.size * at.size < 50_000 else "scan"
    return jnp.searchsorted(knots, at, side, method=method)


def products(left: Values, right: Values) -> Values:
    """Many small matrix products. XLA fuses the sum where it would call a library for each."""
    if is_host():
        return left @ right
    return sum(left[..., k, None] * right[..., None, k, :] for k in range(left.shape[-1]))


def running_sum(values: Values) -> Values:
    """0 and the partial sums: (n + 1,). A short one compiles far sooner as one product."""
    if not is_host() and len(values) <= 256:
        return matmul(np.tri(len(values) + 1, len(values), -1), values)
    return xp.concatenate([xp.zeros(1), xp.cumsum(values)])


def sum_by(labels: Values, values: Values, count: int) -> Values:
    """The sums (count, k) of the rows of values (n, k) that share each label (n,)."""
    if not is_host():
        return jax.ops.segment_sum(values, labels, count)
    return np.stack([np.bincount(labels, column, count) for column in values.T], axis=1)


def smooth_step(value: Values) -> Values:
    """0 below 0, 1 above 1, and 10v³ − 15v⁴ + 6v⁵ between: two continuous derivatives."""
    v = xp.clip(value, 0.0, 1.0)
    return v**3 * (10 - 15 * v + 6 * v**2)
