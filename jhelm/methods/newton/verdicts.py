"""Whether a solution of the discrete equations can be trusted, and whether it is a real flow."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.newton.equations import FIXED, Case, MappedFlow
from jhelm.methods.newton.mesh import Mesh
from jhelm.methods.newton.results import Measures
from jhelm.status import Status

_STEEPEST = 8.0  # the |S′| past which cells are too skewed for the error estimate to hold
_WORST_ANGLE, _WORST_DRAG = 3.0, 0.1  # error bars past which the levels disagree too much to trust


def judge(case: Case, steps: Array, tolerance: Array, mesh: Mesh, error: Measures) -> Array:
    """The first cause that applies. A small residual alone does not prove a right answer."""
    converged = jnp.all(steps <= tolerance)
    ran_off = (mesh.t[-1] > 0.99) | (mesh.t[-1] < 1e-4)
    causes = {
        Status.NO_DETACHMENT: jnp.isnan(case.target) | ~converged & ran_off & (case.rule != FIXED),
        Status.MESH_FOLDED: jnp.any(mesh.rate <= 0) | (jnp.abs(mesh.slope).max() > _STEEPEST),
        Status.DIVERGED: jnp.any(jnp.isnan(steps)),
        Status.MAX_ITERATIONS: ~converged,
        Status.UNRESOLVED: ~((error.angle < _WORST_ANGLE) & (error.drag < _WORST_DRAG)),
    }
    return jnp.select(list(causes.values()), [int(cause) for cause in causes], 0)


def is_admissible(
    case: Case, flow: MappedFlow, best: Measures, error: Measures, shape_change: Array
) -> Array:
    """Whether the free line stays clear of the body and the axis, to within the error.

    A line that curves into the body, or one that crosses the axis far away, may do so by less than
    the mesh can show; the Villat defect and S∞ tell at once.
    """
    curls_in = (case.target < 1) & (best.villat_defect < -error.villat_defect)
    crosses = best.far_shape < -error.far_shape
    mesh, free = flow.mesh, np.s_[len(flow.mesh.t) - 1 :]
    tau, shape = mesh.tau[free], flow.shape[free]
    x, y = mesh.to_physical(tau, shape)
    swing = jnp.radians(error.angle) * jnp.hypot(x - x[0], y - y[0])
    slack = swing + mesh.chord * (jnp.abs(shape_change[free]) * jnp.hypot(tau, shape) + 1e-6)
    return ~(curls_in | crosses | jnp.any(case.body.clearance(x, y) < -slack))
