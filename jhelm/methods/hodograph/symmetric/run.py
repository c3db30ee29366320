"""A symmetric body's flow: its root at two resolutions, and the fields that follow."""

import dataclasses
from typing import Any

import numpy as np

from jhelm.arrays import frozen, kernel, matmul, xp
from jhelm.flow import Surface
from jhelm.methods.leaving import Leaving
from jhelm.numerics.newton import RUNNING, Endings, Root, first_status
from jhelm.problem import Problem
from jhelm.status import Status
from .cavity import trace_cavity
from .equations import Setup, WallFit, fit, refine, set_up
from .nodes import QuarterArc, arc_for, quarter_arc
from .results import clears_tail, estimate_error, flow_fields, is_admissible, with_field
from .search import leaving_root, solve_from, with_derivatives
from .wall import surface_pressure


def symmetric_fields(problem: Problem, terms: int) -> dict[str, Any]:
    """The fields of the `Flow`, but for its inputs."""
    setup = set_up(problem.canonical())
    arc = arc_for(terms, setup.body.has_round_nose, setup.finite_cavity)
    fields = _finish(setup, *_search(frozen(setup), arc=arc), arc=arc)
    return with_field(fields, arc, setup.finite_cavity)


def _coarser(arc: QuarterArc) -> QuarterArc:
    return quarter_arc(2 * arc.x.size // 3, arc.grading)


@kernel
def _search(setup: Setup, *, arc: QuarterArc) -> tuple[Leaving, Root]:
    coarse = leaving_root(_coarser(arc), setup)
    setup = dataclasses.replace(setup, searches=coarse.searches)
    has_no_cusp = (setup.sigma < 0) & (coarse.root.status == Status.NO_DETACHMENT)
    status = xp.where(has_no_cusp, Status.NO_DETACHMENT, RUNNING)
    return coarse, solve_from(arc, setup, refine(coarse.root.unknowns, arc), 1e-6, status)


@kernel
def _finish(setup: Setup, coarse: Leaving, root: Root, *, arc: QuarterArc) -> dict[str, Any]:
    setup = dataclasses.replace(setup, searches=coarse.searches)
    body, fixed, coarse_arc = setup.body, frozen(setup), _coarser(arc)
    solved = fit(arc, setup, with_derivatives(arc, setup, root.unknowns))
    wall, coarse_wall = solved.wall, fit(coarse_arc, fixed, coarse.root.unknowns).wall
    cavity = trace_cavity(arc, wall, *body.point(solved.end), body.half_width)
    estimate = estimate_error(fixed, arc, root.unknowns, frozen(wall), coarse_arc, coarse_wall)

    endings: Endings = [(xp.isnan(setup.end), Status.NO_DETACHMENT)]
    if setup.finite_cavity:
        verdicts = (Status.NO_CAVITY, Status.CAVITY_TOO_SHORT)
        endings += [(coarse.root.status == verdict, verdict) for verdict in verdicts]
        # The last iterate of a search that failed shows nothing.
        endings.append((root.converged & ~clears_tail(body, cavity), Status.CAVITY_TOO_SHORT))
    is_vague = root.converged & ~(estimate.resolved & coarse.root.converged)
    return {
        **flow_fields(arc, wall, _surface(arc, setup, solved), cavity, setup),
        "error": estimate.error,
        "admissible": is_admissible(arc, wall, cavity, setup, estimate.slack),
        "status": first_status([*endings, (is_vague, Status.UNRESOLVED)], root.status),
        "residual": xp.max(xp.abs(frozen(solved.residual))),
        "stats": {"M": wall.scale, "iterations": coarse.iterations + root.iterations},
        "is_smooth": setup.searches,
    }


def _surface(arc: QuarterArc, setup: Setup, solved: WallFit) -> Surface:
    """The reported points, which lie on the body itself, and the pressure at them."""
    inner = xp.clip(matmul(arc.surface_running[1:-1], solved.advance), 0.0, solved.end)
    # A very short cavity crowds the points closer than their error, but they must keep their order.
    fixed = frozen(inner)
    inner += xp.max(np.tri(inner.size) * fixed, axis=1) - fixed
    x, y = setup.body.point(xp.concatenate([xp.zeros(1), inner, solved.end[None]]))
    return Surface(x, y, surface_pressure(arc, solved.wall, setup.sigma))
