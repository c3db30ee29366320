"""Choices among arrays, and among whole trees of them."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


def either(condition: ArrayLike, chosen: Any, other: Any) -> Any:
    """The first tree if the condition holds, and else the second."""
    return jax.tree.map(lambda *pair: jnp.where(condition, *pair), chosen, other)


def greatest(values: Array) -> Array:
    """The greatest of some values (n,), whose derivative is the mean of those that tie for it.

    `max` finds its derivative by looking for its result among the values again. Where XLA computes
    them twice and rounds them differently, it finds none, and divides by 0.
    """
    place, fixed = jnp.argmax(values), jax.lax.stop_gradient(values)
    ties = (fixed >= fixed[place] - 1e-14 * jnp.abs(fixed[place])) | (
        jnp.arange(fixed.size) == place
    )
    return jnp.sum(jnp.where(ties, values, 0.0)) / jnp.sum(ties)


def least(values: Array) -> Array:
    """The least of some values (n,), as for `greatest`."""
    return -greatest(-values)


def zeros_in(shapes: Any) -> Any:
    """A tree of zeros in the shapes that `jax.eval_shape` has given."""
    return jax.tree.map(lambda like: jnp.zeros(like.shape, like.dtype), shapes)
