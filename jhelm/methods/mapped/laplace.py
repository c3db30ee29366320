"""Laplace's equation in the scaled coordinates (η, ξ), where ξ is θ or τ."""

from typing import NamedTuple

from jaxtyping import Array

from jhelm.methods.mapped.differences import (
    Weights,
    difference,
    first_difference,
    second_difference,
)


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
