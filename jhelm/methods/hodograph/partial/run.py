"""The search for a partial cavity at two resolutions, and the fields of its flow."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.flow import Error
from jhelm.methods.hodograph.partial import cavity
from jhelm.methods.hodograph.partial.equations import PartialCase, PartialWall, lay_wall, refine
from jhelm.methods.hodograph.partial.estimate import Resolution, estimate_error
from jhelm.methods.hodograph.partial.nodes import ABOVE, Layout, layout
from jhelm.methods.hodograph.partial.search import (
    PartialRoot,
    blank_measures,
    find_root,
    with_derivatives,
)
from jhelm.methods.hodograph.partial.start import ATTEMPTS, first_guess, make_case
from jhelm.methods.hodograph.supercavity.flaws import LEAST_SUCTION
from jhelm.methods.hodograph.wetted.fields import Shapes, circle_fields
from jhelm.methods.hodograph.wetted.run import Guide
from jhelm.runtime.programs import kept
from jhelm.runtime.trees import either, least, zeros_in
from jhelm.status import Status

# A cavity that is shorter than this at its least σ has only met a ripple in the wetted pressure.
_LONG_SHARE = np.log(0.2)
_RIPPLE = 0.01  # of log √(1 + σ): a flow that was only passed through is known to this
_LEAST_DEPTH = 1e-3  # of a cut, over the cavity's thickness


class FoundPartial(NamedTuple):
    """How the search ended, its root, and the wall on fewer nodes.

    Where there is no steady cavity, `number` is the least σ that has a partial one, or else ∞.
    """

    status: Array
    number: Array
    root: PartialRoot
    coarse: PartialWall


def layouts(terms: int) -> tuple[Layout, Layout]:
    """The nodes of the first search, and of the answer: more than for a supercavity's one side."""
    return layout(terms), layout(3 * terms // 2)


def surface_layout(surface_points: int) -> Layout:
    """The nodes on which the pressure is reported. The rest of the points lie under the cavity."""
    return layout(surface_points * 7 // 8)


def search_partial(
    foil: Any, number: Array, detach_at: Array, guide: Guide, *, terms: int
) -> FoundPartial:
    """The shorter cavity on the side of the suction peak. It has no derivatives."""
    case, (few, tables) = make_case(foil, number, detach_at, guide), layouts(terms)
    coarse = _first_root(few, case, guide)
    # NaN ends the iteration at once.
    is_near = _is_answer(coarse)
    start = refine(coarse.unknowns, few, tables)
    start = start._replace(stagnation=jnp.where(is_near, start.stagnation, jnp.nan))
    root = find_root(tables, case, start, 1e-7, trust=0.15)
    wall = lay_wall(few, case, coarse.unknowns)

    is_other_side = (few.piece < ABOVE) & (wall.angle > wall.stagnation)
    is_found = _is_answer(root)
    is_too_late = (guide.peak.t <= case.farthest) | (case.most <= case.farthest)
    # A wall that is not resolved makes ripples in σ. A lower σ on the way shows that up.
    is_ripple = (root.status == Status.NO_STEADY_CAVITY) & (
        (coarse.status == Status.CONVERGED) | (coarse.lowest < (1 - _RIPPLE) * case.log_speed)
    )
    causes = {
        Status.NO_DETACHMENT: jnp.isnan(case.most),
        Status.NO_STEADY_CAVITY: is_too_late,
        Status.TWO_CAVITIES: is_found & _has_suction(wall, is_other_side),
        Status.UNRESOLVED: is_ripple
        | ~is_found & (is_near | (coarse.status == Status.NO_STEADY_CAVITY)),
    }
    own = jnp.where(is_near, root.status, coarse.status)
    status = jnp.select([*causes.values()], [*map(jnp.int32, causes)], own)
    lowest = jnp.where(is_too_late, jnp.inf, jnp.expm1(2 * root.log_speed))
    root = root._replace(iterations=coarse.iterations + root.iterations)
    return FoundPartial(status, lowest, root, wall)


def _is_answer(root: PartialRoot) -> Array:
    """Whether the search found the cavity, or else the least σ that has one."""
    is_least = (root.status == Status.NO_STEADY_CAVITY) & (root.unknowns.ends[1] > _LONG_SHARE)
    return (root.status == Status.CONVERGED) | is_least


def _first_root(tables: Layout, case: PartialCase, guide: Guide) -> PartialRoot:
    """The first cavity that a guess leads to, with the work of all that were tried.

    σ may have several least values, as it does over a flap. So there is no steady cavity only if no
    guess finds one, and then the lowest of those values counts.
    """

    def attempt(state: tuple[Array, PartialRoot]) -> tuple[Array, PartialRoot]:
        count, best = state
        root = find_root(tables, case, first_guess(tables, case, guide, count), 1e-6)
        is_lower = (root.status == Status.CONVERGED) | (root.log_speed < best.log_speed)
        is_better = (count == 0) | ~_is_answer(best) | (_is_answer(root) & is_lower)
        kept = either(is_better, root, best)._replace(lowest=jnp.fmin(root.lowest, best.lowest))
        return count + 1, kept._replace(iterations=best.iterations + root.iterations)

    def goes_on(state: tuple[Array, PartialRoot]) -> Array:
        return (state[0] == 0) | ((state[0] < ATTEMPTS) & (state[1].status != Status.CONVERGED))

    count = jnp.int32(0)
    unknowns = zeros_in(jax.eval_shape(lambda: first_guess(tables, case, guide, count)))
    blank = PartialRoot(unknowns, count, count, *blank_measures())
    return jax.lax.while_loop(goes_on, attempt, (count, blank))[1]


def _has_suction(wall: PartialWall, where: Any = True) -> Array:
    """Whether the wall's pressure falls below the cavity's, beside the flow's own disturbance."""
    fastest = jnp.max(jnp.where(where, wall.speed, 0.0))
    return jnp.log(fastest) > LEAST_SUCTION * jnp.minimum(5 * wall.log_speed, 1.0)


@kept
def partial_fields(
    foil: Any,
    number: Array,
    detach_at: Array,
    guide: Guide,
    found: FoundPartial,
    *,
    terms: int,
    shapes: Shapes,
) -> dict[str, Any]:
    """The fields of the `Flow`, but for its inputs and those that every regime shares."""
    case, side = make_case(foil, number, detach_at, guide), guide.side
    (few, tables), many = layouts(terms), surface_layout(shapes.surface)
    unknowns = with_derivatives(tables, case, found.root.unknowns)
    wall = lay_wall(tables, case, unknowns)
    shown = lay_wall(many, case, refine(unknowns, tables, many))
    lift, drag, moment = cavity.coefficients(tables, case, wall)
    dry_points = shapes.surface - many.on_foil - 5
    void = cavity.trace_cavity(tables, case.section, wall, shapes.line, dry_points)

    fixed, solved, check = jax.lax.stop_gradient((case, wall, shown))
    estimate = estimate_error(
        fixed,
        found.root,
        side * guide.forces,
        Resolution(tables, solved),
        Resolution(few, found.coarse),
        Resolution(many, check),
    )
    is_cut = void.heights.min() < -_LEAST_DEPTH * void.thickness - estimate.turn**2 * case.chord
    flaw = 1 * (_has_suction(check) | wall.rounds_a_corner) + 2 * is_cut

    z, speed = cavity.whole_wall(many, case, shown, void.dry)
    z, pressure = case.section.turned(z), 1 - (1 + number) * speed.real**2
    lines = case.section.turned(jnp.stack([void.line, case.section.tail + 0 * void.line]))
    in_order = either(side > 0, (z, pressure, lines), (z[::-1], pressure[::-1], lines[::-1]))
    slack = (estimate.force / 2 + 1e-5) * fixed.chord / 4
    rim = cavity.make_rim(many, case, shown).turned(side)._replace(slack=slack)
    bar, turn = estimate.force, jnp.degrees(estimate.turn)
    return circle_fields(shapes, rim, *in_order) | {
        "detachment_angle": jnp.degrees(case.incidence - wall.end_headings[0] - np.pi / 2),
        "drag_coefficient": drag,
        "lift_coefficient": side * lift,
        "moment_coefficient": side * moment,
        "min_pressure": jnp.where(wall.rounds_a_corner, -jnp.inf, least(pressure)),
        "cavity_length": cavity.cavity_length(wall),
        "cavity_width": void.thickness,
        "cavity_area": void.area,
        "flaw_code": flaw.astype(jnp.int32),
        "error": Error(turn, bar, bar, bar, cavity_length=estimate.length),
        "status": jnp.where(estimate.resolved, found.status, jnp.int32(Status.UNRESOLVED)),
        "residual": jnp.max(jnp.abs(solved.balance)),
        "stats": {"M": 4 * rim.size, "iterations": found.root.iterations},
    }
