"""From a crude start to the root, along a path of flows.

For a given length and detachment point, Gauss–Newton steps find the shape and σ. Each step also
gives the flow's derivatives by those two, and so a stride in them towards the closing equations.
The path shows why there is no flow, if there is none: it ends on the body, or σ turns back.
"""

import functools
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax.scipy.linalg
import numpy as np

from jhelm.arrays import Array, frozen, in_turn_on_a_cpu, matmul, twin, xp
from jhelm.methods.leaving import LEAST_SUCTION, Leaving, first_leaving
from jhelm.numerics.linear import solve_dense
from jhelm.numerics.newton import RUNNING, Root, Step, System, find_root, first_status
from jhelm.status import Status
from .case import Aim, Case
from .equations import count_equations, linearised, make_grid
from .path import LONGEST, Iterate, Stride, examine, first_end, first_guess, kept_clear, next_stride
from .sheet import END, EXCESS, REACH, curvature_jump, frame_of, on_wall, series, share_left

_SHARES = np.array([2 / 3, 3 / 4, 5 / 6])  # of the terms, in the coarser roots
solve_triangular = twin(solve_dense, jax.scipy.linalg.solve_triangular)
# Sizes of steps, as `Iterate.size` has them: the most to take; the most that may be left for a
# stride, for a slide to a smooth point, and for a verdict; and those that end the search.
_LARGEST, _NEAR_PATH, _CLOSE, _ON_PATH, _NOISY, _TOLERANCE = 0.5, 0.25, 0.1, 0.02, 1e-4, 3e-7


class Linear(NamedTuple):
    """The least-squares problem for the shape and σ, at a given reach and end.

    `solver` takes the ψ to a change of the unknowns, and `factor` is the problem's R. `tangents`
    (unknowns, 2) are the derivatives by the reach and the end, and `closing` (2, unknowns) is the
    Jacobian of the closing equations.
    """

    solver: Array
    factor: Array
    tangents: Array
    closing: Array

    @property
    def closers(self) -> Array:
        """The changes (unknowns, 2) along the path that raise each closing equation by 1."""
        (a, b), (c, d) = matmul(self.closing, self.tangents)
        return matmul(self.tangents, xp.array([[d, -b], [-c, a]])) / (a * d - b * c)

    def closed(self, changes: Array) -> Array:
        """Changes (unknowns, n), with the moves along the path that keep the closing equations."""
        return changes - matmul(self.closers, matmul(self.closing, changes))

    def inverse(self) -> Array:
        """The matrix that takes a change of all the equations to the change of the unknowns."""
        return xp.hstack([self.closed(self.solver), self.closers])

    def coarser(self, root: Array) -> Array:
        """The roots (3, unknowns) with fewer terms, to first order.

        The columns rise in degree, so to drop the last rows of R is to drop the last terms.
        """
        degrees = (np.arange(len(self.factor)) + 1) // 2
        dropped = degrees[:, None] > np.floor(degrees[-1] * _SHARES)
        losses = solve_triangular(self.factor, dropped * matmul(self.factor, root[2:])[:, None])
        return root - self.closed(xp.pad(losses, ((2, 0), (0, 0)))).T


def factorise(jacobian: Array) -> Linear:
    """By QR: the normal equations would square a condition number of about 1e7."""
    q, r = xp.linalg.qr(jacobian[:-2, 2:])
    solver = xp.pad(solve_triangular(r, q.T), ((2, 0), (0, 0)))
    tangents = xp.eye(len(solver), 2) - matmul(solver, jacobian[:-2, :2])
    return Linear(solver, r, tangents, jacobian[-2:])


class Found(NamedTuple):
    """The unknowns, and the matrix that takes a change of the equations to one of them.

    `coarser` (4, unknowns) are the roots with fewer terms, to first order. `searches` says that
    the flow leaves at a smooth point.
    """

    unknowns: Array
    inverse: Array
    coarser: Array
    status: Array
    iterations: Array
    searches: Array


class _Pace(NamedTuple):
    """The last `stride` (2,), the `limits` (2,) of the next, and the last step's size.

    That is its size as it was `wanted`, and as it was `taken`.
    """

    stride: Array
    limits: Array
    wanted: Array
    taken: Array


class _Memory(NamedTuple):
    """`shortens` says that the path has been leading to shorter cavities with a higher σ.

    It `seeks_short` once an endless cavity behind a wall that narrows has had too high a σ.
    """

    jacobian: Array
    pace: _Pace
    shortens: Array
    seeks_short: Array


class Sheet(System):
    """The equations with so many terms. A step corrects towards the path, and strides along it."""

    case: Case
    terms: int = eqx.field(static=True)
    most_iterations: ClassVar[int] = 80

    def first_memory(self, start: Array) -> _Memory:
        pace = _Pace(xp.zeros(2), xp.asarray(LONGEST), *xp.full(2, np.inf, float))
        jacobian = xp.zeros((count_equations(self.terms), start.size))
        return _Memory(jacobian, pace, xp.bool_(False), xp.bool_(False))

    def step(self, unknowns: Array, memory: _Memory, tolerance: Array) -> Step:
        values, jacobian = linearised(self.case, make_grid(self.terms), unknowns)
        return _step(self.case, unknowns, memory._replace(jacobian=jacobian), values)


def find_sheet(case: Case, terms: int) -> Found:
    """The root with the longest cavity. It has no derivatives."""
    return in_turn_on_a_cpu(functools.partial(_search, terms=terms))(frozen(case))


def _search(case: Case, terms: int) -> Found:
    def attempt(guess: Array) -> Leaving:
        here = case.searching(~xp.isnan(guess))
        start = first_guess(here, xp.where(xp.isnan(guess), first_end(here), guess), terms)
        status = xp.where(xp.isnan(case.end), Status.NO_DETACHMENT, RUNNING)
        return _leaving(here, find_root(Sheet(here, terms), start, _TOLERANCE, status), terms)

    guess = xp.where(case.may_search, first_end(case.searching(xp.bool_(True))), np.nan)
    root, iterations, searches, *_ = first_leaving(attempt, guess)
    unknowns, linear = root.unknowns, factorise(root.memory.jacobian)
    # A smooth point also depends a little on how the curvature's jump is measured.
    shift = (curvature_jump(unknowns, 7) - curvature_jump(unknowns)) * searches
    coarser = xp.vstack([linear.coarser(unknowns), unknowns - linear.closers[:, 1] * shift])
    status = first_status([(root.status == Status.MAX_ITERATIONS, Status.DIVERGED)], root.status)
    return Found(unknowns, linear.inverse(), coarser, status, iterations, searches)


def _leaving(case: Case, root: Root, terms: int) -> Leaving:
    unknowns, basis = root.unknowns, make_grid(terms).smooth
    frame = frame_of(case, unknowns)
    is_flow = root.converged | (root.status == Status.CAVITY_TOO_SHORT)
    speeds = on_wall(case, frame, basis.v, series(unknowns, basis)[0]).speed
    has_suction = is_flow & (xp.max(speeds) / frame.speed - 1 > LEAST_SUCTION)
    fastest = frame.end * share_left(case, frame, basis.v)[0][xp.argmax(speeds)]
    verdicts = is_flow, has_suction, curvature_jump(unknowns), fastest
    return Leaving(root, root.iterations, case.searches, frame.end, *verdicts)


def _step(case: Case, unknowns: Array, state: _Memory, values: Array) -> Step:
    pace, linear = state.pace, factorise(state.jacobian)
    here, correction = examine(case, unknowns), matmul(-linear.solver, values[:-2])
    distance = here.size(correction)
    # The curvature at detachment is far more sensitive to the path than σ is.
    may_slide = ~case.searches | (xp.maximum(pace.taken, distance) < _CLOSE)
    may_move = (distance < _NEAR_PATH) & xp.stack([True, may_slide])
    gaps = values[-2:] + matmul(linear.closing, correction)
    slopes = matmul(linear.closing, linear.tangents)
    stride = next_stride(case, here, pace.limits * may_move, gaps, slopes, state.seeks_short)

    size = here.size(matmul(linear.tangents, stride.change))
    made = stride.change * xp.minimum(1, _LARGEST / size)
    correction = correction * xp.minimum(1, _LARGEST / distance)
    step = kept_clear(case, unknowns, correction + _onward(unknowns + correction, linear, made))
    scales = xp.stack([1.0, unknowns[END]])
    wanted = xp.where(may_slide, xp.max(xp.abs(stride.change / scales)), _CLOSE)
    wanted = xp.maximum(wanted, distance)

    is_on_path = (distance < _ON_PATH) & may_slide
    is_endless = is_on_path & stride.is_endless & (case.aim == Aim.NUMBER)
    turns_back = is_endless & (here.frame.inclination < 0) & (stride.ratio > 1) & ~state.seeks_short
    is_crossed = (xp.maximum(distance, pace.taken) < _LARGEST) & _crosses(case, here, step)
    dead_ends = _dead_ends(case, state, here, stride, gaps)
    endings = [
        (turns_back, RUNNING),
        *((is_on_path & holds, status) for holds, status in dead_ends),
        (is_crossed, Status.NO_CAVITY),
        # Rounding and quadrature stop the steps short of the tolerance on a very short cavity.
        ((wanted < _NOISY) & (wanted > pace.wanted / 2), Status.CONVERGED),
    ]
    shortens = (stride.ratio < 1) & (stride.falls | state.shortens)
    shortens = xp.where(is_on_path, shortens, state.shortens)
    pace = _Pace(*_adapted(pace, step[:2] / scales, may_move), wanted + turns_back, here.size(step))
    memory = _Memory(state.jacobian, pace, shortens, state.seeks_short | turns_back)
    return Step(unknowns + step, wanted + 0 * xp.sum(step), endings, memory)


def _onward(unknowns: Array, linear: Linear, stride: Array) -> Array:
    """The change along the path. σ falls as a power of the reach, so a line would overshoot 0."""
    change, excess = linear.tangents * stride, unknowns[EXCESS]
    fall = change[EXCESS, REACH]
    power = xp.where((fall < 0) & (excess > 0), excess * xp.expm1(fall / excess), fall)
    return xp.sum(change, axis=1) + (np.arange(unknowns.size) == EXCESS) * (power - fall)


def _adapted(pace: _Pace, stride: Array, was_made: Array) -> tuple[Array, Array]:
    """The last stride and the new limits, which halve once a stride has passed its goal."""
    turns_back = (stride * pace.stride < 0) & (xp.abs(pace.stride) > pace.limits / 8)
    longer = xp.minimum(xp.where(was_made, 1.2, 1.0) * pace.limits, LONGEST)
    limits = xp.where(turns_back, xp.abs(pace.stride) / 2, longer)
    return xp.where(was_made, stride, pace.stride), limits


def _dead_ends(
    case: Case, state: _Memory, here: Iterate, stride: Stride, gaps: Array
) -> list[tuple[Array, Status]]:
    """The ways in which the path can end short of its aim."""
    has_peaked = stride.has_arrived & state.shortens & ~stride.falls & (stride.ratio < 1)
    narrows, is_endless = here.frame.inclination < 0, stride.is_endless & (case.aim == Aim.NUMBER)
    return [
        (state.seeks_short & stride.is_shortest & (stride.ratio > 1), Status.CHOKED),
        (case.searches & (here.frame.end >= 1) & (gaps[1] < 0), Status.NO_DETACHMENT),
        (
            stride.is_shortest & ~state.seeks_short & (stride.ratio < 1 - _NOISY),
            Status.CAVITY_TOO_SHORT,
        ),
        (narrows & ~state.seeks_short & (has_peaked | is_endless), Status.NO_CAVITY),
        (is_endless & ~state.seeks_short, Status.UNRESOLVED),
    ]


def _crosses(case: Case, here: Iterate, step: Array) -> Array:
    """Past the angle of a cusp, σ stays below 0 as the cavity grows, until its sides meet."""
    frame = here.frame
    is_hopeless = (here.neck < 0.25) | (frame.reach > 1e3 * frame.y)
    is_below_zero = xp.maximum(frame.speed, frame.speed + step[EXCESS]) < 1
    return is_hopeless & is_below_zero & ~case.searches & (frame.inclination < 0)
