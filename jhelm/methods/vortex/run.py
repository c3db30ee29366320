"""One solve: the root with its derivatives, its error bars and its verdict, as a flow's fields."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from jhelm.arrays import Array, branch, either, frozen, kernel, matmul, over, pick, xp
from jhelm.flow import Error, Field, FreeLine, Surface
from jhelm.numerics.estimate import Witness, error_bar
from jhelm.numerics.newton import implicit_root
from jhelm.numerics.scalars import peak
from jhelm.status import Status
from .case import Aim, Case
from .equations import make_grid, misfit
from .field import stream_field
from .rules import basis_at, gauss
from .search import find_sheet
from .sheet import EXCESS, LINE, WALL, Points, frame_of, middle_of, trace
from .tunnel import choking_number, narrow_choking_number

_LEAST_ERROR = 1e-10  # relative, for rounding
_LEAST_ANGLE_ERROR = 1e-7
# Past these, the fewer terms differ too much for their difference to bound the error.
_MOST_ERROR, _MOST_ANGLE_ERROR, _MOST_RESIDUAL = 0.02, 1.0, 1e-3
_SAMPLES = 513
_WALL_STRIDE, _LINE_STRIDE = 4, 2


class Scalars(NamedTuple):
    """The results that have error bars, and the cavitation number."""

    number: Array
    detachment_angle: Array
    drag_coefficient: Array
    cavity_length: Array
    cavity_width: Array
    cavity_volume: Array


class Solution(NamedTuple):
    """The unknowns, the results that follow from them, and how far these can be trusted."""

    unknowns: Array
    scalars: Scalars
    bars: Scalars
    residual: Array
    status: Array
    iterations: Array
    is_smooth: Array


def solve_case(case: Case, terms: int) -> dict[str, Any]:
    """The fields of the `Flow`, but for its inputs."""
    fields = _solve_case(case, terms=terms)
    lay = functools.partial(stream_field, case, fields["chart"]["unknowns"], terms=terms)
    return fields | {"field": Field.later(lay)}


@kernel
def _solve_case(case: Case, *, terms: int) -> dict[str, Any]:
    if case.tunnel is None:
        solution = _solve(case, terms)
        status = xp.where(case.goal > 0, solution.status, Status.BAD_INPUT)
        return _flow_fields(case, solution._replace(status=status), terms)
    # One program finds both the flow and the endless cavity that chokes the tunnel.
    aims = xp.stack([case.aim, xp.int32(Aim.CHOKE)])
    both = over(lambda aim: _solve(dataclasses.replace(case, aim=aim), terms), aims)
    asked, endless = pick(both, 0), pick(both, 1)
    least, bar = _choking(case, endless)
    # Behind a wall that narrows, a short cavity may have a lower σ than an endless one.
    is_short = (asked.status == Status.CONVERGED) & (asked.scalars.detachment_angle > 90)
    is_choked = (case.goal <= least) & ~is_short
    is_choked &= (endless.status == Status.CONVERGED) | (case.goal < least - bar)
    status = xp.where(is_choked, Status.CHOKED, asked.status)
    fields = _flow_fields(case, asked._replace(status=status), terms)
    error = dataclasses.replace(fields["error"], choking_cavitation_number=bar)
    return fields | {"choking_cavitation_number": least, "error": error}


def _choking(case: Case, endless: Solution) -> tuple[Array, Array]:
    """The σ that chokes the tunnel, and its error bar; NaN if neither way to find it holds."""
    found, bars = endless.scalars, endless.bars
    least = choking_number(case, found.number, found.drag_coefficient)
    # C_D/(1 + σ) changes by less than 1 for each unit of σ, so this covers a cavity cut short.
    drag_bar = bars.drag_coefficient + bars.number + xp.abs(found.number - least)
    bar = choking_number(case, found.number, found.drag_coefficient + drag_bar) - least
    narrow = narrow_choking_number(case.searching(endless.is_smooth))
    is_close = bar < xp.maximum(narrow[1], _MOST_ERROR * least)
    is_solved = (endless.status == Status.CONVERGED) & is_close
    least, bar = either(is_solved, (least, bar), narrow)
    blank = xp.where(bar < least, 1, np.nan)
    return blank * least, blank * frozen(bar)


def _solve(case: Case, terms: int) -> Solution:
    root = find_sheet(case, terms)
    case = case.searching(root.searches)
    fixed = frozen(case)
    projected = functools.partial(_projected, terms)
    unknowns = implicit_root(projected, _no_solvers, (case, root.inverse), root.unknowns)

    # The error bars cover the change with more nodes, and that with fewer terms.
    values, residual = misfit(fixed, make_grid(terms, finer=True), root.unknowns)
    # A search that found no flow has left the closing equations open.
    is_closing = np.arange(values.size) >= values.size - 2
    to_close = values * (~is_closing | (root.status == Status.CONVERGED))
    finer = root.unknowns - matmul(root.inverse, to_close)
    measure = functools.partial(measure_flow, case, terms=terms)
    varied = over(measure, xp.vstack([unknowns, finer, root.coarser]))
    found = Scalars(*(each[0] for each in varied))
    bars = _error_bars(frozen(varied), residual, case.searches)
    status = _verdict(case, root.status, found, bars, residual, values[-2])
    return Solution(unknowns, found, bars, residual, status, root.iterations, root.searches)


def _verdict(
    case: Case, status: Array, found: Scalars, bars: Scalars, residual: Array, miss: Array
) -> Array:
    """The search's status, if the error bars bear it out. It has missed its aim by a share."""
    spread = bars.cavity_length / found.cavity_length
    is_sound = (residual < _MOST_RESIDUAL) & ((spread < _MOST_ERROR) | (case.aim == Aim.CHOKE))
    is_sound &= bars.detachment_angle < _MOST_ANGLE_ERROR
    is_sound &= bars.drag_coefficient < _MOST_ERROR * (0.1 + xp.abs(found.drag_coefficient))
    # The search ended on the shortest cavity that clears the body. Its σ is surer than its length.
    is_too_short = (residual < _MOST_RESIDUAL) & (spread < -miss)
    is_doubtful = (status == Status.CONVERGED) & ~is_sound
    is_doubtful |= (status == Status.CAVITY_TOO_SHORT) & ~is_too_short
    return xp.where(is_doubtful, Status.UNRESOLVED, status)


def _error_bars(varied: Scalars, residual: Array, searches: Array) -> Scalars:
    """From the results (6,) of the root, of that with more nodes, and of those with fewer terms.

    Ripples of a profile that all these miss alike still show in the residual.
    """
    (root, finer, *coarser), floor = xp.stack(varied).T, _LEAST_ERROR + 4 * residual
    sizes = Scalars(*xp.abs(root))
    angle, drag = np.degrees(1.0) * searches, 1 + sizes.number
    sizes = sizes._replace(detachment_angle=angle, drag_coefficient=drag)
    witnesses = [Witness(each, 3 * xp.abs(finer - root)) for each in coarser]
    bars = Scalars(*error_bar(root, witnesses, floor * xp.stack(sizes)))
    return bars._replace(detachment_angle=bars.detachment_angle + _LEAST_ANGLE_ERROR)


def _projected(terms: int, inputs: tuple[Case, Array], unknowns: Array) -> Array:
    """As many equations as unknowns, with the same root and the identity for their Jacobian."""
    case, inverse = inputs
    return matmul(inverse, misfit(case, make_grid(terms), unknowns)[0])


def _no_solvers(inputs: Any, root: Array) -> tuple[Any, Any]:
    return (lambda _, right: right,) * 2


def _flow_fields(case: Case, solution: Solution, terms: int) -> dict[str, Any]:
    """The solution in the body's own lengths and frame."""
    unit, unknowns = case.unit, solution.unknowns
    curves = trace_curves(case, unknowns, terms)

    def in_units(scalars: Scalars) -> dict[str, Array]:
        sizes = {"cavity_length": unit, "cavity_width": unit}
        sizes |= {"cavity_volume": unit**3} if case.revolved else {}
        scaled = {name: getattr(scalars, name) * size for name, size in sizes.items()}
        return scaled | {k: getattr(scalars, k) for k in ("detachment_angle", "drag_coefficient")}

    wall, bars = curves.wall, solution.bars
    slack = 1e-9 + xp.radians(bars.detachment_angle) + bars.cavity_width + solution.residual
    return {
        **in_units(solution.scalars),
        "lift_coefficient": xp.zeros(()),
        "min_pressure": 1 - curves.top_speed**2,
        "surface": Surface(case.origin + unit * wall.x, unit * wall.y, 1 - wall.speed**2),
        "free_line": FreeLine(case.origin + unit * curves.line_x, unit * curves.line_y),
        "error": Error(**frozen(in_units(bars))),
        "admissible": is_admissible(case, curves, slack),
        "status": solution.status.astype(xp.int32),
        "residual": solution.residual,
        "stats": {"iterations": solution.iterations},
        "is_smooth": solution.is_smooth,
        "history": {},
        "chart": {"unknowns": unknowns},
    }


def measure_flow(case: Case, unknowns: Array, terms: int) -> Scalars:
    """The drag is ∫ (q + σ) d(area) over the wall, and the volume ∫ πy² dx along the free line."""
    nodes, weights = gauss(5 * terms)
    points, frame = trace(case, unknowns, basis_at(nodes, terms)), frame_of(case, unknowns)
    wall, line = points.piece(WALL), points.piece(LINE)
    area = -case.power * wall.y ** (case.power - 1) * wall.dy
    half_length, height = middle_of(frame, unknowns)
    return Scalars(
        unknowns[EXCESS] * (2 + unknowns[EXCESS]),
        90 - xp.degrees(frame.inclination),
        matmul(weights, (frame.speed**2 - wall.speed**2) * area),
        2 * half_length,
        2 * peak(np.r_[0.0, nodes, 1.0], xp.hstack([frame.y, line.y, height]), degree=2)[0],
        matmul(2 * np.pi * weights, line.y**2 * line.dx),
    )


class Curves(NamedTuple):
    """The wall from the nose, and the whole free line, with x from the nose."""

    wall: Points
    line_x: Array
    line_y: Array
    top_speed: Array


def trace_curves(case: Case, unknowns: Array, terms: int) -> Curves:
    """The curves to report."""
    v = np.linspace(0.0, 1.0, _SAMPLES)
    points = trace(case, unknowns, basis_at(v, terms))
    points = points._replace(x=points.x + frame_of(case, unknowns).x)
    wall = jax.tree.map(lambda values: values[::-_WALL_STRIDE], points.piece(WALL))
    x, y = points.x[LINE, ::_LINE_STRIDE], points.y[LINE, ::_LINE_STRIDE]
    line = xp.append(x, 2 * x[-1] - x[-2::-1]), xp.append(y, y[-2::-1])
    return Curves(wall, *line, peak(v, points.speed[WALL], degree=2)[0])


def is_admissible(case: Case, curves: Curves, slack: Array) -> Array:
    """Whether the free line keeps out of the body, but for `slack` times its way from the nose."""
    case, x, y = frozen((case, curves.line_x[::2], curves.line_y[::2]))
    is_beside = (x <= case.tail) & (x > x[0])

    def clears() -> Array:
        return xp.all(~is_beside | (case.curve.clearance(x, y) >= -slack * xp.hypot(x, y)))

    return xp.all(y > 0) & branch(xp.any(is_beside), [lambda: xp.bool_(True), clears])
