"""The discrete free-boundary problem as one system of equations.

The unknowns are departures from a reference state that follows the detachment point, so that a
step in t* carries the tiny cells beside it along instead of tearing them. The grid holds the
departure of S in row 0 and that of ψ̄ = ψ − (ν − S∞)τ above it. The border holds t* and the
departure of S∞.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jhelm.geometry.base import Body
from jhelm.methods.mapped.coordinates import parabolic_laplacian, wall_speed
from jhelm.methods.mapped.differences import (
    difference,
    end_slope,
    first_difference,
    second_difference,
)
from .blocks import Vector
from .mesh import Layout, Mesh, build_mesh

CUSP, SMOOTH, FIXED = range(3)
WHOLE = 1 - 1e-6  # a reach that takes in the last nodes only


class Case(NamedTuple):
    """What the equations depend on. The rule is traced, so that all rules share one compilation."""

    body: Body
    rule: Array  # CUSP, SMOOTH or FIXED
    target: Array  # t* under the rule FIXED
    eta_inf: Array
    tau_inf: Array
    reach: ArrayLike = WHOLE  # the outer conditions hold past this fraction of η∞ and τ∞


class MappedFlow(NamedTuple):
    """The unknowns in their physical form."""

    mesh: Mesh
    shape: Array  # (N,): S
    slope: Array  # (N,): S′
    far_shape: Array  # S∞
    psi: Array  # (M, N): ψ̄
    speed: Array  # (N,): |v| on the body and the free line


def reference_shape(mesh: Mesh) -> Array:
    """The body, and behind it a curve that leaves along its tangent and levels off: S (N,)."""
    count = len(mesh.t)
    start, slope = mesh.shape[-1], mesh.slope[-1]
    behind = mesh.tau[count:] - mesh.tau[count - 1]
    levelling = 1 + 2 * behind * jnp.sqrt(1 + slope**2) / start
    return jnp.concatenate([mesh.shape, start + slope * behind / levelling])


def lift_profile(eta: Array) -> Array:
    """How the reference state's ψ̄ falls off from its value on the wall."""
    return 1 / (1 + eta) ** 2


def mapped_flow(case: Case, layout: Layout, unknowns: Vector) -> MappedFlow:
    """Add the reference state back, with the ψ̄ that makes ψ = 0 on the wall."""
    grid, (detachment, far_departure) = unknowns
    mesh = build_mesh(case.body, detachment, layout, case.eta_inf, case.tau_inf)
    reference = reference_shape(mesh)
    shape, far_shape = reference + grid[0], reference[-1] + far_departure
    above_wall = jnp.pad(grid[1:], ((1, 0), (0, 0)))
    psi = above_wall + (far_shape - shape) * mesh.tau * lift_profile(mesh.eta)[:, None]
    # The body's own slope is known, but at detachment it must be differenced like the free line's.
    known = len(mesh.t) - 1
    differenced = difference(first_difference(mesh.tau), shape)[known - 1 :]
    slope = jnp.concatenate([mesh.slope[:known], differenced, jnp.zeros(1)])
    speed = wall_speed(mesh.tau, shape, slope, end_slope(mesh.eta, psi) + mesh.tau)
    speed = jnp.where(layout.spare_columns < 0, 0.0, speed)
    return MappedFlow(mesh, shape, slope, far_shape, psi, speed)


def villat_defect(body: Body, flow: MappedFlow) -> Array:
    """∫ κ ds/√(1 − φ/φ*) − π/2 over the wetted wall, with φ = ∫ |v| ds the potential.

    It is proportional to the strength of the s^(3/2) term at detachment: zero for smooth
    detachment, and negative where the free line curves into the body.
    """
    t = flow.mesh.t
    # dφ = |v| ds, and ds = √((1 + S′²)(S² + τ²)) dτ in these coordinates.
    tau, shape, slope = flow.mesh.tau[: len(t)], flow.mesh.shape, flow.mesh.slope
    rate = jnp.abs(flow.speed[: len(t)]) * jnp.sqrt((1 + slope**2) * (shape**2 + tau**2))
    steps = (rate[1:] + rate[:-1]) * jnp.diff(jnp.maximum(tau, 0.0))
    remaining = jax.lax.cumsum(steps, reverse=True)
    root = jnp.append(jnp.sqrt(remaining / remaining[0]), 0.0)
    turning = -jnp.diff(body.inclination(t))
    return jnp.sum(2 * turning / (root[1:] + root[:-1])) - jnp.pi / 2


def outer_nodes(case: Case, mesh: Mesh) -> tuple[Array, Array]:
    """The rows (M, 1) where ψ̄ = 0, and the columns (N,) where ∂ψ̄/∂τ = 0 and S = S∞."""
    return mesh.eta[:, None] > case.reach * case.eta_inf, mesh.tau > case.reach * case.tau_inf


@jax.jit
def equations(case: Case, layout: Layout, unknowns: Vector) -> Vector:
    """F(unknowns), which is zero at the solution."""
    return residuals(case, mapped_flow(case, layout, unknowns), unknowns)


def residuals(case: Case, flow: MappedFlow, unknowns: Vector) -> Vector:
    """The wall's equations in row 0, Laplace's above it, and two for the border.

    The border's are q = 0 at the detachment node, and the detachment rule.
    """
    (eta, tau), psi, count = flow.mesh[:2], flow.psi, len(flow.mesh.t)
    far_out, far_behind = outer_nodes(case, flow.mesh)

    diagonal = second_difference(eta).centre[:, None] + second_difference(tau).centre
    grid = jnp.pad(parabolic_laplacian(eta, tau, flow.shape, psi) / diagonal, 1)
    grid = jnp.where(far_behind, jnp.pad(jnp.diff(psi, axis=1), ((0, 0), (1, 0))), grid)
    grid = jnp.where(far_out | (tau <= 0), psi, grid)

    wall = jnp.where(far_behind, flow.shape - flow.far_shape, (flow.speed - 1) * tau)
    wall = jnp.where(jnp.arange(len(tau)) < count, unknowns.grid[0], wall)

    rules = [flow.far_shape, villat_defect(case.body, flow), unknowns.border[0] - case.target]
    border = jnp.stack([flow.speed[count - 1] - 1, jax.lax.select_n(case.rule, *rules)])
    return Vector(jnp.concatenate([wall[None], grid[1:]]), border)
