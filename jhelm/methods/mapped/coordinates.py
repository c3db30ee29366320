"""The paper's two sets of coordinates, each scaled so that the boundary is a coordinate line.

The parabolic ones are x = (τ² − ν²)/2 and y = ντ about a focus, with η = ν − S(τ).
The body and its free line are ν = S(τ). The paper calls ν σ, which here is the cavitation number.

The polar ones have η = r/R(θ).
θ runs from the rear of the body. The kernels use ln η and L = ln R, in which the map is conformal
but for a shear, just as the parabolic one is. So `parabolic_operator` serves both, with L for S.
"""

import jax.numpy as jnp
from jaxtyping import Array

from .differences import (
    Coefficients,
    Weights,
    apply_operator,
    difference,
    first_difference,
    second_difference,
)


def to_parabolic(x: Array, y: Array) -> tuple[Array, Array]:
    """(τ, ν) of points with y ≥ 0, measured from the focus: τ² = r + x, ν² = r − x."""
    # The larger of the two has no cancellation, and y = ντ gives the other.
    behind = x >= 0
    larger = jnp.sqrt(jnp.sqrt(x**2 + y**2) + jnp.where(behind, x, -x))
    return jnp.where(behind, larger, y / larger), jnp.where(behind, y / larger, larger)


def from_parabolic(tau: Array, nu: Array) -> tuple[Array, Array]:
    """(x, y) from the focus."""
    return (tau**2 - nu**2) / 2, nu * tau


def to_elliptic(x: Array, y: Array, closure: Array) -> tuple[Array, Array]:
    """(τ, ν) of points with y ≥ 0, where x + iy = (1 − cos ε(τ + iν))/ε² and ε is the `closure`.

    These become parabolic as ε falls to 0. Their second focus is at x = 2/ε², where τ = π/ε.
    """
    span, near = 2 / closure**2, jnp.sqrt(x**2 + y**2)
    surplus = near + (near**2 - 2 * span * x) / (jnp.sqrt((x - span) ** 2 + y**2) + span)
    nu = 2 * jnp.arcsinh(jnp.sqrt(surplus / (2 * span)))
    return jnp.arctan2(y / jnp.sinh(nu), (span / 2 - x) / jnp.cosh(nu)) / closure, nu / closure


def from_elliptic(tau: Array, nu: Array, closure: Array) -> tuple[Array, Array]:
    """(x, y) from the first focus."""
    a, b = closure * tau, closure * nu
    x = 2 * (jnp.sin(a / 2) ** 2 * jnp.cosh(b) - jnp.sinh(b / 2) ** 2)
    return x / closure**2, jnp.sin(a) * jnp.sinh(b) / closure**2


def map_rate(tau: Array, nu: Array, closure: Array | None) -> tuple[Array, Array]:
    """(∂x/∂τ, ∂y/∂τ) in elliptic coordinates or, with no `closure`, in parabolic ones."""
    if closure is None:
        return tau, nu
    a, b = closure * tau, closure * nu
    return jnp.sin(a) * jnp.cosh(b) / closure, jnp.cos(a) * jnp.sinh(b) / closure


def parabolic_operator(tau: Array, shape: Array) -> Coefficients:
    """ψ_ττ + (1 + S′²) ψ_ηη − 2S′ ψ_ητ − S″ ψ_η for a shape S (N,) on the nodes τ (N,).

    S takes the same differences as ψ will, which makes ψ = ν an exact discrete solution.
    """
    slope = difference(first_difference(tau), shape)
    bend = difference(second_difference(tau), shape)
    return Coefficients(along=jnp.ones(()), across=1 + slope**2, mixed=-2 * slope, drift=-bend)


def quadratic_operator(tau: Array, shape: Array) -> tuple[Coefficients, Weights]:
    """The same operator, and the weights in ξ of its mixed term, with S′ taken one-sidedly.

    That makes every quadratic in ν and τ exact, the free stream ντ among them, where a central S′
    is exact for ν alone. The mixed term is −2(S′₊ Δ₊ψ_η + S′₋ Δ₋ψ_η)/(Δ₊τ + Δ₋τ).
    """
    bend, rise = second_difference(tau), jnp.diff(shape)
    below, above = -bend.below * rise[:-1], bend.above * rise[1:]
    across = 1 + (above * rise[1:] - below * rise[:-1]) / 2
    operator = parabolic_operator(tau, shape)._replace(across=across, mixed=-jnp.ones(()))
    return operator, Weights(below, -below - above, above)


def parabolic_laplacian(eta: Array, tau: Array, shape: Array, psi: Array) -> Array:
    """`quadratic_operator` on ψ (M, N)."""
    operator, mixing = quadratic_operator(tau, shape)
    return apply_operator(operator, eta, tau, psi, mixing)


def wall_speed(tau: Array, shape: Array, slope: Array, psi_eta: Array) -> Array:
    """|v| = ψ_η √((1 + S′²)/(S² + τ²)) on the boundary, where the pressure is q = 1 − |v|²."""
    return psi_eta * jnp.sqrt((1 + slope**2) / (shape**2 + tau**2))


def from_polar(radius: Array, theta: Array) -> tuple[Array, Array]:
    """(x, y) from the pole."""
    return radius * jnp.cos(theta), radius * jnp.sin(theta)


def polar_to_parabolic(radius: Array, theta: Array) -> tuple[Array, Array]:
    """(τ, ν) = √(2r) (cos ½θ, sin ½θ), with the focus on the pole."""
    return from_polar(jnp.sqrt(2 * radius), theta / 2)


def parabolic_to_polar(tau: Array, nu: Array) -> tuple[Array, Array]:
    """(r, θ), with the pole on the focus."""
    return (tau**2 + nu**2) / 2, 2 * jnp.arctan2(nu, tau)


def polar_wall_speed(log_radius: Array, slope: Array, psi_s: Array) -> Array:
    """|v| = ψ_s √(1 + L′²) / R on the boundary."""
    return psi_s * jnp.sqrt(1 + slope**2) * jnp.exp(-log_radius)
