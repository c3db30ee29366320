"""`Hodograph`: Levi-Civita's method, solved at two resolutions for an error estimate."""

import dataclasses
import functools
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.checks import as_count
from jhelm.flow import Error, Flow, Surface
from jhelm.hodograph.cavity import trace_cavity
from jhelm.hodograph.equations import Fit, fit, refine, set_up, wedge_start
from jhelm.hodograph.grid import Arc, quarter_arc
from jhelm.hodograph.results import clears_tail, describe, detachment_angle, is_admissible
from jhelm.hodograph.roots import find_root, with_derivatives
from jhelm.hodograph.wall import drag_coefficient, spreading, surface_pressure
from jhelm.problem import Method, Problem
from jhelm.status import Status

LEAST_TERMS, MOST_TERMS = 12, 1024


class Hodograph(Method):
    """Levi-Civita's method: any body, any detachment rule, any cavitation number.

    Args:
        terms: the number of unknowns along the wetted surface, from 12 to 1024.
    """

    name: ClassVar[str] = "hodograph"

    terms: int = eqx.field(
        static=True,
        default=96,
        converter=functools.partial(as_count, name="terms", least=LEAST_TERMS, most=MOST_TERMS),
    )

    def refusal(self, problem: Problem) -> str | None:
        return None

    def run(self, problem: Problem) -> Flow:
        return dataclasses.replace(_solve(self, problem.canonical()), problem=problem)

    def advice(self, status: Status) -> str:
        if status == Status.NO_DETACHMENT:
            return "try another rule or angle, or 'edge' on a body that has one"
        if status == Status.CAVITY_TOO_SHORT:
            return "lower the cavitation number"
        if self.terms == MOST_TERMS:
            return "smooth the body or make it less extreme"
        return f"raise terms (now {self.terms}, at most {MOST_TERMS}), or smooth the body"


def _grading(problem: Problem) -> int:
    """A pointed nose is singular, and a short cavity squeezes the wall towards the nose."""
    if not problem.body.has_round_nose:
        return 3
    return 2 if problem.finite_cavity else 1


@jax.jit
def _solve(method: Hodograph, problem: Problem) -> Flow:
    body, sigma = problem.body, problem.cavitation_number
    arc = quarter_arc(method.terms, _grading(problem))
    coarse_arc = quarter_arc(2 * method.terms // 3, arc.grading)
    setup = set_up(problem)
    fixed = jax.lax.stop_gradient(setup)
    coarse_root = find_root(coarse_arc, fixed, wedge_start(coarse_arc, fixed), 1e-5)
    start = refine(coarse_root.unknowns, arc)
    root = find_root(arc, fixed, start, 1e-7)
    fine = fit(arc, setup, with_derivatives(arc, setup, root.unknowns))

    wall = fine.wall
    t = (arc.surface_running[1:-1] @ fine.advance).clip(0.0, fine.end)
    x, y = body.point(jnp.concatenate([jnp.zeros(1), t, fine.end[None]]))
    surface = Surface(x, y, surface_pressure(arc, wall, sigma))
    cavity = trace_cavity(arc, wall, *body.point(fine.end), body.half_width)
    coarse = fit(coarse_arc, fixed, coarse_root.unknowns)
    error, slack = _compare(problem, arc, fine, coarse_arc, coarse)
    widens = (problem.rule != "cusp") & (spreading(arc, wall) > 0)
    parts = describe(arc, wall, surface, cavity, problem, widens)

    status = root.status
    trusted = (error.detachment_angle < 1) & (error.drag_coefficient < 0.01)
    status = jnp.where((status == Status.CONVERGED) & ~trusted, Status.UNRESOLVED, status)
    if problem.finite_cavity:
        status = jnp.where(clears_tail(body, cavity), status, Status.CAVITY_TOO_SHORT)
    status = jnp.where(jnp.isnan(setup.end), Status.NO_DETACHMENT, status)
    return Flow(
        **parts,
        error=error,
        admissible=is_admissible(arc, wall, cavity, problem, slack),
        status=status.astype(jnp.int32),
        residual=jnp.max(jnp.abs(jax.lax.stop_gradient(fine.residual))),
        stats={"M": wall.scale, "iterations": coarse_root.iterations + root.iterations},
        problem=problem,
        solver=method,
    )


def _compare(
    problem: Problem, arc: Arc, fine: Fit, coarse_arc: Arc, coarse: Fit
) -> tuple[Error, Array]:
    problem, fine = jax.lax.stop_gradient((problem, fine))
    sigma, width = problem.cavitation_number, problem.body.half_width
    angle = jnp.abs(detachment_angle(fine.wall) - detachment_angle(coarse.wall))
    drag = jnp.abs(
        drag_coefficient(arc, fine.wall, sigma, width)
        - drag_coefficient(coarse_arc, coarse.wall, sigma, width)
    )
    return Error(2 * angle + 1e-8, 2 * drag + 1e-11), 1e-9 + jnp.radians(angle)
