"""The angle and the drag of a converged boundary, without the cell that holds the singularity.

The sliding point is half a cell out, by an amount that depends on where it falls in its cell. The
free line a few cells on is not. It leaves the circle as ln R ∝ (θ* − θ)^(3/2), so θ is a smooth
function of z = (ln R)^(2/3), and θ* is its value at z = 0.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.methods.relaxation.free_line import Detachment, drag_coefficient
from jhelm.methods.relaxation.plane import BoundaryNodes
from jhelm.runtime.products import matmul

_REACH = 0.465  # in ln R, on the circle; a thinner body's wake lies closer to it, in proportion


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
