"""Three-point differences on non-uniform meshes, and Laplace's operator in (η, ξ) by them.

ξ is θ in polar coordinates, and τ in parabolic ones.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array


class Weights(NamedTuple):
    """The weights of the node below, the node itself and the node above, each of shape (n − 2,)."""

    below: Array
    centre: Array
    above: Array


def first_difference(nodes: Array) -> Weights:
    """Weights of d/dx at the interior nodes of a mesh (n,), exact for a parabola."""
    back, ahead = nodes[1:-1] - nodes[:-2], nodes[2:] - nodes[1:-1]
    below, above = -ahead / (back * (back + ahead)), back / (ahead * (back + ahead))
    return Weights(below, -below - above, above)


def second_difference(nodes: Array) -> Weights:
    """Weights of d²/dx² at the interior nodes of a mesh (n,), exact for a parabola."""
    back, ahead = nodes[1:-1] - nodes[:-2], nodes[2:] - nodes[1:-1]
    below, above = 2 / (back * (back + ahead)), 2 / (ahead * (back + ahead))
    return Weights(below, -below - above, above)


def difference(weights: Weights, values: Array, axis: int = 0) -> Array:
    """Apply the weights along an axis, which loses its two end nodes.

    Neighbours are subtracted first, so a constant gives exactly 0 on the finest spacing.
    """
    count = values.shape[axis]
    below, centre, above = (
        jax.lax.slice_in_dim(values, start, start + count - 2, axis=axis) for start in range(3)
    )
    others = [other for other in range(values.ndim) if other != axis % values.ndim]
    low, high = (jnp.expand_dims(weight, others) for weight in (weights.below, weights.above))
    return low * (below - centre) + high * (above - centre)


def end_slope(nodes: Array, values: Array) -> Array:
    """d/dx at nodes[0] from the first three nodes, along axis 0 of the values."""
    near, far = nodes[1] - nodes[0], nodes[2] - nodes[0]
    rise_near, rise_far = values[1] - values[0], values[2] - values[0]
    return (rise_near * far / near - rise_far * near / far) / (far - near)


class Coefficients(NamedTuple):
    """along ψ_ξξ + across ψ_ηη + mixed ψ_ηξ + drift ψ_η; each broadcasts to (M − 2, N − 2)."""

    along: Array
    across: Array
    mixed: Array
    drift: Array


def apply_operator(
    operator: Coefficients, eta: Array, xi: Array, psi: Array, mixing: Weights | None = None
) -> Array:
    """The nine-point operator on ψ (M, N), at the interior nodes (M − 2, N − 2).

    `mixing` replaces the weights of d/dξ in the mixed term.
    """
    mixing = first_difference(xi) if mixing is None else mixing
    psi_eta = difference(first_difference(eta), psi, axis=0)
    return (
        operator.along * difference(second_difference(xi), psi[1:-1], axis=1)
        + operator.across * difference(second_difference(eta), psi[:, 1:-1], axis=0)
        + operator.mixed * difference(mixing, psi_eta, axis=1)
        + operator.drift * psi_eta[:, 1:-1]
    )
