"""Tridiagonal systems by Gaussian elimination with partial pivoting ("non-monotonous progonka").

Rows run along axis 0. Any further axes hold independent lines, which are eliminated side by side
in a scan over the rows.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


class Factors(NamedTuple):
    """P A = L U, each array of shape (n, ...).

    Row i first trades places with row i + 1 where `swapped`, and is then taken `multiplier` times
    from it. U is kept as its pivots' reciprocals and its two upper diagonals over those pivots.
    """

    swapped: Array
    multiplier: Array
    reciprocal: Array
    first: Array
    second: Array

    @property
    def singular(self) -> Array:
        """For each line, whether a pivot is zero or an entry not finite: its solution is void."""
        sound = jnp.isfinite(self.reciprocal) & (self.reciprocal != 0)
        return ~jnp.all(sound & jnp.isfinite(self.first + self.second + self.multiplier), axis=0)


def factor(lower: ArrayLike, diagonal: ArrayLike, upper: ArrayLike) -> Factors:
    """Factor the matrices whose row i is lower[i] x[i−1] + diagonal[i] x[i] + upper[i] x[i+1].

    The three broadcast to (n, ...); lower[0] and upper[n − 1] lie outside and are ignored.
    """
    dtype = jnp.result_type(lower, diagonal, upper, float)
    lower, diagonal, upper = (b.astype(dtype) for b in jnp.broadcast_arrays(lower, diagonal, upper))
    upper = upper.at[-1].set(0)

    def eliminate(held: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, Factors]:
        kept = (*held, jnp.zeros_like(held[0]))
        swapped = jnp.abs(row[0]) > jnp.abs(kept[0])
        pivot = [jnp.where(swapped, new, old) for new, old in zip(row, kept, strict=True)]
        other = [jnp.where(swapped, old, new) for new, old in zip(row, kept, strict=True)]
        reciprocal = 1 / pivot[0]
        multiplier = other[0] / pivot[0]
        left = (other[1] - multiplier * pivot[1], other[2] - multiplier * pivot[2])
        scaled = (pivot[1] * reciprocal, pivot[2] * reciprocal)
        return left, Factors(swapped, multiplier, reciprocal, *scaled)

    rows = tuple(_next_rows(band) for band in (lower, diagonal, upper))
    return jax.lax.scan(eliminate, (diagonal[0], upper[0]), rows)[1]


def solve(factors: Factors, rhs: ArrayLike) -> Array:
    """x with A x = rhs (n, ...). Factors of one line, (n,) or (n, 1), serve many right sides."""
    rhs = jnp.asarray(rhs)
    count = factors.first.shape[0]
    if rhs.shape[:1] != (count,):
        raise ValueError(f"the matrix has {count} rows, but the right side has shape {rhs.shape}")
    shape = (count, *jnp.broadcast_shapes(factors.first.shape[1:], rhs.shape[1:]))
    rhs = jnp.expand_dims(rhs, range(1, 1 + len(shape) - rhs.ndim))
    rhs = jnp.broadcast_to(rhs, shape).astype(jnp.result_type(rhs, factors.first))

    # Both sweeps work in one array, in place: stacking their rows anew takes a fifth longer.
    def forward(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (held, work), new, row = carry, _row(rhs, i + 1), _row(factors, i)
        pivot, other = jnp.where(row.swapped, new, held), jnp.where(row.swapped, held, new)
        return _stored(other - row.multiplier * pivot, work, i + 1)

    def backward(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (after, work), i = carry, count - 1 - k
        row = _row(factors, i)
        pivot = jnp.where(row.swapped, _row(rhs, i + 1), _row(work, i))
        x = row.reciprocal * pivot - row.second * _row(work, i + 2) - row.first * after
        return _stored(x, work, i)

    last, work = jax.lax.fori_loop(0, count - 1, forward, (rhs[0], rhs))
    return jax.lax.fori_loop(0, count, backward, (last, work))[1]


def _row(arrays: Any, i: Array) -> Any:
    """Row i of each array. Past the end it is the last row, to which the factors give weight 0."""
    index = functools.partial(jax.lax.dynamic_index_in_dim, allow_negative_indices=False)
    return jax.tree.map(lambda array: index(array, i, keepdims=False), arrays)


def _stored(row: Array, work: Array, i: Array) -> tuple[Array, Array]:
    """The row, and the array with it as row i."""
    return row, jax.lax.dynamic_update_index_in_dim(work, row, i, 0, allow_negative_indices=False)


def _next_rows(values: Array) -> Array:
    """Row i + 1 in place of row i, and zeros below the last."""
    return jnp.concatenate([values[1:], jnp.zeros_like(values[:1])])
