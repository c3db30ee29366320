"""Polar coordinates scaled by the shape function, η = r / R(θ), and their link to parabolic ones.

θ runs from the rear of the body. The kernels use ln η and L = ln R, in which the map is conformal
but for a shear, just as the parabolic one is. So `parabolic_operator` serves both, with L for S.
"""

import jax.numpy as jnp
from jaxtyping import Array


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
