"""Interpolation of high order that does not ring at a kink or a singular end."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

_DEGREE = 4


def interpolate(knots: Array, values: Array, places: Array, pieces: Array) -> Array:
    """The values (n,) at places (m, n − 1), of which each column lies between two knots (n,).

    This is Newton's form with an essentially non-oscillatory stencil: each interval's grows
    towards the side whose divided difference is the smaller, among the intervals that have the
    same number in `pieces` (n − 1,).
    """
    start = np.arange(knots.size - 1)

    def raise_degree(degree: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        result, product, differences, first = state
        allowed = (start + degree < knots.size) & (jnp.roll(pieces, 1 - degree) == pieces)
        width = jnp.where(allowed, (jnp.roll(knots, -degree) - knots)[:-1], jnp.inf)
        differences = jnp.diff(differences, append=0.0) / width
        roughness = jnp.append(jnp.inf, jnp.where(allowed, jnp.abs(differences), jnp.inf))
        backwards = roughness[first] < roughness[first + 1]
        first -= backwards
        newest = knots[jnp.where(backwards, first, first + degree)]
        return (
            result + differences[first] * product,
            product * (places - newest),
            differences,
            first,
        )

    slopes, offsets = jnp.diff(values) / jnp.diff(knots), places - knots[:-1]
    line = values[:-1] + slopes * offsets, offsets * (places - knots[1:]), slopes, start
    return jax.lax.fori_loop(2, _DEGREE + 1, raise_degree, line)[0]
