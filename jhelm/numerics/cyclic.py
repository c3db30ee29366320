"""Tridiagonal systems by cyclic reduction, in a number of stages that grows as log n.

Each stage eliminates every other row, all at once, which suits a GPU. The layout is that of
`tridiagonal`. No rows are swapped, so the factors measure their own growth, and a matrix on which
rounding would be magnified gets NaN for its solution.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

_MOST_GROWTH = 1e3  # ‖ |L| |U| ‖ over ‖A‖: the backward error is at most about this many roundings


class Reduction(NamedTuple):
    """Each odd row gains `before` and `after` times its even neighbours, which drop out.

    Those are kept as their pivots' reciprocals, and their outer entries over the pivots.
    """

    before: Array
    after: Array
    reciprocal: Array
    lower: Array
    upper: Array


def factor(lower: ArrayLike, diagonal: ArrayLike, upper: ArrayLike) -> list[Reduction]:
    """The stages for matrices as `tridiagonal.factor` takes them. The last has one row."""
    lower, diagonal, upper = jnp.broadcast_arrays(lower, diagonal, upper)
    lower, upper = lower.at[0].set(0), upper.at[-1].set(0)
    norm = jnp.max(abs(lower) + abs(diagonal) + abs(upper), axis=0)
    stages, added, growth = [], jnp.zeros_like(diagonal), jnp.zeros_like(norm)
    while len(diagonal):
        (a, odd_a), (b, odd_b) = _parted(lower), _parted(diagonal, 1.0)
        (c, odd_c), (carried, added) = _parted(upper), _parted(added)
        before, after = -odd_a / b[:-1], -odd_c / b[1:]
        stages.append(Reduction(before, after, 1 / b, a / b, c / b))
        diagonal = odd_b + before * c[:-1] + after * a[1:]
        lower, upper = before * a[:-1], after * c[1:]
        size = abs(a) + abs(b) + abs(c)
        added += abs(before) * size[:-1] + abs(after) * size[1:]
        growth = jnp.maximum(growth, jnp.max(size + carried, axis=0))
    last = stages[-1]
    safe = growth <= _MOST_GROWTH * jnp.maximum(norm, 1.0)
    return [*stages[:-1], last._replace(reciprocal=jnp.where(safe, last.reciprocal, jnp.nan))]


def solve(stages: list[Reduction], rhs: Array) -> Array:
    """x with A x = rhs (n, ...). Factors of one line, (n,), serve many right sides."""
    stages = jax.tree.map(lambda v: jnp.expand_dims(v, range(v.ndim, rhs.ndim)), stages)
    dropped = []
    for stage in stages:
        even, odd = _parted(rhs)
        dropped.append((even, len(rhs)))
        rhs = odd + stage.before * even[:-1] + stage.after * even[1:]
    x = rhs
    for stage, (even, count) in zip(stages[::-1], dropped[::-1], strict=True):
        around = _padded(x, 1, 1)
        even = stage.reciprocal * even - stage.lower * around[:-1] - stage.upper * around[1:]
        x = jnp.stack([even, around[1:]], axis=1).reshape(-1, *even.shape[1:])[:count]
    return x


def _parted(rows: Array, filling: float = 0.0) -> tuple[Array, Array]:
    """The even and the odd rows, with one more even row if the last would be odd."""
    rows = _padded(rows, 0, 1 - len(rows) % 2, filling)
    return jax.lax.slice_in_dim(rows, 0, None, 2), jax.lax.slice_in_dim(rows, 1, None, 2)


def _padded(rows: Array, above: int, below: int, filling: float = 0.0) -> Array:
    return jax.lax.pad(rows, filling, [(above, below, 0)] + [(0, 0, 0)] * (rows.ndim - 1))
