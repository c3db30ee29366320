"""The search for a foil's supercavity at two resolutions, and the fields of its flow."""

from typing import Any

import numpy as np

from jhelm.arrays import Array, frozen, hosted, kernel, xp
from jhelm.flow import Error, FreeLine, Surface
from jhelm.geometry.curve import Curve
from jhelm.methods.hodograph.stream import FoilCase, Found, Stream
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.newton import RUNNING, find_root, first_status
from jhelm.numerics.scalars import least
from jhelm.numerics.sliding import AFT, with_derivatives
from jhelm.status import Status
from . import cavity
from .cavity import cavity_area, cavity_length, cavity_width, trace_lines
from .equations import FoilWall, lay_wall, refine
from .field import make_chart
from .nodes import Strip, strip_for
from .results import coefficients, estimate_error
from .search import Supercavity, best_wetting, wettings

_SURFACE_NODES = 256


def strips(terms: int, curve: Curve) -> list[Strip]:
    """The nodes of the first search, of the answer, and of the pressure that is reported."""
    counts = (2 * terms // 3, terms, max(_SURFACE_NODES, 4 * terms // 3))
    return [strip_for(count, curve) for count in counts]


def _make_case(stream: Stream, bounds: Array) -> FoilCase:
    return FoilCase(stream.curve, stream.incidence, stream.log_speed, *bounds)


@hosted
def search_super(stream: Stream, *, terms: int) -> Found:
    """The supercavity of a foil. It has no derivatives."""
    ways, (coarse_strip, strip, _) = wettings(stream), strips(terms, stream.curve)
    coarse = best_wetting(coarse_strip, _make_case(stream, ways[0]), ways)
    # Running out of iterations must leave a last iterate.
    goes_on = coarse.converged | (coarse.status == Status.MAX_ITERATIONS)
    system = Supercavity(_make_case(stream, coarse.bounds), strip)
    start = refine(coarse.unknowns, coarse_strip, strip)
    root = find_root(system, start, 1e-7, xp.where(goes_on, RUNNING, coarse.status))
    status = first_status([(xp.isnan(ways).any(), Status.NO_DETACHMENT)], coarse.status)
    number = xp.where(coarse.has_flow, xp.expm1(2 * coarse.reached), np.nan)
    return Found(status, number, coarse, root)


@kernel
def super_fields(stream: Stream, search: Found, *, terms: int) -> dict[str, Any]:
    """The fields of the `Flow`, but for its inputs and those that every regime shares."""
    (_, _, coarse, root), (curve, incidence, number, station) = search, stream
    # A given detachment is the only way to wet the section, and has derivatives.
    case = _make_case(stream, coarse.bounds if station is None else wettings(stream)[0])
    coarse_strip, strip, surface_strip = strips(terms, curve)
    unknowns = with_derivatives(Supercavity(case, strip), root)
    wall = lay_wall(strip, case, unknowns)
    surface_wall = lay_wall(surface_strip, case, refine(unknowns, strip, surface_strip))
    ends, lines = curve.z(wall.ends), trace_lines(case, wall)
    lift, drag, moment = coefficients(strip, case, wall)

    fixed, found, shown, drawn = frozen((case, wall, surface_wall, lines))
    more = strip_for(7 * terms // 6, curve)
    second = lay_wall(more, fixed, refine(root.unknowns, strip, more))
    walls = (strip, found), (coarse_strip, coarse.wall), (surface_strip, shown), (more, second)
    estimate = estimate_error(fixed, *walls)
    suction, cut = cavity.find_flaws(fixed, shown, drawn, estimate.turn.max())
    is_vague = coarse.converged & ~(root.converged & estimate.resolved)
    length, other = (cavity_length(each, fixed.incidence) for each in (drawn, coarse.lines))
    # The length goes as the drag, over σ².
    share = estimate.force / (xp.abs(frozen(drag)) + estimate.force) + 1e-6
    length_error = xp.where(drawn.closed, error_bar(length, [Witness(other, share * length)]), 0)

    surface = _surface(case, surface_wall, number)
    lee, bar = xp.where(incidence >= 0, 0, 1), estimate.force
    return {
        "detachment_angle": xp.degrees(AFT * (wall.end_angles + np.pi / 2 - incidence))[lee],
        "drag_coefficient": drag,
        "lift_coefficient": lift,
        "moment_coefficient": moment,
        "min_pressure": xp.where(cavity.rounds_a_corner(found), -xp.inf, least(surface.pressure)),
        "cavity_length": cavity_length(lines, incidence),
        "cavity_width": cavity_width(lines, incidence),
        "cavity_area": cavity_area(case, wall, lines),
        "upper_detachment_x": ends[0].real,
        "upper_detachment_y": ends[0].imag,
        "lower_detachment_x": ends[1].real,
        "lower_detachment_y": ends[1].imag,
        "flaw_code": (suction + 2 * cut).astype(np.int32),
        "surface": surface,
        "free_line": FreeLine(lines.z[0].real, lines.z[0].imag),
        "lower_free_line": FreeLine(lines.z[1].real, lines.z[1].imag),
        "chart": make_chart(case, wall, lines)._asdict(),
        "error": Error(xp.degrees(estimate.turn[lee]), bar, bar, bar, cavity_length=length_error),
        "status": first_status([(is_vague, Status.UNRESOLVED)], search.status),
        "residual": xp.max(xp.abs(found.balance)),
        "stats": {"M": wall.scale, "iterations": coarse.iterations + root.iterations},
        "history": {},
    }


def _surface(case: FoilCase, wall: FoilWall, number: Array) -> Surface:
    """The wetted wall from the upper detachment point to the lower, and q on it."""
    t = xp.concatenate([wall.ends[:1], wall.t.ravel(), wall.ends[1:]])
    speed = xp.pad(wall.speed.ravel(), 1, constant_values=1.0)
    x, y = case.curve.point(t)
    return Surface(x, y, 1 - (1 + number) * speed**2)
