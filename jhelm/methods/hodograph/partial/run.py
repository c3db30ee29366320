"""The search for a partial cavity at two resolutions, and the fields of its flow."""

from typing import Any

import numpy as np

from jhelm.arrays import Array, either, frozen, hosted, kernel, xp
from jhelm.flow import Error
from jhelm.geometry.curve import turned
from jhelm.methods.hodograph.stream import Found, Stream
from jhelm.methods.hodograph.wetted.rim import Shapes, circle_fields
from jhelm.methods.hodograph.wetted.run import Guide
from jhelm.methods.leaving import LEAST_SUCTION
from jhelm.numerics.continuation import Review, best_of
from jhelm.numerics.newton import RUNNING, Root, find_root, first_status
from jhelm.numerics.scalars import least
from jhelm.numerics.sliding import with_derivatives
from jhelm.status import Status
from . import results
from .equations import PartialWall, lay_wall, refine
from .nodes import ABOVE, Layout, layout
from .results import estimate_error
from .search import ATTEMPTS, PartialCavity, first_guess, make_case

# A cavity that is shorter than this at its least σ has only met a ripple in the wetted pressure.
_LONG_SHARE = np.log(0.2)
_RIPPLE = 0.01  # of log √(1 + σ): a flow that was only passed through is known to this
_LEAST_DEPTH = 1e-3  # of a cut, over the cavity's thickness


def _finer(terms: int) -> int:
    """The nodes of the answer, which are more than for a supercavity's one side."""
    return 3 * terms // 2


def surface_layout(surface_points: int) -> Layout:
    """The nodes on which the pressure is reported. The rest of the points lie under the cavity."""
    return layout(surface_points * 7 // 8)


@hosted
def search_partial(stream: Stream, guide: Guide, *, terms: int) -> Found:
    """The shorter cavity on the side of the suction peak. It has no derivatives."""
    case, few = make_case(stream, guide), layout(terms)
    coarse = _first_root(PartialCavity(case, terms), guide)
    is_near, start = _is_answer(coarse), refine(coarse.unknowns, few, layout(_finer(terms)))
    status = xp.where(is_near, RUNNING, coarse.status)
    root = find_root(PartialCavity(case, _finer(terms), trust=0.15), start, 1e-7, status)
    wall = lay_wall(few, case, coarse.unknowns)

    is_other_side = (few.piece < ABOVE) & (wall.angle > wall.stagnation)
    is_found = is_near & _is_answer(root)
    is_too_late = (guide.peak.t <= case.farthest) | (case.most <= case.farthest)
    # A wall that is not resolved makes ripples in σ. A lower σ on the way shows that up.
    was_lower = coarse.converged | (coarse.memory.notes.lowest < (1 - _RIPPLE) * case.log_speed)
    is_ripple = (root.status == Status.NO_STEADY_CAVITY) & was_lower
    is_lost = ~is_found & (is_near | (coarse.status == Status.NO_STEADY_CAVITY))
    endings = [
        (xp.isnan(case.most), Status.NO_DETACHMENT),
        (is_too_late, Status.NO_STEADY_CAVITY),
        (is_found & _has_suction(wall, is_other_side), Status.TWO_CAVITIES),
        (is_ripple | is_lost, Status.UNRESOLVED),
    ]
    lowest = xp.where(is_too_late, np.inf, xp.expm1(2 * root.memory.notes.log_speed))
    root = root._replace(iterations=coarse.iterations + root.iterations)
    return Found(first_status(endings, root.status), lowest, wall, root)


def _is_answer(root: Root) -> Array:
    """Whether the search found the cavity, or else the least σ that has one."""
    is_least = (root.status == Status.NO_STEADY_CAVITY) & (root.unknowns.ends[1] > _LONG_SHARE)
    return root.converged | is_least


def _first_root(system: PartialCavity, guide: Guide) -> Root:
    """The first cavity that a guess leads to.

    σ may have several least values, as it does over a flap. So there is no steady cavity only if no
    guess finds one, and then the lowest of those values counts.
    """

    def attempt(count: Array) -> Root:
        start = first_guess(layout(system.terms), system.case, guide, count)
        return find_root(system, start, 1e-6)

    def review(found: Root, best: Root, count: Array) -> Review:
        new, old = found.memory.notes, best.memory.notes
        is_lower = found.converged | (new.log_speed < old.log_speed)
        best = either(~_is_answer(best) | (_is_answer(found) & is_lower), found, best)
        notes = best.memory.notes._replace(lowest=xp.fmin(new.lowest, old.lowest))
        best = best._replace(memory=best.memory._replace(notes=notes))
        return Review(best, ~found.converged, count + 1)

    return best_of(attempt, review, xp.int32(0), ATTEMPTS)


def _has_suction(wall: PartialWall, where: Any = True) -> Array:
    """Whether the wall's pressure falls below the cavity's, beside the flow's own disturbance."""
    fastest = xp.max(xp.where(where, wall.speed, 0.0))
    return xp.log(fastest) > LEAST_SUCTION * xp.minimum(5 * wall.log_speed, 1.0)


@kernel
def partial_fields(
    stream: Stream, guide: Guide, found: Found, *, terms: int, shapes: Shapes
) -> dict[str, Any]:
    """The fields of the `Flow`, but for its inputs and those that every regime shares."""
    case, side = make_case(stream, guide), guide.side
    few, tables, many = layout(terms), layout(_finer(terms)), surface_layout(shapes.surface)
    unknowns = with_derivatives(PartialCavity(case, _finer(terms)), found.root)
    wall = lay_wall(tables, case, unknowns)
    shown = lay_wall(many, case, refine(unknowns, tables, many))
    lift, drag, moment = results.coefficients(tables, case, wall)
    dry_points = shapes.surface - many.on_foil - 5
    void = results.trace_cavity(tables, case.curve, wall, shapes.line, dry_points)

    (fixed, solved, check), more = frozen((case, wall, shown)), layout(7 * terms // 4)
    second = lay_wall(more, fixed, refine(found.root.unknowns, tables, more))
    walls = (tables, solved), (few, found.coarse), (many, check), (more, second)
    estimate = estimate_error(fixed, found.root.memory.notes, guide, *walls)
    depth = _LEAST_DEPTH * void.thickness + estimate.turn**2 * case.curve.chord
    is_cut = void.heights.min() < -depth
    flaw = 1 * (_has_suction(check) | wall.rounds_a_corner) + 2 * is_cut

    z, speed = results.whole_wall(many, case, shown, void.dry)
    z, pressure = turned(z, side), 1 - (1 + stream.number) * speed.real**2
    lines = turned(xp.stack([void.line, case.curve.tail + 0 * void.line]), side)
    in_order = either(side > 0, (z, pressure, lines), (z[::-1], pressure[::-1], lines[::-1]))
    slack = (estimate.force / 2 + 1e-5) * fixed.curve.chord / 4
    rim = results.make_rim(many, case, shown).turned(side)._replace(slack=slack)
    bar, turn = estimate.force, xp.degrees(estimate.turn)
    return circle_fields(shapes, rim, *in_order) | {
        "detachment_angle": xp.degrees(case.incidence - wall.end_headings[0] - np.pi / 2),
        "drag_coefficient": drag,
        "lift_coefficient": side * lift,
        "moment_coefficient": side * moment,
        "min_pressure": xp.where(wall.rounds_a_corner, -xp.inf, least(pressure)),
        "cavity_length": results.cavity_length(wall),
        "cavity_width": void.thickness,
        "cavity_area": void.area,
        "flaw_code": flaw.astype(xp.int32),
        "error": Error(turn, bar, bar, bar, cavity_length=estimate.length),
        "status": first_status([(~estimate.resolved, Status.UNRESOLVED)], found.status),
        "residual": xp.max(xp.abs(solved.balance)),
        "stats": {"M": 4 * rim.size, "iterations": found.root.iterations},
    }
