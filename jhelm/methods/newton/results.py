"""What each mesh measures, the extrapolation and error bar across meshes, and the verdict."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.flow import Field, FreeLine
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.newton import first_status
from jhelm.numerics.scalars import peak
from jhelm.numerics.splines import cubic_stencil, interpolate
from jhelm.status import Status
from .equations import FIXED, Case, MappedFlow, villat_defect
from .mesh import Layout, Mesh, stretch, trusted_fraction

_STEEPEST = 8.0  # the |S′| past which cells are too skewed for the error estimate to hold
_WORST_ANGLE, _WORST_DRAG = 3.0, 0.1  # error bars past which the levels disagree too much to trust


class Measures(NamedTuple):
    """The scalars of one mesh."""

    angle: Array
    drag: Array
    min_pressure: Array
    far_shape: Array  # S∞: the wake opens as y = S∞ √(2x), in chords
    villat_defect: Array
    length: Array  # from detachment to a cusp, or 0


def wall_pressure(flow: MappedFlow) -> Array:
    """q at the body's nodes (n,)."""
    return 1 - flow.speed[..., : flow.mesh.t.shape[-1]] ** 2


def drag_weights(case: Case, layout: Layout, flow: MappedFlow) -> Array:
    """The weights (n,) of q in C_x = ∫ q (dy/du) du/(H/2), trapezoidal in the mesh's variable u.

    The integrand is even at the nose and flat at detachment, so the rule adds no h² error.
    """
    t = flow.mesh.t
    return case.body.tangent(t)[1] * t[-1] * layout.quadrature / case.body.half_width


def measure(case: Case, layout: Layout, flow: MappedFlow) -> Measures:
    """The scalars of one mesh."""
    mesh, pressure, length = flow.mesh, wall_pressure(flow), jnp.zeros(())
    if mesh.closure is not None:
        length = mesh.to_physical(mesh.ends[1], length)[0] - case.body.point(mesh.t[-1])[0]
    return Measures(
        case.body.normal_angle(mesh.t[-1]),
        jnp.sum((pressure + (case.speed**2 - 1)) * drag_weights(case, layout, flow)),
        -peak(np.arange(1.0 * mesh.t.size), -pressure, degree=2)[0],
        flow.far_shape,
        villat_defect(case.body, flow),
        length,
    )


def sample_free_line(flow: MappedFlow, count: int) -> FreeLine:
    """The free line at `count` points, as far as the end of the domain leaves it alone."""
    mesh, first = flow.mesh, len(flow.mesh.t) - 1
    length, v = mesh.ends[1] - mesh.tau[first], np.linspace(0.0, 1.0, count)
    v = v * (trusted_fraction(mesh.wake_scale, length) if mesh.closure is None else jnp.ones(()))
    nodes = np.linspace(0.0, 1.0, len(mesh.tau) - first)
    shape = interpolate(cubic_stencil(nodes**3, v**3, first), flow.shape)
    return FreeLine(*mesh.to_physical(mesh.tau[first] + stretch(v, mesh.wake_scale, length), shape))


def stream_function(flow: MappedFlow) -> Field:
    """ψ = ψ̄ + y − S∞τ on the physical grid."""
    mesh = flow.mesh
    nu = flow.shape + mesh.eta[:, None]
    psi = flow.psi + mesh.position(mesh.tau, nu)[1] - flow.far_shape * mesh.tau
    return Field(*mesh.to_physical(mesh.tau, nu), mesh.chord * psi)


def richardson_weight(coarse: tuple[int, int], fine: tuple[int, int]) -> float:
    """1/(r² − 1), with r the mean ratio of the two meshes' spacings."""
    return 1 / ((fine[0] - 1) / (coarse[0] - 1) * (fine[1] - 1) / (coarse[1] - 1) - 1)


def extrapolate(coarse: Any, fine: Any, weight: Any) -> Any:
    """fine + weight · (fine − coarse), on matching trees of arrays."""
    return jax.tree.map(lambda low, high: high + weight * (high - low), coarse, fine)


def mesh_error(values: Array, weights: list[float], extrapolated: Array) -> Array:
    """A bound on the mesh's error in the result, from its values on the levels (levels, ...).

    The whole last correction counts, though extrapolation removes most of it, and so does the
    disagreement of two extrapolations, which is large wherever the error does not yet go as h².
    """
    best = extrapolate(values[-2], values[-1], weights[-1])
    doubt = 2 * jnp.abs(best - values[-1])
    if len(values) > 2:
        doubt = jnp.abs(best - extrapolate(values[-3], values[-2], weights[-2]))
    weight = jnp.where(extrapolated, 0.5, 1.0)
    return error_bar(best, [Witness(values[-1], doubt / weight, weight)])


def error_floor(pressure_change: Array, weight: float) -> Array:
    """The least error to claim for each of the `Measures` when there are only two levels.

    One result can agree on two meshes by chance; the wall pressure (n,) cannot, everywhere at once.
    """
    size = weight * jnp.abs(pressure_change).mean()
    return jnp.stack(Measures(jnp.degrees(size), size, size, size, size, size))


def drag_floor(pressures: list[Array], rise: Array, weights: list[float]) -> Array:
    """The least error to claim for the drag, as `Measures`, from the last levels' pressures (n,).

    Where the mesh misses a slender body's nose, errors of both signs can hold the drag still from
    level to level. Those of the pressure are summed here by their size, so they cannot cancel.
    """
    doubt = pressures[-1] - pressures[-2]
    if len(pressures) > 2:
        earlier = extrapolate(pressures[-3], pressures[-2], weights[-2])
        doubt = extrapolate(pressures[-2], pressures[-1], weights[-1]) - earlier
    size = weights[-1] * jnp.sum(jnp.abs(doubt * rise))
    return jnp.where(np.array(Measures._fields) == "drag", size, 0.0)


def judge(case: Case, status: Array, mesh: Mesh, error: Measures) -> Array:
    """The first cause that applies. A small residual alone does not prove a right answer."""
    has_failed = status != Status.CONVERGED
    ran_off = ((mesh.t[-1] > 0.99) | (mesh.t[-1] < 1e-4)) & (case.rule != FIXED)
    endings = [
        (jnp.isnan(case.target).any() | has_failed & ran_off, Status.NO_DETACHMENT),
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
    curls_in = jnp.all(case.target < 1) & (best.villat_defect < -error.villat_defect)
    crosses = best.far_shape < -error.far_shape
    mesh, free = flow.mesh, np.s_[len(flow.mesh.t) - 1 :]
    tau, shape = mesh.tau[free], flow.shape[free]
    x, y = mesh.to_physical(tau, shape)
    swing = jnp.radians(error.angle) * jnp.hypot(x - x[0], y - y[0])
    slack = swing + mesh.chord * (jnp.abs(shape_change[free]) * jnp.hypot(tau, shape) + 1e-6)
    return ~(curls_in | crosses | jnp.any(case.body.clearance(x, y) < -slack))
