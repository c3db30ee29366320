"""Where the equations have several roots: the longest cavity, and the first smooth point."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.methods.hodograph.symmetric.equations import CLOSURE, END, Setup, fit, wedge_start
from jhelm.methods.hodograph.symmetric.grid import QuarterArc
from jhelm.methods.hodograph.symmetric.roots import RUNNING, Root, find_root, first_status
from jhelm.methods.hodograph.symmetric.wall import end_acceleration, log_speed
from jhelm.methods.leaving import Leaving, smooth_or_edge
from jhelm.runtime.products import matmul
from jhelm.status import Status

_LONGEST_STRIDE = 0.4  # in η
_MOST_STRIDES = 40
_MOST_SEARCHES = 4  # for a smooth point nearer the nose
_LEAST_SUCTION = 1e-3  # in log speed; rounded coordinates make ripples smaller than this


def leaving_root(arc: QuarterArc, setup: Setup, tolerance: float) -> tuple[Root, Array]:
    """The root under the setup's rule and NaN, or a smooth one and where its search began."""
    if not setup.finite_cavity:
        return _first_root(arc, setup, tolerance), setup.smooth_guess

    def attempt(guess: Array) -> Leaving:
        here = setup.searching_from(guess)
        root = _first_root(arc, here, tolerance)
        wall = fit(arc, here, root.unknowns).wall
        suction, place = _fastest_point(arc, here, root.unknowns)
        return Leaving(root, suction > _LEAST_SUCTION, -end_acceleration(arc, wall), place)

    blank = Root(wedge_start(arc, setup), jnp.int32(0), jnp.int32(0))
    return smooth_or_edge(attempt, blank, setup.smooth_guess)


def _first_root(arc: QuarterArc, setup: Setup, tolerance: float) -> Root:
    """The root that continues the open wake and, if smooth, lies nearest the nose."""
    start = Root(wedge_start(arc, setup), jnp.int32(Status.CONVERGED), jnp.int32(0))
    if setup.finite_cavity:
        start = _shorten_cavity(arc, setup, start, tolerance)

    def search(state: tuple[Root, Array, Array, Array]) -> tuple[Root, Array, Array, Array]:
        best, guess, count, _ = state
        found = find_root(arc, setup, guess, tolerance)
        is_earlier = found.unknowns[END] < best.unknowns[END] - 1e-3
        is_better = (count == 0) | (
            (found.status == Status.CONVERGED) & (is_earlier | (best.status != Status.CONVERGED))
        )
        kept = jax.tree.map(lambda new, old: jnp.where(is_better, new, old), found, best)
        kept = kept._replace(iterations=best.iterations + found.iterations)
        # A pressure below the cavity's shows that the search has passed a smooth point nearby.
        suction, place = _fastest_point(arc, setup, kept.unknowns)
        again = setup.searches & ~setup.cusp & is_better & (suction > _LEAST_SUCTION)
        guess = start.unknowns.at[END].set(jnp.log(place))
        return kept, guess, count + 1, again & (count + 1 < _MOST_SEARCHES)

    state = (start, start.unknowns, jnp.int32(0), start.status == Status.CONVERGED)
    return jax.lax.while_loop(lambda state: state[-1], search, state)[0]


def _fastest_point(arc: QuarterArc, setup: Setup, unknowns: Array) -> tuple[Array, Array]:
    """The greatest log speed on the wall, and the body's parameter there."""
    fitted = fit(arc, setup, unknowns)
    speeds = log_speed(arc, fitted.wall)
    return jnp.max(speeds), matmul(arc.running, fitted.advance)[jnp.argmax(speeds)]


class _Stride(NamedTuple):
    """The next flow to solve, and the closure and the gap in σ of the one before it."""

    root: Root
    closure: Array
    gap: Array
    strides: Array


def _shorten_cavity(arc: QuarterArc, setup: Setup, start: Root, tolerance: float) -> Root:
    """A start near the longest cavity, where the wall detaches towards the axis.

    As such a cavity shortens, σ rises from 0 to a peak and then falls, so each σ has two cavities
    or none. The curve σ(η) is concave, so secant steps from η = 0 stay short of the first.
    """
    unit = setup.closure_unit

    def stride(last: _Stride) -> _Stride:
        root = find_root(arc, setup, last.root.unknowns, tolerance, hold_closure=True)
        closure, gap = root.unknowns[CLOSURE], fit(arc, setup, root.unknowns).residual[CLOSURE]
        slope = (gap - last.gap) / (closure - last.closure)
        step = jnp.clip(-gap / slope, -closure / 2, _LONGEST_STRIDE / unit)
        endings = [
            (root.status != Status.CONVERGED, root.status),
            (slope <= 0, Status.NO_CAVITY),
            (jnp.abs(step) < 1e-3 * closure, Status.CONVERGED),
            (last.strides >= _MOST_STRIDES, Status.MAX_ITERATIONS),
        ]
        unknowns = root.unknowns.at[CLOSURE].add(jnp.where(slope > 0, step, 0.0))
        iterations = last.root.iterations + root.iterations
        onward = Root(unknowns, first_status(endings), iterations)
        return _Stride(onward, closure, gap, last.strides + 1)

    narrows = ~setup.searches & (setup.sigma > 0) & (setup.body.inclination(setup.end) < -1e-6)
    wedge = start.unknowns[CLOSURE]
    first = jnp.where(narrows, jnp.minimum(wedge, _LONGEST_STRIDE / 2 / unit), wedge)
    start = start._replace(
        unknowns=start.unknowns.at[CLOSURE].set(first),
        status=jnp.where(narrows, RUNNING, start.status),
    )
    # An open wake has σ = 0, so its gap is the whole of the wedge's closure.
    open_wake = _Stride(start, jnp.zeros(()), -wedge, jnp.int32(0))
    return jax.lax.while_loop(lambda last: last.root.status == RUNNING, stride, open_wake).root
