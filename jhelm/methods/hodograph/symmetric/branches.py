"""Where the equations have several roots: the longest cavity, and the first smooth point."""

import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.symmetric.equations import CLOSURE, Setup, fit, wedge_start
from jhelm.methods.hodograph.symmetric.grid import QuarterArc
from jhelm.methods.hodograph.symmetric.roots import solve_from
from jhelm.methods.hodograph.symmetric.wall import end_acceleration, log_speed
from jhelm.methods.leaving import LEAST_SUCTION, Leaving, first_leaving
from jhelm.numerics.continuation import Point, follow
from jhelm.numerics.newton import RUNNING, first_status
from jhelm.runtime.arrays import xp
from jhelm.runtime.control import either
from jhelm.runtime.products import matmul
from jhelm.status import Status

_LONGEST_STRIDE = 0.4  # in η
_TOLERANCE = 1e-4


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
    concave, so a path from the open wake stays short of the first.
    """

    def solve(closure: Array, unknowns: Array) -> Point:
        start = xp.where(np.arange(wedge.size) == wedge.size + CLOSURE, closure, unknowns)
        root = solve_from(arc, setup, start, _TOLERANCE, holds_closure=True)
        return Point(closure, -fit(arc, setup, root.unknowns).residual[CLOSURE], root)

    def longest(last: Point) -> Array:
        stride = _LONGEST_STRIDE / setup.closure_unit
        return xp.where(last.parameter > 0, stride, xp.minimum(wedge[CLOSURE], stride / 2))

    narrows = ~setup.searches & (setup.sigma > 0) & (setup.body.inclination(setup.end) < -1e-6)
    status = xp.where(narrows, RUNNING, Status.CONVERGED)
    path = follow(solve, wedge, np.inf, longest, 1e-3, status=status, if_receding=Status.NO_CAVITY)
    start = either(narrows, path.last and path.last.root.unknowns, wedge)
    status = first_status([(path.status == Status.CONVERGED, RUNNING)], path.status)
    return start, status, path.iterations
