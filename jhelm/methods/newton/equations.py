"""The discrete free-boundary problem as one system of equations.

The unknowns are departures from a reference state that follows the detachment point, so that a
step in t* carries the tiny cells beside it along instead of tearing them. The grid holds the
departure of S in row 0 and that of ψ̄ = ψ − (ν − S∞)τ above it. The border holds t* and the
departure of S∞.

A wake that ends in a cusp is solved in elliptic coordinates, where ψ̄ = ψ − y. It has no S∞, and the
border holds the log of its length in that place. At the cusp S and its slope are both 0.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jhelm.geometry.base import Body
from jhelm.methods.mapped.coordinates import map_rate, parabolic_laplacian, wall_speed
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
    target: Array  # t* under the rule FIXED, or the whole border of a finite wake
    eta_inf: Array
    tau_inf: Array
    reach: ArrayLike = WHOLE  # the outer conditions hold past this fraction of η∞ and τ∞
    number: Array | None = None  # σ, if it is below 0

    @property
    def speed(self) -> Any:
        """The speed on the free line."""
        return 1.0 if self.number is None else jnp.sqrt(1 + self.number)


class MappedFlow(NamedTuple):
    """The unknowns in their physical form."""

    mesh: Mesh
    shape: Array  # (N,): S
    slope: Array  # (N,): S′
    far_shape: Array  # S∞
    psi: Array  # (M, N): ψ̄
    speed: Array  # (N,): |v| on the body and the free line
    rates: tuple[Array, Array]  # (N,): ∂x/∂τ and ∂y/∂τ there, at a fixed ν


def reference_shape(mesh: Mesh) -> Array:
    """The body, and behind it a curve that leaves along its tangent and levels off: S (N,).

    In a finite wake it falls to a double zero at the cusp.
    """
    count = len(mesh.t)
    start, slope = mesh.shape[-1], mesh.slope[-1]
    behind = mesh.tau[count:] - mesh.tau[count - 1]
    if mesh.closure is not None:
        share = jnp.minimum(behind / (mesh.ends[1] - mesh.tau[count - 1]), 1.0)
        thinning = (1 - slope * behind / (2 * start)) ** 2 + (behind / (2 * start)) ** 2
        return jnp.concatenate([mesh.shape, start * (1 - share**2) ** 2 / thinning])
    levelling = 1 + 2 * behind * jnp.sqrt(1 + slope**2) / start
    return jnp.concatenate([mesh.shape, start + slope * behind / levelling])


def lift_profile(eta: Array) -> Array:
    """How the reference state's ψ̄ falls off from its value on the wall."""
    return 1 / (1 + eta) ** 2


def mapped_flow(case: Case, layout: Layout, unknowns: Vector) -> MappedFlow:
    """Add the reference state back, with the ψ̄ that makes ψ = 0 on the wall."""
    (grid, (detachment, far)), is_open = unknowns, case.number is None
    ends, length = (case.eta_inf, case.tau_inf), None if is_open else jnp.exp(far)
    mesh = build_mesh(case.body, detachment, layout, ends, length)
    reference = reference_shape(mesh)
    shape, far_shape = reference + grid[0], reference[-1] + far if is_open else jnp.zeros(())
    on_wall = (far_shape - shape) * mesh.tau if is_open else -mesh.position(mesh.tau, shape)[1]
    psi = jnp.pad(grid[1:], ((1, 0), (0, 0))) + on_wall * lift_profile(mesh.eta)[:, None]
    # The body's own slope is known, but at detachment it must be differenced like the free line's.
    known = len(mesh.t) - 1
    differenced = difference(first_difference(mesh.tau), shape)[known - 1 :]
    slope = jnp.concatenate([mesh.slope[:known], differenced, jnp.zeros(1)])
    a, b = map_rate(mesh.tau, shape, mesh.closure)
    # The map has no scale at a cusp, where no equation reads the speed.
    b = b if is_open else jnp.where(outer_nodes(case, mesh)[1], 1.0, b)
    speed = wall_speed(a, b, slope, end_slope(mesh.eta, psi) + a)
    speed = jnp.where(layout.spare_columns < 0, 0.0, speed)
    return MappedFlow(mesh, shape, slope, far_shape, psi, speed, (a, b))


def villat_defect(body: Body, flow: MappedFlow) -> Array:
    """∫ κ ds/√(1 − φ/φ*) − π/2 over the wetted wall, with φ = ∫ |v| ds the potential.

    It is proportional to the strength of the s^(3/2) term at detachment: zero for smooth
    detachment, and negative where the free line curves into the body.
    """
    t = flow.mesh.t
    # dφ = |v| ds, and ds = √((1 + S′²)(S² + τ²)) dτ in parabolic coordinates.
    tau, speed, a, b = (each[: len(t)] for each in (flow.mesh.tau, flow.speed, *flow.rates))
    rate = jnp.abs(speed) * jnp.sqrt((1 + flow.mesh.slope**2) * (a**2 + b**2))
    steps = (rate[1:] + rate[:-1]) * jnp.diff(jnp.maximum(tau, 0.0))
    remaining = jax.lax.cumsum(steps, reverse=True)
    root = jnp.append(jnp.sqrt(remaining / remaining[0]), 0.0)
    turning = -jnp.diff(body.inclination(t))
    return jnp.sum(2 * turning / (root[1:] + root[:-1])) - jnp.pi / 2


def outer_nodes(case: Case, mesh: Mesh) -> tuple[Array, Array]:
    """The rows (M, 1) where ψ̄ = 0, and the columns (N,) where ∂ψ̄/∂τ = 0 and S = S∞.

    Behind a cusp those columns lie on the axis, where ψ̄ = 0 too.
    """
    along = case.reach if case.number is None else WHOLE
    return mesh.eta[:, None] > case.reach * mesh.ends[0], mesh.tau > along * mesh.ends[1]


def pinned_nodes(case: Case, mesh: Mesh) -> Array:
    """The nodes (M, N) at which ψ̄ = 0."""
    far_out, far_behind = outer_nodes(case, mesh)
    return far_out | (mesh.tau <= 0) | (far_behind & (case.number is not None))


def free_columns(case: Case, mesh: Mesh) -> Array:
    """The columns (N,) whose S is found from the pressure. A finite wake that is FIXED has none."""
    is_free = (jnp.arange(len(mesh.tau)) >= len(mesh.t)) & ~outer_nodes(case, mesh)[1]
    return is_free & ((case.rule != FIXED) | (case.number is None))


def tip_weights(case: Case, mesh: Mesh) -> Array:
    """The weights (N,) of S in its value at the cusp, as the two nodes before that predict it."""
    back = jnp.argmax(outer_nodes(case, mesh)[1]) - jnp.arange(len(mesh.tau))
    squares = (mesh.ends[1] - mesh.tau) ** 2
    first, second = (jnp.sum(jnp.where(back == k, squares, 0.0)) for k in (1, 2))
    return (second * (back == 1) - first * (back == 2)) / (second - first)


@jax.jit
def equations(case: Case, layout: Layout, unknowns: Vector) -> Vector:
    """F(unknowns), which is zero at the solution."""
    return residuals(case, mapped_flow(case, layout, unknowns), unknowns)


def residuals(case: Case, flow: MappedFlow, unknowns: Vector) -> Vector:
    """The wall's equations in row 0, Laplace's above it, and two for the border.

    The border's are q = 0 at the detachment node, and the detachment rule.
    """
    (eta, tau), psi, count = flow.mesh[:2], flow.psi, len(flow.mesh.t)
    far_behind = outer_nodes(case, flow.mesh)[1]

    diagonal = second_difference(eta).centre[:, None] + second_difference(tau).centre
    grid = jnp.pad(parabolic_laplacian(eta, tau, flow.shape, psi) / diagonal, 1)
    grid = jnp.where(far_behind, jnp.pad(jnp.diff(psi, axis=1), ((0, 0), (1, 0))), grid)
    grid = jnp.where(pinned_nodes(case, flow.mesh), psi, grid)

    misfit = flow.speed - case.speed
    wall = jnp.where(far_behind, flow.shape - flow.far_shape, unknowns.grid[0])
    wall = jnp.where(free_columns(case, flow.mesh), misfit * flow.rates[0], wall)

    if case.number is None:
        rules = [flow.far_shape, villat_defect(case.body, flow), unknowns.border[0] - case.target]
        border = jnp.stack([misfit[count - 1], jax.lax.select_n(case.rule, *rules)])
    else:
        border = jnp.stack([misfit[count - 1], jnp.sum(tip_weights(case, flow.mesh) * flow.shape)])
        border = jnp.where(case.rule == FIXED, unknowns.border - case.target, border)
    return Vector(jnp.concatenate([wall[None], grid[1:]]), border)
