"""The curves, the field, the angle and the drag of a `Flow`, from the plane of the iteration.

A converged boundary's angle and drag leave out the cell that holds the singularity.
The sliding point is half a cell out, by an amount that depends on where it falls in its cell. The
free line a few cells on is not. It leaves the circle as ln R ∝ (θ* − θ)^(3/2), so θ is a smooth
function of z = (ln R)^(2/3), and θ* is its value at z = 0.
"""

import jax
import jax.numpy as jnp

from jhelm.arrays import Array, ArrayLike, matmul
from jhelm.flow import Field, FreeLine, Surface
from jhelm.methods.mapped.coordinates import parabolic_to_polar
from jhelm.methods.mapped.system import with_boundaries
from .free_line import Detachment, body_pressure, drag_coefficient
from .plane import BoundaryNodes, Plane, far_stream, physical_position, polar_position

_REACH = 0.465  # in ln R, on the circle; a thinner body's wake lies closer to it, in proportion


def wetted_surface(
    wall: BoundaryNodes, detachment: Detachment, flattening: Array, size: Array
) -> Surface:
    """The body from the nose to the detachment point, for a half-width of `size`."""
    theta, pressure = (_fill(v, 0, detachment.node + 1) for v in body_pressure(wall, detachment))
    x, y = physical_position(1.0, theta, flattening)
    return Surface(size * x, size * y.at[0].set(0.0), pressure)


def detached_line(
    wall: BoundaryNodes, detachment: Detachment, count: Array, flattening: Array, size: Array
) -> FreeLine:
    """The free line from the detachment point to the last of `count` nodes."""
    free = jnp.arange(wall.theta.size) > detachment.node
    log_radius = jnp.where(free, wall.log_radius, 0.0)
    log_theta = jnp.log(jnp.where(free, wall.theta, detachment.theta))
    radius, theta = (jnp.exp(_fill(v, detachment.node, count - 1)) for v in (log_radius, log_theta))
    x, y = physical_position(radius, theta, flattening)
    return FreeLine(size * x, size * y)


def open_line(plane: Plane, first: Array, flattening: Array, size: Array) -> FreeLine:
    """The free line of an open wake, from the node `first` on the detachment point."""
    tau, shape = (_fill(v, first, plane.grid.along - 1) for v in (plane.grid.xi, plane.shape))
    x, y = physical_position(*parabolic_to_polar(tau, shape), flattening)
    return FreeLine(size * x, size * y)


def _fill(values: Array, first: Array | int, last: Array) -> Array:
    """values[first … last] drawn out to the whole length: every node, and even steps between."""
    slot, gaps, cells = jnp.arange(values.size), values.size - 1, jnp.maximum(last - first, 1)
    cell = jnp.minimum(((slot + 1) * cells - 1) // gaps, cells - 1)
    low, high = cell * gaps // cells, (cell + 1) * gaps // cells
    weight = (slot - low) / (high - low)
    return (1 - weight) * values[first + cell] + weight * values[first + cell + 1]


def stream_field(
    plane: Plane, inner: Array, flattening: Array, size: Array, outer: ArrayLike = 0.0
) -> Field:
    """ψ on the physical grid (M, N), from ψ̄ and its `outer` values (N,).

    The two staggered lines move onto their boundaries, and the padding repeats the last real node.
    """
    grid = plane.grid
    row = jnp.minimum(jnp.arange(grid.eta.size), grid.across - 1)
    partner = jnp.clip(row, 1, grid.across - 2)
    column = jnp.minimum(jnp.arange(grid.xi.size), grid.along - 1)
    psi_bar = with_boundaries(grid, inner, -far_stream(plane), outer)
    eta, psi_bar = ((values[row] + values[partner]) / 2 for values in (grid.eta, psi_bar))
    radius, theta = polar_position(plane, eta[:, None])
    psi = (psi_bar + far_stream(plane, eta[:, None])).at[0].set(0.0) / (1 - flattening)
    x, y = physical_position(radius, theta, flattening)
    return Field(*(size * values[:, column] for values in (x, y, psi)))


def fitted_detachment(wall: BoundaryNodes, sliding: Detachment, flattening: Array) -> Detachment:
    """θ* from a cubic in z, with weights that fade at both ends so that no node enters abruptly."""
    node = jnp.arange(wall.theta.size)
    gap = wall.log_radius / (_REACH * jnp.minimum(1 - flattening, 1.0))
    used = (node > sliding.node) & (gap > 0) & (gap < 1)
    u = jnp.where(used, gap, 1.0) ** (2 / 3)
    powers = u[:, None] ** jnp.arange(4)
    weighted = jnp.where(used, u**3 * (1 - u) ** 2, 0.0) * powers.T
    theta = _solve_symmetric(matmul(weighted, powers), matmul(weighted, wall.theta))[0]
    # Too few nodes for a cubic, as on a coarse mesh before the wake has grown, leave it as it was.
    theta = jnp.where(jnp.sum(used) >= 5, theta, sliding.theta)
    return Detachment(jnp.sum(wall.theta > theta) - 1, theta)


def _solve_symmetric(matrix: Array, right: Array) -> Array:
    """`jnp.linalg.solve`, but with `matmul` for the product in its derivative."""
    return jax.lax.custom_linear_solve(
        lambda x: matmul(matrix, x), right, lambda _, b: jnp.linalg.solve(matrix, b), symmetric=True
    )


def whole_cell_drag(wall: BoundaryNodes, sliding: Detachment) -> Array:
    """C_x from the pressure at the nodes, up to the first one that is off the body."""
    node = jnp.minimum(jnp.arange(wall.theta.size), sliding.node + 1)
    y = jnp.exp(wall.log_radius) * jnp.sin(wall.theta)
    return drag_coefficient(y[node], 1 - wall.speed[node] ** 2)
