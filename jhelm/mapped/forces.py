"""The force on the body, from the pressure on its wall."""

import jax.numpy as jnp
from jaxtyping import Array


def drag_coefficient(y: Array, pressure: Array, half_width: Array) -> Array:
    """C_x = ∫ q dy / (H/2) over the wetted upper half, by the trapezoidal rule on nodes (n,)."""
    return jnp.trapezoid(pressure, y) / half_width
