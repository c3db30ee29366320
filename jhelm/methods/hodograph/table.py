"""Levi-Civita's flow from a published table of coefficients, with nothing solved."""

import functools
from typing import Any

import jax
import numpy as np

from jhelm.arrays import Array, ArrayLike, hosted, matmul, xp
from jhelm.checks import Check, all_hold, as_real, enforce, positive
from jhelm.errors import InputError
from jhelm.flow import Error, Flow, Surface
from jhelm.geometry.base import Body
from jhelm.geometry.shapes import Circle
from jhelm.methods.hodograph.symmetric.cavity import trace_cavity
from jhelm.methods.hodograph.symmetric.equations import Setup
from jhelm.methods.hodograph.symmetric.nodes import QuarterArc, arc_for
from jhelm.methods.hodograph.symmetric.results import flow_fields, is_admissible, with_field
from jhelm.methods.hodograph.symmetric.wall import Wall, arc_rate, spreading, surface_pressure
from jhelm.problem import Problem
from jhelm.runtime.precision import in_float64, require_float64
from jhelm.status import Status
from .method import MOST_TERMS, Hodograph

_NODES_PER_COEFFICIENT = 4


def levi_civita_flow(coefficients: ArrayLike, scale: ArrayLike, body: Body | None = None) -> Flow:
    """The open-wake flow with Ω(t) = a₁t + a₃t³ + …, and the wall that it implies.

    Args:
        coefficients: a₁, a₃, a₅, …
        scale: the constant M.
        body: the body that the table stands for; the unit circle if left out. It gives the nose's
            position and angle and the width in the drag coefficient, but not the wall.

    `flow.residual` is the wall's greatest distance from that body, in half-widths. A table has no
    error estimate, so `flow.error` is infinite.
    """
    require_float64()
    coefficients, scale = as_real(coefficients), as_real(scale)
    body = Circle() if body is None else body
    most = MOST_TERMS // _NODES_PER_COEFFICIENT
    if not isinstance(body, Body):
        raise InputError(f"the body must be one such as jhelm.Circle(), got {body!r:.60}")
    if coefficients.ndim != 1 or not 1 <= coefficients.size <= most or scale.ndim:
        raise InputError(f"a table is a list of 1 to {most} coefficients and one number, M")
    finite = Check(abs(coefficients) < np.inf, "the coefficients must be finite")
    checks = [finite, positive(scale, "the scale M"), *body.checks()]
    enforce(checks)

    arc = arc_for(_node_count(coefficients), body.has_round_nose, False)
    evaluate = functools.partial(_evaluate, arc=arc)
    parts = jax.device_put(in_float64(evaluate, coefficients, scale, body.canonical()))
    valid = all_hold(checks) & xp.isfinite(parts["drag_coefficient"])
    return Flow(
        **with_field(parts, arc, False),
        error=Error(xp.array(xp.inf), xp.array(xp.inf)),
        status=xp.where(valid, Status.CONVERGED, Status.BAD_INPUT).astype(xp.int32),
        problem=Problem(body, "edge" if body.has_edge else "angle", parts["detachment_angle"]),
        solver=Hodograph(_node_count(coefficients)),
    )


def _node_count(coefficients: Array) -> int:
    return max(Hodograph().terms, _NODES_PER_COEFFICIENT * coefficients.size)


def _sum_series(arc: QuarterArc, coefficients: Array, scale: Array, nose_angle: Array) -> Wall:
    """Θ = Σ aₖ cos ks and T = Σ aₖ sin ks at the nodes."""
    phases = np.outer(np.pi / 2 - arc.r, 2 * np.arange(coefficients.size) + 1)
    return Wall(
        nose_angle=nose_angle,
        inclination=nose_angle - matmul(np.cos(phases), coefficients),
        end_angle=nose_angle - xp.sum(coefficients),
        log_gain=matmul(np.sin(phases), coefficients),
        scale=scale,
        closure=xp.zeros(()),
    )


@hosted
def _evaluate(coefficients: Array, scale: Array, body: Body, *, arc: QuarterArc) -> dict[str, Any]:
    zero = xp.zeros(())
    wall = _sum_series(arc, coefficients, scale, body.inclination(0.0))
    rate = arc_rate(arc, wall)
    x = body.point(0.0)[0] + matmul(arc.surface_running, rate * xp.cos(wall.inclination))
    y = matmul(arc.surface_running, rate * xp.sin(wall.inclination))
    surface = Surface(x, y, surface_pressure(arc, wall, zero))
    cavity = trace_cavity(arc, wall, x[-1], y[-1], body.half_width)

    cusp = xp.abs(spreading(arc, wall)) < 1e-12
    setup = Setup(
        body, zero, wall.nose_angle, zero, scale, xp.array(False), cusp, zero * np.nan, False
    )
    misfit = xp.max(xp.abs(body.clearance(x, y))) / body.half_width
    return {
        **flow_fields(arc, wall, surface, cavity, setup),
        "admissible": is_admissible(arc, wall, cavity, setup, 1e-9 + 4 * misfit),
        "residual": misfit,
        "stats": {"M": scale},
        "history": {"coefficients": coefficients},
    }
