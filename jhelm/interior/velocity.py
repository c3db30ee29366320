"""The velocity at any points: checked, folded into one part of the flow, and taken in batches."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.checks import Check, as_real, enforce
from jhelm.errors import InputError
from jhelm.geometry.base import Body
from jhelm.interior.boundary import Boundary, Region, fluid_region, trace_boundary
from jhelm.interior.cauchy import Contour, build_contour, conjugate_velocity
from jhelm.runtime.precision import in_float64

_BATCH = 32  # points at a time: their distances from all the nodes then stay in the cache
# Cavities, in chords of the wetted wall. A short one leaves most of the wall with few points, and
# errors of 0.03 at this limit. A longer one's stored line loses its digits and doubles back.
_SHORTEST, _LONGEST = 5e-4, 1e20


def velocity(flow: Any, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """(u, v) of a `Flow`, by its method, once the points have been checked."""
    if np.ndim(flow.status):
        raise InputError("point values take one Flow: use jax.vmap over a batch of flows")
    return in_float64(flow.solver.velocity, flow, *_as_points(x, y))


def _as_points(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    if any(np.iscomplexobj(part) for part in jax.tree.leaves((x, y))):
        raise InputError("x and y must be real: pass z.real and z.imag")
    x, y = as_real(x), as_real(y)
    try:
        np.broadcast_shapes(x.shape, y.shape)
    except ValueError:
        raise InputError(f"x and y must broadcast, got shapes {x.shape} and {y.shape}") from None
    return x, y


def symmetric_velocity(flow: Any, x: Array, y: Array) -> tuple[Array, Array]:
    """(u, v) of a plane symmetric `Flow`, from its wall and its free line."""
    if flow.problem.body.flow_kind != "symmetric":
        raise InputError(f"{flow.method} has point values only for plane symmetric flows")
    sigma, body = flow.problem.cavitation_number, jax.lax.stop_gradient(flow.problem.body)
    # Two programs, so that a new shape of points does not compile the first again.
    *parts, fits = _prepare(
        flow.surface, flow.free_line, sigma, flow.cavity_length, flow.admissible, body.canonical()
    )
    rule = f"point values need a cavity from {_SHORTEST:g} to {_LONGEST:g} times the wall's length"
    enforce([Check(fits, f"{rule}: lower the cavitation number, or make a tiny one 0")])
    return _evaluate(*parts, flow.converged & fits, x, y)


@jax.jit
def _prepare(
    wall: Any, line: Any, sigma: Array, cavity_length: Array, admissible: Array, body: Body
) -> tuple[Boundary, Contour, Region, Array]:
    boundary = trace_boundary(wall, line, sigma, jnp.isfinite(cavity_length))
    region = fluid_region(jax.lax.stop_gradient(boundary), body, admissible)
    ratio = cavity_length / jnp.hypot(wall.x[-1] - wall.x[0], wall.y[-1])
    misfits = boundary.closed & ((ratio < _SHORTEST) | (ratio > _LONGEST))
    return boundary, build_contour(boundary), region, ~misfits


@jax.jit
def _evaluate(
    boundary: Boundary, contour: Contour, region: Region, valid: Array, x: Array, y: Array
) -> tuple[Array, Array]:
    upstream = jax.lax.stop_gradient(2 * boundary.z[0] - boundary.middle)

    def at(x: Array, y: Array) -> tuple[Array, Array]:
        below, behind = y < 0, boundary.closed & (x > boundary.middle)
        z = jax.lax.complex(jnp.where(behind, 2 * boundary.middle - x, x), jnp.where(below, -y, y))
        fluid = region.contains(jax.lax.stop_gradient(z))
        # Other points borrow a harmless place, or their NaN would reach every gradient.
        w = conjugate_velocity(contour, jnp.where(fluid, z, upstream))
        return jnp.where(below == behind, w, w.conj()), fluid

    return in_batches(at, valid, x, y)


def in_batches(
    at: Callable[[Array, Array], tuple[Array, Array]],
    valid: Array,
    x: Array,
    y: Array,
    most: int = _BATCH,
) -> tuple[Array, Array]:
    """(u, v) from `at`, which gives u − iv at a few points, and whether they are in the fluid."""
    x, y = jnp.broadcast_arrays(x, y)
    # Recomputed in a gradient, which would otherwise keep every distance from every node.
    batch = jax.checkpoint(lambda points: at(*points))
    size = min(most, max(x.size, 1))
    batches = [jnp.pad(c.ravel(), (0, -c.size % size)).reshape(-1, size) for c in (x, y)]
    w, fluid = (a.ravel()[: x.size].reshape(x.shape) for a in jax.lax.map(batch, tuple(batches)))
    # A factor, not a select: the derivative of a failed result must be NaN too, never 0.
    blank = jnp.where(valid, 1.0, jnp.nan)
    u, v = (jnp.where(fluid | ~valid, part * blank, jnp.nan) for part in (w.real, -w.imag))
    return u, v
