"""One compiled solve: up the ladder of meshes, and from its last levels to a flow."""

import math
from functools import partial
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, compiled, pick, stack
from jhelm.flow import Error, Surface
from jhelm.geometry.base import Body
from jhelm.numerics.splines import interpolate
from jhelm.status import Status
from . import results
from .blocks import Vector
from .equations import CUSP, FIXED, SMOOTH, Case, mapped_flow
from .ladder import climb, plan, prolong, with_derivatives
from .mesh import level_sizes, pressure_transfer
from .results import Measures, is_admissible, judge

EDGE = 3
RULES = {"cusp": CUSP, "smooth": SMOOTH, "angle": FIXED, "edge": EDGE}


@partial(compiled, brief=lambda method, *_: math.prod(method.mesh) < 25_000)
def solve_on_ladder(
    method: Any, body: Body, rule: Any, angle: Array, number: Any = None
) -> dict[str, Any]:
    """The fields of the flow, for a `Newton`, one of `RULES`, and a σ below 0 or else None."""
    given = rule == FIXED
    # A branch, not a select: under other rules the body may have no point at this angle.
    target = jax.lax.cond(given, lambda: body.parameter_at(angle), lambda: 1.0 * (rule == EDGE))
    case = Case(body, jnp.minimum(rule, FIXED), target, method.eta_inf, method.tau_inf)
    case = case if number is None else case._replace(target=jnp.zeros(2), number=number)
    sizes = level_sizes(method.mesh)
    stages = plan(sizes)
    fixed, tolerance, limit = jax.lax.stop_gradient((case, method.tolerance, method.max_iterations))
    iterates = climb(fixed, sizes, tolerance, limit)
    pair = with_derivatives(sizes, case, pick(iterates.unknowns, np.s_[-2:]))

    weights = [results.richardson_weight(*meshes) for meshes in pairwise(sizes)]
    best_of = partial(results.extrapolate, weight=jnp.where(method.extrapolate, weights[-1], 0.0))
    coarse, fine = prolong(stages[-1].transfer, pick(pair, 0)), pick(pair, 1)
    # One batch, to compile once: the cut domain, every level, and the extrapolated unknowns.
    parts = [pick(iterates.unknowns, np.s_[1:-2]), pair, pick(best_of(coarse, fine), np.newaxis)]
    unknowns = Vector(*map(jnp.concatenate, zip(*parts, strict=True)))
    layouts = stack([stage.layout for stage in [*stages[1:], stages[-1]]])
    flows = jax.vmap(partial(mapped_flow, case))(layouts, unknowns)
    table = jnp.stack(jax.vmap(partial(results.measure, case))(layouts, flows), axis=1)
    flow, cut, levels = pick(flows, -1), table[0], table[1:-1]

    best = Measures(*best_of(levels[-2], levels[-1]))
    pressures = results.wall_pressure(flows)
    fine_pressure = pressures[-2]
    *_, pressure = coarser = [
        interpolate(pressure_transfer(size, sizes[-1]), pressures[1 + level])
        for level, size in list(enumerate(sizes))[-3:-1]
    ]
    bound = results.mesh_error(levels, weights, method.extrapolate) + jnp.abs(levels[0] - cut)
    if len(sizes) == 2:
        bound = jnp.maximum(bound, results.error_floor(fine_pressure - pressure, weights[-1]))
    rise = results.drag_weights(case, stages[-1].layout, pick(flows, -2))
    bound = jnp.maximum(bound, results.drag_floor([*coarser, fine_pressure], rise, weights))
    error = Measures(*jax.lax.stop_gradient(bound + tolerance))
    status = judge(case, iterates.status[-1], flow.mesh, error)
    line = results.sample_free_line(flow, 2 * method.mesh[1])
    opens = (rule != CUSP) & (best.far_shape > 0)
    bars = error._replace(angle=jnp.where(case.rule == FIXED, tolerance, error.angle))
    bars = Measures(*jnp.where(status == Status.CONVERGED, jnp.stack(bars), jnp.inf))
    by_level = Measures(*levels.T)
    records = {
        "error": Error(
            bars.angle, bars.drag, cavity_length=None if number is None else bars.length
        ),
        "residual": jnp.abs(case.speed**2 - flows.speed[-2, len(pressure) - 1 : -1] ** 2).max(),
        "stats": {
            "iterations": iterates.memory.sum(),
            "factorisations": iterates.iterations.sum(),
            "steepest_slope": jnp.abs(flow.mesh.slope).max(),
        },
        "history": {"detachment_angle": by_level.angle, "drag_coefficient": by_level.drag},
    }
    return {
        "detachment_angle": jnp.where(given, angle, table[-1, 0]),
        "drag_coefficient": best.drag,
        "lift_coefficient": jnp.zeros(()),  # the two halves are mirror images
        "min_pressure": best.min_pressure,
        "cavity_length": jnp.full((), jnp.inf) if number is None else best.length,
        "cavity_width": jnp.where(opens, jnp.inf, 2 * line.y.max()),
        "surface": Surface(*body.point(flow.mesh.t), best_of(pressure, fine_pressure)),
        "free_line": line,
        "field": results.stream_function(flow),
        "admissible": is_admissible(case, flow, best, error, (fine.grid - coarse.grid)[0]),
        "status": status,
        **jax.lax.stop_gradient(records),
    }
