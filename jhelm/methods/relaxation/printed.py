"""The parts of the scheme that `as_printed` takes from the paper in place of ours."""

import math

import jax.numpy as jnp

from jhelm.arrays import Array, ArrayLike, Kernels
from jhelm.methods.mapped.differences import Coefficients, Weights, difference, first_difference
from jhelm.methods.mapped.meshes import padding
from jhelm.methods.mapped.system import Grid, System, assemble
from .free_line import Detachment, radicand, running
from .plane import BoundaryNodes, Plane, far_stream, slope_along

_LONGEST_STEP = 0.5  # the k of the march's factor (1 + k)/(1 − k), which has a pole at 1


def with_tau_mesh(grid: Grid, tau_inf: ArrayLike) -> Grid:
    """The grid with the paper's τ: a third of the cells even over the body, the rest geometric.

    As printed, the geometric part starts again from τ = 1. Here it goes on from the even part.
    """
    cells = grid.along - 1
    node, even = jnp.minimum(jnp.arange(grid.xi.size), cells), cells // 3
    tau = jnp.minimum(node, even) * 3 * math.sqrt(2) / cells
    tau *= (tau_inf / tau[even]) ** (jnp.maximum(node - even, 0) / (cells - even))
    return grid._replace(xi=tau + padding(node.size, grid.along))


def laplace_system(plane: Plane) -> System:
    """Laplace's equation in divergence form, (aψ_η)_η + ψ_ξξ − (cψ_ξ)_η − (cψ_η)_ξ with c = S′."""
    grid = plane.grid
    slope = slope_along(grid.xi, plane.shape)[jnp.minimum(jnp.arange(grid.xi.size), grid.along - 2)]
    weights, here = first_difference(grid.xi), slope[1:-1]
    below, above = weights.below * (here + slope[:-2]), weights.above * (here + slope[2:])
    operator = Coefficients(jnp.ones(()), 1 + here**2, -jnp.ones(()), -difference(weights, slope))
    mixing = Weights(below, -below - above, above)
    system = assemble(grid, operator, -far_stream(plane), 0.0, mixing)
    # The paper's second half step holds only (aψ_η)_η, so the term in ψ_η joins the mixed ones.
    drift = system.operator.drift
    return system._replace(
        operator=system.operator._replace(drift=0 * drift),
        d_xi=system.d_xi._replace(centre=system.d_xi.centre - drift),
    )


def find_detachment(wall: BoundaryNodes) -> Detachment:
    """The first node from the rear at which Q < 1, and θ* by linear interpolation of q."""
    index = jnp.arange(wall.theta.size)
    node = jnp.max(jnp.where(radicand(wall) < 0, index, 0))
    wetted, free = (1 - wall.speed[j] ** 2 for j in (node, node + 1))
    # The free node may have q < 0 as well, which would put θ* outside the cell.
    share = jnp.clip(wetted / (wetted - free), 0.0, 1.0)
    return Detachment(node, wall.theta[node] + share * (wall.theta[node + 1] - wall.theta[node]))


def march_free_line(
    wall: BoundaryNodes, detachment: Detachment, polar: Array, kernels: Kernels
) -> Array:
    """ln R̂ (N,) by the trapezoidal rule for dR̂ = −R̂ √(Q − 1) dθ, with Q averaged over each step."""
    free = jnp.arange(wall.theta.size) > detachment.node
    # The nodes on the body stand at θ*, where Q = 1.
    theta = jnp.where(free, wall.theta, detachment.theta)
    demand = jnp.where(free, radicand(wall), 0.0)
    half = -jnp.diff(theta) / 2 * jnp.sqrt(jnp.maximum((demand[1:] + demand[:-1]) / 2, 0.0))
    steps = 2 * jnp.arctanh(jnp.minimum(half, _LONGEST_STEP))
    return running(jnp.add, jnp.pad(steps, (1, 0)), kernels)
