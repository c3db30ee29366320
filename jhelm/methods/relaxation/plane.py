"""The mapped plane in either stage, and what the stream function says about its boundary.

The iteration always runs about the unit circle. An ellipse is its image under Joukowski's map
z = ζ + m/ζ, which keeps Laplace's equation and only rescales the speed.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jhelm.geometry.shapes import Ellipse
from jhelm.methods.mapped.coordinates import (
    parabolic_operator,
    parabolic_to_polar,
    polar_wall_speed,
    wall_speed,
)
from jhelm.methods.mapped.differences import difference, first_difference
from jhelm.methods.mapped.meshes import eta_mesh, padding, tau_mesh, theta_mesh
from jhelm.methods.mapped.system import Grid, System, assemble, wall_derivative


class Plane(NamedTuple):
    """A grid and its boundary `shape` (N,): ln R on ξ = π − θ if `polar`, else S on ξ = τ.

    `far` is the S∞ of an open wake, whose stream far away is ψ = (ν − S∞)τ.
    """

    grid: Grid
    shape: Array
    far: Array | float = 0.0

    @property
    def polar(self) -> Array:
        return ~self.grid.open_end


class BoundaryNodes(NamedTuple):
    """The boundary's nodes (N,) from the nose, in polar coordinates, and the speed at them.

    `run` is −ln θ, along which the free line is marched, and `growth` is d ln R / d run.
    """

    theta: Array
    log_radius: Array
    run: Array
    growth: Array
    speed: Array


def polar_grid(shape: tuple[int, int], mesh: Array, eta_inf: ArrayLike) -> Grid:
    """The grid in (ln η, π − θ), for a real mesh (2,) padded to a shape."""
    eta = eta_mesh(shape[0], mesh[0], jnp.log(eta_inf), _wall_layer(mesh))
    return Grid(eta, theta_mesh(shape[1], mesh[1]), mesh[0], mesh[1], jnp.array(False))


def parabolic_grid(
    shape: tuple[int, int],
    mesh: Array,
    eta_inf: ArrayLike,
    tau_inf: ArrayLike,
    thin: ArrayLike = 1.0,
) -> Grid:
    """The grid in (η, τ), for a real mesh (2,) padded to a shape. `thin` scales the wall cells."""
    layer = _wall_layer(mesh)
    # A farther boundary than the paper's should stretch the outer cells, not those on the wall.
    layer *= thin * jnp.arcsinh(10 / layer) / jnp.arcsinh(eta_inf / layer)
    eta = eta_mesh(shape[0], mesh[0], eta_inf, layer)
    return Grid(eta, tau_mesh(shape[1], mesh[1], tau_inf), mesh[0], mesh[1], jnp.array(True))


def _wall_layer(mesh: Array) -> Array:
    """Keeps the wall's cells about square: much thinner ones make the fixed-Δt iteration rough."""
    return 0.9 * mesh[0] / mesh[1]


def polar_position(plane: Plane, eta: ArrayLike = 0.0) -> tuple[Array, Array]:
    """(r, θ) of the nodes at a scaled distance from the wall: 0, or a column (M, 1)."""
    across, xi = plane.shape + eta, plane.grid.xi
    radius, theta = parabolic_to_polar(xi, across)
    return (
        jnp.where(plane.polar, jnp.exp(jnp.where(plane.polar, across, 0.0)), radius),
        jnp.where(plane.polar, jnp.maximum(jnp.pi - xi, 0.0), theta),
    )


def far_stream(plane: Plane, eta: ArrayLike = 0.0) -> Array:
    """The ψ that ψ̄ leaves out, y − S∞τ, at the nodes of `polar_position`."""
    radius, theta = polar_position(plane, eta)
    return radius * jnp.sin(theta) - plane.far * plane.grid.xi


def slope_along(nodes: Array, values: Array) -> Array:
    """The central differences (N,) of values at nodes, and 0 at both ends."""
    return jnp.pad(difference(first_difference(nodes), values), 1)


def laplace_system(plane: Plane, outer: ArrayLike = 0.0) -> System:
    """Laplace's equation for ψ̄, with ψ = 0 on the wall and ψ̄ = `outer` at η∞."""
    operator = parabolic_operator(plane.grid.xi, plane.shape)
    return assemble(plane.grid, operator, -far_stream(plane), outer)


def read_wall(plane: Plane, inner: Array, flattening: Array) -> BoundaryNodes:
    """The boundary and its physical speed, for ψ̄ (N, M) and Joukowski's m = `flattening`."""
    grid, shape, _ = plane
    node = jnp.arange(grid.xi.size)
    radius, theta = polar_position(plane)
    # The polar mesh ends on the axis, where ln θ has no value: stand half a cell short of it.
    theta = jnp.where(plane.polar, jnp.maximum(theta, theta[grid.along - 2] / 2), theta)
    theta = theta[jnp.minimum(node, grid.along - 1)]
    log_radius, run = jnp.log(radius), padding(node.size, grid.along) - jnp.log(theta)
    height, slope = far_stream(plane), slope_along(grid.xi, shape)
    psi_eta = wall_derivative(grid, inner, -height) + jnp.where(plane.polar, height, grid.xi)
    speed = jnp.where(
        plane.polar,
        polar_wall_speed(shape, slope, psi_eta),
        wall_speed(grid.xi, shape + plane.polar, slope, psi_eta),
    )
    speed /= magnification(radius, theta, flattening)
    # The last node has no central difference, and takes after its neighbour.
    inside = jnp.minimum(node, grid.along - 2)
    growth = slope_along(run, log_radius)
    return BoundaryNodes(theta, log_radius, run, growth[inside], speed[inside])


def flattening_of(body: Ellipse) -> Array:
    """Joukowski's m = (a − b)/(a + b)."""
    return (body.a - body.b) / (body.a + body.b)


def magnification(radius: Array, theta: Array, flattening: Array) -> Array:
    """|dz/dζ| = |1 − m/ζ²| at ζ = r exp(iθ)."""
    ratio = flattening / radius**2
    return jnp.sqrt(1 - 2 * ratio * jnp.cos(2 * theta) + ratio**2)


def physical_position(radius: ArrayLike, theta: Array, flattening: Array) -> tuple[Array, Array]:
    """(x, y) of z = ζ + m/ζ, in units of the body's half-width 1 − m."""
    x = (radius + flattening / radius) * jnp.cos(theta)
    y = (radius - flattening / radius) * jnp.sin(theta)
    return x / (1 - flattening), y / (1 - flattening)


def normal_angle(theta: Array, flattening: Array) -> Array:
    """The body's normal at θ, in degrees from upstream."""
    normal = jnp.arctan2((1 + flattening) * jnp.sin(theta), (1 - flattening) * jnp.cos(theta))
    return 180.0 - jnp.degrees(normal)


def theta_of_normal(angle: Array, flattening: Array) -> Array:
    """The θ at which the body's normal is this many degrees from upstream."""
    normal = jnp.radians(180.0 - angle)
    return jnp.arctan2((1 - flattening) * jnp.sin(normal), (1 + flattening) * jnp.cos(normal))
