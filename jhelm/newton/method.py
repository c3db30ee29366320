"""`Newton`: its options, and the flow that it builds from the ladder of meshes."""

from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.bodies.base import Body
from jhelm.checks import Check, as_mesh, as_real, as_switch, within
from jhelm.flow import Error, Flow, FreeLine, Surface
from jhelm.newton import results
from jhelm.newton.equations import CUSP, FIXED, SMOOTH, Case, State, unpack
from jhelm.newton.ladder import Ladder, climb, level_sizes
from jhelm.newton.mesh import body_fractions
from jhelm.newton.results import Measures
from jhelm.problem import Method, Problem
from jhelm.status import Status

SMALLEST_MESH, LARGEST_MESH = (21, 33), (481, 1281)
_STEEPEST = 8.0  # the |S′| past which cells are too skewed for the error estimate to hold
_WORST_ANGLE, _WORST_DRAG = 3.0, 0.1  # error bars past which the levels disagree too much to trust
_EDGE = 3
_RULES = {"cusp": CUSP, "smooth": SMOOTH, "angle": FIXED, "edge": _EDGE}


class Newton(Method):
    """The mapped finite-difference equations, solved to convergence on a ladder of meshes.

    Args:
        mesh: the finest mesh, M nodes across the stream by N along it.
        extrapolate: remove the h² error by Richardson's extrapolation from the last two meshes.
        eta_inf, tau_inf: the size of the domain, with the chord from the nose to the detachment
            point as the unit of length.
        tolerance: the length of the last Newton step.
        max_iterations: the most factorisations of the Jacobian in one solve on one mesh.
    """

    name: ClassVar[str] = "newton"
    mesh: tuple[int, int] = eqx.field(
        static=True, default=(101, 201), converter=lambda m: as_mesh(m, SMALLEST_MESH, LARGEST_MESH)
    )
    extrapolate: Array = eqx.field(default=True, converter=as_switch)
    eta_inf: Array = eqx.field(default=1000.0, converter=as_real)
    tau_inf: Array = eqx.field(default=1000.0, converter=as_real)
    tolerance: Array = eqx.field(default=1e-10, converter=as_real)
    max_iterations: Array = eqx.field(default=50, converter=as_real)

    def checks(self) -> list[Check]:
        ranges = {
            "eta_inf": (5, 1e4),
            "tau_inf": (5, 1e4),
            "tolerance": (1e-12, 1e-6),
            "max_iterations": (1, 1000),
        }
        return [within(getattr(self, name), name, *ends) for name, ends in ranges.items()]

    def refusal(self, problem: Problem) -> str | None:
        if problem.finite_cavity:
            return "Newton takes only cavitation number 0: use Hodograph"
        if not problem.body.has_round_nose:
            return "Newton takes only bodies with a round nose: use Hodograph"
        return None

    def advice(self, status: Status) -> str:
        return {
            Status.MAX_ITERATIONS: "raise max_iterations or the tolerance, or use Hodograph",
            Status.UNRESOLVED: "use a finer mesh, or Hodograph",
            Status.NO_DETACHMENT: "choose another rule or angle",
        }.get(status, "use Hodograph, which needs no mesh")

    def run(self, problem: Problem) -> Flow:
        rule = np.int32(_RULES[problem.rule])
        fields = _solve(self, problem.body.canonical(), rule, problem.angle)
        return Flow(**fields, problem=problem, solver=self)


@jax.jit
def _solve(method: Newton, body: Body, rule: Array, angle: Array) -> dict[str, Any]:
    """The fields of the flow."""
    given = rule == FIXED
    # A branch, not a select: under other rules the body may have no point at this angle.
    target = jax.lax.cond(given, lambda: body.parameter_at(angle), lambda: 1.0 * (rule == _EDGE))
    case = Case(body, jnp.minimum(rule, FIXED), target, method.eta_inf, method.tau_inf, jnp.inf)
    ladder = climb(case, method.mesh, method.tolerance, method.max_iterations.astype(int))
    states = [unpack(case, unknowns) for unknowns in ladder.levels]
    levels = [results.measure(case, state) for state in states]
    weights = [results.richardson_weight(*pair) for pair in pairwise(level_sizes(method.mesh))]
    best_of = partial(results.extrapolate, weight=jnp.where(method.extrapolate, weights[-1], 0.0))

    best = best_of(*levels[-2:])
    cut = results.measure(case, unpack(case, ladder.truncated))
    truncation = jax.tree.map(lambda whole, part: jnp.abs(whole - part), levels[0], cut)
    error = jax.tree.map(
        lambda *values: results.mesh_error(list(values), weights, method.extrapolate), *levels
    )
    error = jax.lax.stop_gradient(
        jax.tree.map(lambda mesh, domain: mesh + domain + method.tolerance, error, truncation)
    )

    count = len(states[-1].mesh.t)
    pressure = best_of(*(results.sample_pressure(state, count) for state in states[-2:]))
    x, y = body.point(best.parameter * body_fractions(count)[0])
    lines = [results.sample_free_line(case, state, 4 * count) for state in states[-2:]]
    line = _attach(best_of(*lines), x[-1], y[-1])
    status = _status(method, case, ladder, states[0], error)
    opens = (rule != CUSP) & (best.far_shape > 0)
    return {
        "detachment_angle": jnp.where(given, angle, body.normal_angle(best.parameter)),
        "drag_coefficient": best.drag,
        "lift_coefficient": jnp.zeros(()),  # the two halves are mirror images
        "min_pressure": best.min_pressure,
        "cavity_length": jnp.full((), jnp.inf),
        "cavity_width": jnp.where(opens, jnp.inf, 2 * line.y.max()),
        "surface": Surface(x, y, pressure),
        "free_line": line,
        "field": results.stream_function(states[-1]),
        "error": Error(
            *(jnp.where(status == Status.CONVERGED, e, jnp.inf) for e in (error.angle, error.drag))
        ),
        "admissible": _is_admissible(case, best, error, lines, line),
        "status": status,
        "residual": jnp.abs(1 - states[-1].speed[count - 1 : -1] ** 2).max(),
        "stats": {
            "iterations": ladder.solves.sum(),
            "factorisations": ladder.factorisations.sum(),
            "steepest_slope": jnp.abs(states[-1].mesh.slope).max(),
        },
        "history": {
            "detachment_angle": jnp.stack([level.angle for level in levels]),
            "drag_coefficient": jnp.stack([level.drag for level in levels]),
            "factorisations": ladder.factorisations,
            "iterations": ladder.solves,
        },
    }


def _attach(line: FreeLine, x: Array, y: Array) -> FreeLine:
    """Start the line on the body: extrapolating a point along a curve leaves it O(h⁴) off."""
    fade = np.linspace(1.0, 0.0, len(line.x)) ** 8
    return FreeLine(line.x + fade * (x - line.x[0]), line.y + fade * (y - line.y[0]))


def _status(method: Newton, case: Case, ladder: Ladder, coarsest: State, error: Measures) -> Array:
    """The first cause that applies. A small residual alone does not prove a right answer."""
    mesh = coarsest.mesh
    converged = jnp.all(ladder.steps <= method.tolerance)
    ran_off = (mesh.t[-1] > 0.99) | (mesh.t[-1] < 1e-4)
    causes = {
        Status.NO_DETACHMENT: jnp.isnan(case.target) | ~converged & ran_off & (case.rule != FIXED),
        Status.MESH_FOLDED: jnp.any(mesh.rate <= 0) | (jnp.abs(mesh.slope).max() > _STEEPEST),
        Status.DIVERGED: jnp.any(jnp.isnan(ladder.steps)),
        Status.MAX_ITERATIONS: ~converged,
        Status.UNRESOLVED: ~((error.angle < _WORST_ANGLE) & (error.drag < _WORST_DRAG)),
    }
    return jnp.select(list(causes.values()), [int(cause) for cause in causes], 0)


def _is_admissible(
    case: Case, best: Measures, error: Measures, lines: list[FreeLine], line: FreeLine
) -> Array:
    """Whether the free line stays clear of the body and the axis, to within the error.

    A line that curves into the body, or one that crosses the axis far away, may do so by less than
    the mesh can show; the Villat defect and S∞ tell at once.
    """
    coarse, fine = lines
    curls_in = (case.target < 1) & (best.villat_defect < -error.villat_defect)
    crosses = best.far_shape < -error.far_shape
    slack = jnp.hypot(fine.x - coarse.x, fine.y - coarse.y) + 1e-5 * case.body.half_width
    cuts = jnp.any(case.body.clearance(line.x, line.y) < -slack)
    return ~(curls_in | crosses | cuts)
