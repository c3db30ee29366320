"""The search for a root: a guarded Newton step, and the choice among several roots.

The step keeps the detachment point within a bracket. Of several roots, the one that counts has the
longest cavity and the first smooth point.
"""

from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import numpy as np

from jhelm.arrays import Array, either, linearize, matmul, xp
from jhelm.methods.leaving import LEAST_SUCTION, Leaving, first_leaving
from jhelm.numerics.continuation import Point, follow
from jhelm.numerics.linear import bicgstab, solve_accurately
from jhelm.numerics.newton import (
    RUNNING,
    Root,
    Step,
    System,
    damped,
    find_root,
    first_status,
    implicit_root,
)
from jhelm.status import Status
from .equations import CLOSURE, END, Setup, fit, wedge_start
from .nodes import QuarterArc
from .wall import end_acceleration, log_speed

_LONGEST_STEP = 1.5
_LONGEST_SLIDE = 0.4
# At these η a wedge's cavity is about a tenth, and a millionth, of its length.
_SHORT_CLOSURE, _LOST_CLOSURE = 3.5, 14.0
_LONGEST_STRIDE = 0.4  # in η
_TOLERANCE = 1e-4


class _Search(NamedTuple):
    """The safeguard on the detachment point, in the log of the body's parameter.

    The rule is met between `low` and `high`. Where Newton's step cannot be trusted the point is
    `held` at `target` until the flow has settled enough to tell on which side it lies.
    `most_closed` is the greatest η so far.
    """

    low: Array
    high: Array
    held: Array
    target: Array
    last_size: Array
    most_closed: Array


def _review(search: _Search, end: Array, gap: Array, rest: Array) -> _Search:
    """Narrow the bracket if the sign of the rule's `gap` is sure; hold or free the point.

    `rest` is the size of the other residuals.
    """
    size = xp.maximum(xp.abs(gap), rest)
    arrived = ~search.held | (xp.abs(end - search.target) < 1e-12)
    settled = arrived & (rest < xp.maximum(0.05 * xp.abs(gap), 1e-9))
    return search._replace(
        low=xp.where(settled & (gap < 0), end, search.low),
        high=xp.where(settled & (gap > 0), end, search.high),
        held=~settled & (search.held | (size > search.last_size)),
        target=xp.where(search.held, search.target, end),
        last_size=size,
    )


def _fall_back(search: _Search, end: Array) -> _Search:
    """Hold the point: where it is if its side is unknown, else a short way into the bracket."""
    middle = (search.low + search.high) / 2
    onward = xp.minimum(xp.clip(middle, end - _LONGEST_SLIDE / 2, end + _LONGEST_SLIDE / 2), 0)
    known = (end == search.low) | (end == search.high)
    return search._replace(held=xp.array(True), target=xp.where(known, onward, end))


def _advance(setup: Setup, unknowns: Array, step: Array) -> tuple[Array, Array]:
    """The unknowns after a step cut to a safe length, and the step's length over that one."""
    is_closure, is_end = np.eye(unknowns.size, dtype=bool)[[CLOSURE, END]]
    longest = np.where(is_end, _LONGEST_SLIDE, _LONGEST_STEP)
    excess = xp.max(xp.abs(step) * xp.where(is_closure, setup.closure_unit, 1.0) / longest)
    moved = damped(unknowns, step, excess)
    # η < 0 is a root for −σ, so η may shrink but not cross over.
    return xp.where(is_closure, xp.maximum(moved, unknowns / 4), moved), excess


class Symmetric(System):
    """The equations on so many nodes, solved by Newton–Krylov steps.

    `closure` is the start's η, which is kept whatever σ it gives if the system `holds_closure`.
    """

    setup: Setup
    closure: Array
    arc: QuarterArc = eqx.field(static=True)
    holds_closure: bool = eqx.field(static=True)
    most_iterations: ClassVar[int] = 80

    def first_memory(self, start: Array) -> _Search:
        low, infinity, zero = (xp.full((), value, float) for value in (-40.0, np.inf, 0.0))
        return _Search(low, infinity, xp.bool_(False), start[END], infinity, zero)

    def step(self, unknowns: Array, search: _Search, tolerance: Array) -> Step:
        setup, end = self.setup, unknowns[END]
        is_closure, is_end = np.eye(unknowns.size, dtype=bool)[[CLOSURE, END]]

        def gaps(unknowns: Array) -> Array:
            residual = fit(self.arc, setup, unknowns, first_order=True).residual
            if not self.holds_closure:
                return residual
            return xp.where(is_closure, unknowns - self.closure, residual)

        residual, jacobian = linearize(gaps, unknowns)
        rest = xp.sqrt(xp.sum(residual[:END] ** 2))
        search = _review(search, end, residual[END], rest)
        search = search._replace(held=search.held & setup.searches)
        pinned = search.held & is_end
        residual = xp.where(pinned, end - search.target, residual)

        size = xp.hypot(rest, residual[END])
        # A linear error as small as Newton's own keeps the convergence quadratic.
        linear_error = 0.02 * xp.maximum(size * xp.minimum(size, 1.0), tolerance**2)
        step, exact = bicgstab(lambda v: xp.where(pinned, v, jacobian(v)), -residual, linear_error)
        moved, excess = _advance(setup, unknowns, step)
        solved = (size < tolerance) & (excess < 100 * tolerance) & ~search.held

        inside = (moved[END] >= search.low) & (moved[END] <= xp.minimum(search.high, 0))
        # On a wavy wall a long slide against the rule's sign leads to no root, but round a cycle.
        backwards = (moved[END] - end) * xp.sign(residual[END]) > _LONGEST_SLIDE / 8
        trusted = ~setup.searches | search.held | solved | (exact & inside & ~backwards)
        moved = xp.where(pinned & (excess <= 1), search.target, moved)
        moved, search = either(trusted, (moved, search), (unknowns, _fall_back(search, end)))

        most_closed = xp.maximum(search.most_closed, moved[CLOSURE] * setup.closure_unit)
        endings = [
            (solved, Status.CONVERGED),
            (setup.searches & (search.low >= 0), Status.NO_DETACHMENT),
            # Only a negative σ would close this cavity.
            (moved[CLOSURE] < 1e-5 * self.closure, Status.NO_CAVITY),
            # Past the largest σ that has a flow, the iteration shrinks the cavity until it is lost.
            (most_closed > _LOST_CLOSURE, Status.CAVITY_TOO_SHORT),
        ]
        return Step(moved, size + ~solved, endings, search._replace(most_closed=most_closed))


def solve_from(
    arc: QuarterArc,
    setup: Setup,
    start: Array,
    tolerance: float,
    status: Any = RUNNING,
    holds_closure: bool = False,
) -> Root:
    """`find_root` on these nodes."""
    root = find_root(Symmetric(setup, start[CLOSURE], arc, holds_closure), start, tolerance, status)
    collapsed = (root.status == Status.MAX_ITERATIONS) & (root.memory.most_closed > _SHORT_CLOSURE)
    return root._replace(status=first_status([(collapsed, Status.CAVITY_TOO_SHORT)], root.status))


def with_derivatives(arc: QuarterArc, setup: Setup, root: Array) -> Array:
    """The root itself, with derivatives of any order by the implicit function theorem."""
    return implicit_root(
        lambda setup, unknowns: fit(arc, setup, unknowns).residual,
        lambda *_: (solve_accurately, solve_accurately),
        setup,
        root,
    )


def leaving_root(arc: QuarterArc, setup: Setup) -> Leaving:
    """The root that continues the open wake and, if smooth, lies nearest the nose."""

    def attempt(guess: Array) -> Leaving:
        here = setup.searching_from(guess)
        start, status, iterations = wedge_start(arc, here), xp.int32(RUNNING), xp.int32(0)
        if setup.finite_cavity:
            start, status, iterations = _longest_cavity(arc, here, start)
        root = solve_from(arc, here, start, _TOLERANCE, status)
        wall, advance, end, _ = fit(arc, here, root.unknowns)
        speeds, overshoot = log_speed(arc, wall), -end_acceleration(arc, wall)
        has_suction = (xp.max(speeds) > LEAST_SUCTION) & ~setup.cusp
        fastest = matmul(arc.running, advance)[xp.argmax(speeds)]
        verdicts = root.converged, has_suction, overshoot, fastest
        return Leaving(root, root.iterations + iterations, here.searches, end, *verdicts)

    return first_leaving(attempt, setup.smooth_guess)


def _longest_cavity(arc: QuarterArc, setup: Setup, wedge: Array) -> tuple[Array, Array, Array]:
    """A start, whether to go on from it, and the iterations that it took.

    That is the wedge's, unless the wall detaches towards the axis. As such a cavity shortens, σ
    rises from 0 to a peak and then falls, so each σ has two cavities or none. The curve σ(η) is
    concave, so a path from the open wake stays short of the first. A wake that ends in a cusp is
    also reached along that path, on which σ falls from 0.
    """

    def solve(closure: Array, unknowns: Array) -> Point:
        start = xp.where(np.arange(wedge.size) == wedge.size + CLOSURE, closure, unknowns)
        root = solve_from(arc, setup, start, _TOLERANCE, holds_closure=True)
        gap = fit(arc, setup, root.unknowns).residual[CLOSURE]
        return Point(closure, xp.where(setup.cusp, 1 - xp.cbrt(1 + gap), -gap), root)

    def longest(last: Point) -> Array:
        stride = _LONGEST_STRIDE / setup.closure_unit
        return xp.where(last.parameter > 0, stride, xp.minimum(wedge[CLOSURE], stride / 2))

    narrows = ~setup.searches & (setup.sigma > 0) & (setup.body.inclination(setup.end) < -1e-6)
    narrows |= setup.cusp
    status = xp.where(narrows, RUNNING, Status.CONVERGED)
    path = follow(solve, wedge, np.inf, longest, 1e-3, status=status, if_receding=Status.NO_CAVITY)
    start = either(narrows, path.last and path.last.root.unknowns, wedge)
    status = first_status([(path.status == Status.CONVERGED, RUNNING)], path.status)
    return start, status, path.iterations
