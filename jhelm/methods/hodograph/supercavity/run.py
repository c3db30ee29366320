"""The search for a foil's supercavity at two resolutions, and the fields of its flow."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.flow import Error, FreeLine, Surface
from jhelm.methods.hodograph.supercavity import flaws, wetting
from jhelm.methods.hodograph.supercavity.branches import Candidate, best_wetting
from jhelm.methods.hodograph.supercavity.chart import make_chart
from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall, lay_wall, refine
from jhelm.methods.hodograph.supercavity.estimate import Resolution, estimate_error
from jhelm.methods.hodograph.supercavity.field import stream_field
from jhelm.methods.hodograph.supercavity.forces import coefficients, position
from jhelm.methods.hodograph.supercavity.lines import (
    cavity_area,
    cavity_length,
    cavity_width,
    trace_lines,
)
from jhelm.methods.hodograph.supercavity.search import AFT, FoilRoot, find_root, with_derivatives
from jhelm.methods.hodograph.supercavity.strip import Strip, strip_for
from jhelm.runtime.programs import kept
from jhelm.runtime.trees import least
from jhelm.status import Status

_SURFACE_NODES = 256


class FoundSuper(NamedTuple):
    """How the search ended, the way in which the section is wetted, and its root on both strips.

    `number` is the greatest σ at which it found a supercavity, or NaN if there was none.
    """

    status: Array
    number: Array
    way: Array
    coarse: Candidate
    root: FoilRoot


def strips(terms: int, section: Any) -> list[Strip]:
    """The nodes of the first search, of the answer, and of the pressure that is reported."""
    counts = (2 * terms // 3, terms, max(_SURFACE_NODES, 4 * terms // 3))
    return [strip_for(count, section) for count in counts]


def _make_case(foil: Any, number: Array, detach_at: Array | None) -> tuple[FoilCase, Array]:
    """The case, and the ways to wet its section."""
    section, incidence = foil.section, jnp.radians(foil.incidence)
    given = None if detach_at is None else wetting.parameter_at(section, incidence, detach_at)
    ways = wetting.wettings(section, incidence, given)
    centre = jax.lax.complex(*map(jnp.asarray, section.moment_centre))
    return FoilCase(
        section, section.chord, centre, incidence, jnp.log1p(number) / 2, *ways[0]
    ), ways


def search_super(foil: Any, number: Array, detach_at: Array | None, *, terms: int) -> FoundSuper:
    """The supercavity of a canonical foil. It has no derivatives."""
    case, ways = _make_case(foil, number, detach_at)
    coarse_strip, strip, _ = strips(terms, foil.section)
    way, coarse = best_wetting(coarse_strip, case, ways)
    # NaN ends the iteration at once. Running out of iterations must leave a last iterate.
    goes_on = coarse.converged | (coarse.root.status == Status.MAX_ITERATIONS)
    start = refine(coarse.root.unknowns, coarse_strip, strip)
    start = start._replace(stagnation=jnp.where(goes_on, start.stagnation, jnp.nan))
    root = find_root(strip, case.wetted(ways[way]), start, 1e-7)
    status = jnp.where(jnp.isnan(ways).any(), jnp.int32(Status.NO_DETACHMENT), coarse.root.status)
    reached = jnp.where(coarse.has_flow, jnp.expm1(2 * coarse.reached), jnp.nan)
    return FoundSuper(status, reached, way, coarse, root)


@kept
def super_fields(
    foil: Any, number: Array, detach_at: Array | None, search: FoundSuper, *, terms: int
) -> dict[str, Any]:
    """The fields of the `Flow`, but for its inputs and those that every regime shares."""
    case, ways = _make_case(foil, number, detach_at)
    coarse_strip, strip, surface_strip = strips(terms, foil.section)
    case, incidence = case.wetted(ways[search.way]), case.incidence
    coarse, root = search.coarse, search.root
    fixed = jax.lax.stop_gradient(case)

    unknowns = with_derivatives(strip, case, root.unknowns)
    wall = lay_wall(strip, case, unknowns)
    surface_wall = lay_wall(surface_strip, case, refine(unknowns, strip, surface_strip))
    ends = position(case, wall.ends)
    lines = trace_lines(case, wall, ends)
    lift, drag, moment = coefficients(strip, case, wall)

    found, shown, drawn = jax.lax.stop_gradient((wall, surface_wall, lines))
    estimate = estimate_error(
        fixed,
        Resolution(coarse_strip, coarse.wall),
        Resolution(strip, found),
        Resolution(surface_strip, shown),
    )
    suction = flaws.has_suction(shown) | flaws.rounds_a_corner(found)
    flaw = 1 * suction + 2 * flaws.is_cut(fixed, drawn, estimate.turn.max())
    is_vague = coarse.converged & ~((root.status == Status.CONVERGED) & estimate.resolved)
    status = jnp.where(is_vague, jnp.int32(Status.UNRESOLVED), search.status)
    length, other = (cavity_length(each, fixed.incidence) for each in (drawn, coarse.lines))
    # The length goes as the drag, over σ².
    share = estimate.force / (jnp.abs(jax.lax.stop_gradient(drag)) + estimate.force)
    length_error = jnp.where(drawn.closed, 2 * jnp.abs(length - other) + (share + 1e-6) * length, 0)

    surface = _surface(case, surface_wall, number)
    chart = make_chart(case, wall, lines)
    lee, bar = jnp.where(incidence >= 0, 0, 1), estimate.force
    return {
        "detachment_angle": jnp.degrees(AFT * (wall.end_angles + np.pi / 2 - incidence))[lee],
        "drag_coefficient": drag,
        "lift_coefficient": lift,
        "moment_coefficient": moment,
        "min_pressure": jnp.where(flaws.rounds_a_corner(found), -jnp.inf, least(surface.pressure)),
        "cavity_length": cavity_length(lines, incidence),
        "cavity_width": cavity_width(lines, incidence),
        "cavity_area": cavity_area(case, wall, lines),
        "upper_detachment_x": ends[0].real,
        "upper_detachment_y": ends[0].imag,
        "lower_detachment_x": ends[1].real,
        "lower_detachment_y": ends[1].imag,
        "flaw_code": flaw.astype(jnp.int32),
        "surface": surface,
        "free_line": FreeLine(lines.z[0].real, lines.z[0].imag),
        "lower_free_line": FreeLine(lines.z[1].real, lines.z[1].imag),
        "field": stream_field(chart, case.log_speed),
        "chart": chart._asdict(),
        "error": Error(jnp.degrees(estimate.turn[lee]), bar, bar, bar, cavity_length=length_error),
        "status": status,
        "residual": jnp.max(jnp.abs(found.balance)),
        "stats": {"M": wall.scale, "iterations": coarse.root.iterations + root.iterations},
        "history": {},
    }


def _surface(case: FoilCase, wall: FoilWall, number: Array) -> Surface:
    """The wetted wall from the upper detachment point to the lower, and q on it."""
    t = jnp.concatenate([wall.ends[:1], wall.t.ravel(), wall.ends[1:]])
    speed = jnp.pad(wall.speed.ravel(), 1, constant_values=1.0)
    x, y = case.section.point(t)
    return Surface(x, y, 1 - (1 + number) * speed**2)
