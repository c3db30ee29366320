"""Tridiagonal systems by Gaussian elimination with partial pivoting ("non-monotonous progonka").

Rows run along axis 0. Any further axes hold independent lines, which are eliminated side by side.
"""

from typing import NamedTuple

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
    lines = jnp.broadcast_shapes(factors.first.shape[1:], rhs.shape[1:])
    rhs = rhs.astype(jnp.result_type(rhs, factors.first))

    def forward(held: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
        swapped, multiplier, new = row
        pivot = jnp.where(swapped, new, held)
        return jnp.where(swapped, held, new) - multiplier * pivot, pivot

    def backward(after: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, Array]:
        reciprocal, first, second, value = row
        x = reciprocal * value - second * after[1] - first * after[0]
        return (x, after[0]), x

    rows = (factors.swapped, factors.multiplier, _next_rows(rhs))
    reduced = jax.lax.scan(forward, jnp.broadcast_to(rhs[0], lines), rows)[1]
    zero = jnp.zeros(lines, rhs.dtype)
    upper = (factors.reciprocal, factors.first, factors.second, reduced)
    return jax.lax.scan(backward, (zero, zero), upper, reverse=True)[1]


def _next_rows(values: Array) -> Array:
    """Row i + 1 in place of row i, and zeros below the last."""
    return jnp.concatenate([values[1:], jnp.zeros_like(values[:1])])
