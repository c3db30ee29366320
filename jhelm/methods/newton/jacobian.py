"""The Jacobian of the equations, written out.

It only steers the iteration and speeds up the gradients' linear solves, so no result depends on
it. Written out it costs a tenth of what automatic differentiation does, to compile and to run.
"""

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, matmul, with_slope
from jhelm.methods.mapped.coordinates import map_rate, wall_speed
from jhelm.methods.mapped.differences import (
    difference,
    end_slope,
    first_difference,
    second_difference,
)
from .blocks import Jacobian, Vector
from .equations import (
    FIXED,
    SMOOTH,
    Case,
    MappedFlow,
    free_columns,
    lift_profile,
    mapped_flow,
    outer_nodes,
    pinned_nodes,
    residuals,
    tip_weights,
    villat_defect,
)
from .mesh import Layout, Mesh

_NUDGE = 1e-5
_SELF = np.array([0.0, 1.0, 0.0])


def assemble(case: Case, layout: Layout, unknowns: Vector) -> tuple[Jacobian, Mesh]:
    """The Jacobian and its mesh. The border moves the mesh, so its two columns are differenced."""
    steps = _NUDGE * jnp.stack([-unknowns.border[0], 1.0])

    def evaluate(nudge: Array) -> tuple[MappedFlow, Vector]:
        nudged = Vector(unknowns.grid, unknowns.border + nudge * steps)
        flow = mapped_flow(case, layout, nudged)
        return flow, residuals(case, flow, nudged)

    flows, (grids, borders) = jax.lax.map(evaluate, jnp.eye(3, 2, -1))
    flow = jax.tree.map(lambda stacked: stacked[0], flows)
    tau, count = flow.mesh.tau, len(flow.mesh.t)
    by_shape, by_psi = _speed_derivatives(flow)

    free, scale = free_columns(case, flow.mesh), flow.rates[0]
    wall_by_shape = jnp.where(free, scale * by_shape, _SELF[:, None])
    bands = _field_bands(case, flow).at[:, 3, 0].set(wall_by_shape)

    weights = np.eye(2, 1) * (np.arange(len(tau)) == count - 1)
    if case.number is None:
        villat = jax.grad(lambda speed: villat_defect(case.body, flow._replace(speed=speed)))
        weights = weights + np.eye(2, 1, -1) * (case.rule == SMOOTH) * villat(flow.speed)
    before, here, after = weights * by_shape[:, None]
    shape_row = jnp.roll(before, -1, axis=1) + here + jnp.roll(after, 1, axis=1)
    rows = jnp.concatenate([shape_row[:, None], weights[:, None] * by_psi], axis=1)
    if case.number is not None:
        rows = rows.at[1, 0].set(tip_weights(case, flow.mesh)) * (case.rule != FIXED)
    jacobian = Jacobian(
        bands=bands,
        wall=jnp.where(free, scale * by_psi, 0.0),
        columns=(grids[1:] - grids[0]) / steps[:, None, None],
        rows=rows,
        corner=(borders[1:] - borders[0]).T / steps,
    )
    return jacobian, flow.mesh


def _table(weights: tuple[Array, ...]) -> Array:
    """Three-point weights as (3, n), with zeros at the two end nodes."""
    return jnp.pad(jnp.stack(weights), ((0, 0), (1, 1)))


def _neighbours(values: Array) -> Array:
    """The values before, at and after each node of the last axis, along a new first axis."""
    padded = jnp.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)])
    return jnp.stack([padded[..., :-2], values, padded[..., 2:]])


def _speed_derivatives(flow: MappedFlow) -> tuple[Array, Array]:
    """∂|v|/∂S at the three nearest columns (3, N), and ∂|v|/∂ψ̄ at rows 1 and 2 (2, N)."""
    (eta, tau), shape, slope, speed = flow.mesh[:2], flow.shape, flow.slope, flow.speed
    (a, b), (da, db) = (
        flow.rates,
        with_slope(lambda nu: map_rate(tau, nu, flow.mesh.closure), shape)[1],
    )
    per_flux = wall_speed(a, b, slope, jnp.ones(()))
    by_psi = end_slope(eta, jnp.eye(3))[:, None] * per_flux
    differenced = jnp.arange(len(tau)) >= len(flow.mesh.t) - 1
    by_slope = jnp.where(differenced, speed * slope / (1 + slope**2), 0.0)
    own = da * per_flux - speed * (a * da + b * db) / (a**2 + b**2)
    own -= a * matmul(lift_profile(eta[:3]), by_psi)
    return by_slope * _table(first_difference(tau)) + _SELF[:, None] * own, by_psi[1:]


def _field_bands(case: Case, flow: MappedFlow) -> Array:
    """The derivatives of the equations above the wall, as `Jacobian.bands`.

    With w± the weights of the second difference in τ and ΔS± = S(j ± 1) − S(j), the Laplacian is
    ψ_ηη + Σ± w± [Δ±ψ − ΔS± ψ_η(j ± 1) + ΔS±² ψ_ηη/2].
    """
    (eta, tau), psi = flow.mesh[:2], flow.psi
    first, second = first_difference(eta), second_difference(eta)
    psi_eta, psi_eta_eta = (jnp.pad(difference(w, psi), ((1, 1), (0, 0))) for w in (first, second))
    first_eta, second_eta = _table(first)[:, :, None], _table(second)[:, :, None]
    bend = _table(second_difference(tau))[:, None]  # (side, 1, N)
    rise = (_neighbours(flow.shape) - flow.shape)[:, None]
    own_column, own_row = _SELF[:, None, None, None], _SELF[:, None, None]

    across = 1 + sum(bend * rise**2) / 2
    along = bend[:, None] * (own_row - rise[:, None] * first_eta)
    by_psi = along + own_column * across * second_eta  # (side, row, M, N)
    by_rise = bend * (1 - own_row) * (rise * psi_eta_eta - _neighbours(psi_eta))
    by_shape = by_rise - own_row * (by_rise[0] + by_rise[2])

    pinned, far_behind = pinned_nodes(case, flow.mesh), outer_nodes(case, flow.mesh)[1]
    inside = ~(pinned | far_behind)
    scale = jnp.where(inside, 1 / (second_eta[1] + bend[1]), 0.0)
    flat = jnp.where(pinned, 0.0, np.array([-1.0, 0.0, 0.0])[:, None, None, None])
    by_psi = jnp.where(inside, scale * by_psi, (own_column + flat) * own_row)
    lifts = _neighbours(lift_profile(eta))
    lifted = sum(by_psi[:, row] * lift[:, None] for row, lift in enumerate(lifts))
    by_shape = scale * by_shape - _neighbours(flow.rates[0])[:, None] * lifted
    # Row 0 of the grid holds S, not ψ̄: no band of the field starts from it or reaches it.
    row = np.arange(len(eta))
    by_psi = jnp.where(((row > 0) & (row + np.arange(-1, 2)[:, None] > 0))[:, :, None], by_psi, 0)
    return jnp.concatenate([by_psi, by_shape[:, None]], axis=1)
