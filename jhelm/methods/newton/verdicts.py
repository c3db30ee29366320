"""Whether a solution of the discrete equations can be trusted, and whether it is a real flow."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.newton.equations import FIXED, Case, MappedFlow
from jhelm.methods.newton.mesh import Mesh
from jhelm.methods.newton.results import Measures
from jhelm.numerics.newton import first_status
from jhelm.status import Status

_STEEPEST = 8.0  # the |S′| past which cells are too skewed for the error estimate to hold
_WORST_ANGLE, _WORST_DRAG = 3.0, 0.1  # error bars past which the levels disagree too much to trust


def judge(case: Case, status: Array, mesh: Mesh, error: Measures) -> Array:
    """The first cause that applies. A small residual alone does not prove a right answer."""
    has_failed = status != Status.CONVERGED
    ran_off = ((mesh.t[-1] > 0.99) | (mesh.t[-1] < 1e-4)) & (case.rule != FIXED)
    endings = [
        (jnp.isnan(case.target) | has_failed & ran_off, Status.NO_DETACHMENT),
        (jnp.any(mesh.rate <= 0) | (jnp.abs(mesh.slope).max() > _STEEPEST), Status.MESH_FOLDED),
        (has_failed, status),
        (~((error.angle < _WORST_ANGLE) & (error.drag < _WORST_DRAG)), Status.UNRESOLVED),
    ]
    return first_status(endings, Status.CONVERGED)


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
