"""A step from thin-body theory, which moves a far wake that the march is too slow to move.

The march corrects a slope in proportion to the wake's thickness y. A thin wake that starts at
τ = τ_c gets rid of the pressure q on it by the change

    δy(a) = (1/π) ∫ ln|(a + a′)/(a − a′)| (q/2) a′ da′,    a = √(τ² − τ_c²).

An open wake may also widen by any multiple of a. Taking 2a/a′ from the logarithm picks the multiple
with which it still leaves along the body's tangent.
"""

import jax
import jax.numpy as jnp
from jax.scipy.special import xlogy

from jhelm.arrays import Array, ArrayLike, Kernels, by_platform, matmul
from jhelm.methods.mapped.system import Grid

BEHIND_BODY = 1.6
"""A τ_c behind the body's tail at √2, which leaves the near wake to the paper's march."""


def influence(grid: Grid, start: ArrayLike = BEHIND_BODY, widening: bool = False) -> Array:
    """δS at each node (columns) for a unit q around each node (rows): (N, N).

    The wake starts at τ_c = `start`, and is open if `widening`. The matrix only steers the
    iteration, so it has no derivative.
    """
    tau, start = jax.lax.stop_gradient((grid.xi, start))
    ends = jnp.concatenate([tau[:1], (tau[1:] + tau[:-1]) / 2, tau[-1:]])
    ends = jnp.minimum(ends, tau[grid.along - 1])
    a, s = (jnp.sqrt(jnp.maximum((t - start) * (t + start), 0.0)) for t in (tau, ends[:, None]))
    # A primitive of s ln|(a + s)/(a − s)|, less 2a if the wake widens.
    ratio = (a + s) / jnp.maximum(jnp.abs(a - s), 1e-100)
    primitive = (-a if widening else a) * s + xlogy((s - a) * (s + a), ratio) / 2
    weights = jnp.diff(primitive, axis=0) / (2 * jnp.pi * jnp.maximum(tau, start))
    return jnp.where(jnp.arange(tau.size) < grid.along, weights, 0.0)


def step(weights: Array, pressure: Array, kernels: Kernels) -> Array:
    """δS (N,) for q (N,) on the boundary."""

    def add(total: Array, row: tuple[Array, Array]) -> tuple[Array, None]:
        return total + row[0] * row[1], None

    # A CPU sums row by row, to stay in its kernel.
    return by_platform(
        kernels,
        cpu=lambda: jax.lax.scan(add, jnp.zeros_like(pressure), (weights, pressure))[0],
        gpu=lambda: matmul(pressure, weights),
    )
