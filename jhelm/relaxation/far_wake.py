"""A step from thin-body theory, which moves a far wake that the march is too slow to move.

The march corrects a slope in proportion to the wake's thickness y. A thin wake that starts at
τ = τ_c gets rid of the pressure q on it by the change

    δy(a) = (1/π) ∫ ln|(a + a′)/(a − a′)| (q/2) a′ da′,    a = √(τ² − τ_c²).
"""

import jax
import jax.numpy as jnp
from jax.scipy.special import xlogy
from jaxtyping import Array

from jhelm.mapped.system import Grid
from jhelm.platforms import Kernels, by_platform

_START = 1.6  # τ_c, behind the body's tail at √2: started at the detachment point, it can blow up
_PACE = 4.0  # the share of δy that an iteration takes, over ω
_MOST_GROWTH = 0.3


def influence(grid: Grid) -> Array:
    """δS at each node (columns) for a unit q around each node (rows): (N, N)."""
    tau, real = grid.xi, jnp.arange(grid.xi.size) < grid.along
    ends = jnp.minimum(
        jnp.concatenate([tau[:1], (tau[1:] + tau[:-1]) / 2, tau[-1:]]), tau[grid.along - 1]
    )
    a, s = (jnp.sqrt(jnp.maximum(t**2 - _START**2, 0.0)) for t in (tau, ends[:, None]))
    # A primitive of s ln|(a + s)/(a − s)|.
    primitive = a * s + (xlogy(s**2 - a**2, a + s) - xlogy(s**2 - a**2, jnp.abs(a - s))) / 2
    return jnp.where(real, jnp.diff(primitive, axis=0), 0.0) / (2 * jnp.pi * jnp.maximum(tau, 1.0))


def growth(weights: Array, shape: Array, pressure: Array, omega: Array, kernels: Kernels) -> Array:
    """The relaxed δy/y (N,) for q (N,) on the boundary S (N,)."""

    def add(total: Array, row: tuple[Array, Array]) -> tuple[Array, None]:
        return total + row[0] * row[1], None

    # A CPU sums row by row, to stay in its kernel.
    step = by_platform(
        kernels,
        cpu=lambda: jax.lax.scan(add, jnp.zeros_like(pressure), (weights, pressure))[0],
        gpu=lambda: pressure @ weights,
    )
    return jnp.clip(_PACE * omega * step / shape, -_MOST_GROWTH, _MOST_GROWTH)
