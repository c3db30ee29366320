"""The flow that does not separate, from the Laplace solver of `Relaxation`'s polar stage."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, ArrayLike, known
from jhelm.checks import as_real, refuse_derivative
from jhelm.errors import InputError, SolveError
from jhelm.flow import Field, Surface
from jhelm.geometry.base import Body
from jhelm.geometry.shapes import Circle, Ellipse
from jhelm.methods.mapped.splitting import settle
from jhelm.runtime.precision import in_float64, require_float64
from jhelm.runtime.threads import wait_for
from .free_line import drag_coefficient
from .kernels import as_one_kernel
from .method import Relaxation
from .plane import Plane, flattening_of, laplace_system, physical_position, polar_grid, read_wall
from .results import stream_field


class AttachedFlow(eqx.Module):
    """The surface from nose to tail, the field, and the splitting steps that they took."""

    surface: Surface
    field: Field
    drag_coefficient: Array
    steps: Array
    converged: Array


def attached_flow(
    body: Body | None = None,
    *,
    mesh: tuple[int, int] = (81, 136),
    eta_inf: ArrayLike = 10.0,
    dt: ArrayLike = 0.5,
    tolerance: ArrayLike = 1e-6,
    max_steps: int = 200_000,
    outer: Callable[[Array, Array], Array] | None = None,
) -> AttachedFlow:
    """The ideal flow that stays attached to a body all the way round.

    Args:
        body: a `Circle` (the default, of radius 1) or an `Ellipse`.
        mesh: (M, N) nodes across and along the stream.
        eta_inf: the outer boundary, in radii.
        dt: the splitting scheme's step in fictitious time.
        tolerance: the solve ends when a step moves ψ by less than this.
        max_steps: past this many steps it raises `SolveError`. Under `jit` and `vmap` the results
            are NaN instead, and `converged` is false.
        outer: ψ(x, y) on the outer boundary. Left out, it is the free stream's, y.
    """
    require_float64()
    body = Circle() if body is None else body
    if not isinstance(body, Circle | Ellipse):
        raise InputError(f"attached_flow takes a Circle or an Ellipse, got {type(body).__name__}")
    given: dict[str, Any] = {"dt": dt, "eta_inf": eta_inf, "tolerance": tolerance}
    options = Relaxation(mesh, **given, max_steps=as_real(max_steps))
    if any(np.ndim(leaf) for leaf in jax.tree.leaves((body, options))):
        raise InputError("attached_flow takes one case: use jax.vmap for arrays of values")
    flow = in_float64(functools.partial(_solve, outer=outer), body.canonical(), options)
    wait_for(jax.tree.leaves(flow)[0])
    converged = known(flow.converged)
    if converged is not None and not converged:
        raise SolveError(
            f"the attached flow did not settle in {int(flow.steps)} steps: raise max_steps, "
            "keep dt near 0.5, and see that the outer values are finite"
        )
    return flow


@functools.partial(jax.jit, static_argnames="outer")
def _solve(body: Ellipse, options: Relaxation, outer: Callable | None) -> AttachedFlow:
    body, options = refuse_derivative("attached_flow has no derivatives", (body, options))
    flattening, size, eta_inf = flattening_of(body), body.half_width, options.eta_inf
    grid = polar_grid(options.mesh, jnp.array(options.mesh), eta_inf)
    plane, theta = Plane(grid, jnp.zeros_like(grid.xi)), jnp.pi - grid.xi
    x, y = (size * values for values in physical_position(eta_inf, theta, flattening))
    far = (y if outer is None else outer(x, y)) * (1 - flattening) / size - eta_inf * jnp.sin(theta)

    system = laplace_system(plane, far)
    start, limits = jnp.zeros(options.mesh[::-1]), (options.tolerance, options.max_steps)
    inner, steps, settled = as_one_kernel(settle)(system, start, options.dt, *limits)
    inner = jnp.where(settled, inner, jnp.nan)
    # The tail, like the nose, is a stagnation point.
    pressure = 1 - read_wall(plane, inner, flattening).speed.at[-1].set(0.0) ** 2
    x, y = (size * values for values in physical_position(1.0, theta, flattening))
    field = stream_field(plane, inner, flattening, size, far)
    drag = drag_coefficient(y, pressure, size)
    return AttachedFlow(Surface(x, y, pressure), field, drag, steps, settled)
