"""Tridiagonal systems by Gaussian elimination with partial pivoting ("non-monotonous progonka").

Rows run along axis 0. Any further axes hold independent lines, which are eliminated side by side
in a scan over the rows.

`factor` and `solve` take LAPACK's pivots. `prepare`, `solve_prepared` and `add_solution` serve the
splitting step, whose matrices seldom need a row swapped. If one does, they use the first two.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

_MOST_FIRST = 2.0  # U's upper diagonal over its pivots, which diagonal dominance keeps within 1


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


class Prepared(NamedTuple):
    """A matrix, the reciprocals of its pivots with no row swapped, and whether those are `safe`.

    `first` is U's upper diagonal over the pivots, or zero if the pivots are not safe.
    """

    lower: Array
    diagonal: Array
    upper: Array
    reciprocal: Array
    first: Array
    safe: Array


def prepare(lower: Array, diagonal: Array, upper: Array) -> Prepared:
    """Factor with no row swapped. The bands have one shape, and zeros outside the matrix.

    While `first` is small, each row of |L| |U| is at most a few times that row of |A|, so the
    backward error is a few roundings. If one line breaks the bound, all the lines are pivoted.
    """

    def eliminate(carry: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, Array]:
        (first, largest), (below, centre, above) = carry, row
        reciprocal = 1 / (centre - below * first)
        first = above * reciprocal
        return (first, _larger_size(largest, first)), reciprocal

    bands, zeros = (lower, diagonal, upper), jnp.zeros_like(diagonal[0])
    (_, largest), reciprocal = jax.lax.scan(eliminate, (zeros, zeros), bands)
    safe = jnp.all(largest <= _MOST_FIRST)
    return Prepared(*bands, reciprocal, jnp.where(safe, upper * reciprocal, 0.0), safe)


def solve_prepared(matrix: Prepared, rhs: Array, scale: Array) -> Array:
    """x with A x = scale · rhs (n, lines)."""

    def backward(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (after, work), i = carry, len(rhs) - 1 - k
        return _stored(scale * _row(work, i) - _row(matrix.first, i) * after, work, i)

    start = jnp.zeros_like(rhs[0]), _eliminated(matrix, rhs)
    return jax.lax.fori_loop(0, len(rhs), backward, start)[1]


def add_solution(matrix: Prepared, rhs: Array, total: Array) -> tuple[Array, Array]:
    """`total` with xᵀ added inside its border, and each line's max |x|, for A x = rhs (n, lines).

    Each row of x goes straight into its column of `total` (lines + 2, n + 2), which saves the
    passes that would store it, transpose it and measure it.
    """
    eliminated, zeros = _eliminated(matrix, rhs), jnp.zeros_like(rhs[0])

    def backward(k: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        (after, total, largest), i = carry, len(rhs) - 1 - k
        x = _row(eliminated, i) - _row(matrix.first, i) * after
        column = jax.lax.dynamic_slice(total, (1, i + 1), (x.size, 1), allow_negative_indices=False)
        total = jax.lax.dynamic_update_slice(
            total, column + x[:, None], (1, i + 1), allow_negative_indices=False
        )
        return x, total, _larger_size(largest, x)

    return jax.lax.fori_loop(0, len(rhs), backward, (zeros, total, zeros))[1:]


def _eliminated(matrix: Prepared, rhs: Array) -> Array:
    """y with x[i] = y[i] − first[i] x[i+1]: the forward sweep, or x itself if that is not safe.

    The backward sweep thus stays out of the conditional, which would copy its result twice.
    """

    def forward(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (before, work), (lower, reciprocal) = carry, _row((matrix.lower, matrix.reciprocal), i)
        # With the reciprocal factored out, XLA would copy the whole of `work` for every row.
        return _stored(reciprocal * _row(work, i) - reciprocal * lower * before, work, i)

    # Pivoting is rare, and one line at a time compiles much sooner than all of them side by side.
    def pivot_line(line: Array, work: Array) -> Array:
        arrays = matrix.lower, matrix.diagonal, matrix.upper, work
        *bands, right = (array[:, line] if array.ndim == 2 else array for array in arrays)
        return jax.lax.dynamic_update_index_in_dim(work, solve(factor(*bands), right), line, 1)

    return jax.lax.cond(
        matrix.safe,
        lambda: jax.lax.fori_loop(0, len(rhs), forward, (jnp.zeros_like(rhs[0]), rhs))[1],
        lambda: jax.lax.fori_loop(0, rhs.shape[1], pivot_line, rhs),
    )


def _larger_size(largest: Array, row: Array) -> Array:
    """The running maximum of |row| in a recurrence, where a NaN passes on to every later row.

    `jnp.maximum` would test for NaN itself, and take a CPU about three times the instructions.
    """
    return jnp.where(abs(largest) > abs(row), abs(largest), abs(row))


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
