"""Newton's method on the equations, and the derivatives of its root."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.symmetric.equations import CLOSURE, END, Setup, fit
from jhelm.methods.hodograph.symmetric.grid import QuarterArc
from jhelm.numerics.implicit import implicit_root
from jhelm.numerics.krylov import bicgstab, solve_accurately
from jhelm.status import Status

RUNNING = -1
_MAX_ITERATIONS = 80
_LONGEST_STEP = 1.5
_LONGEST_SLIDE = 0.4
# At these η a wedge's cavity is about a tenth, and a millionth, of its length.
_SHORT_CLOSURE, _LOST_CLOSURE = 3.5, 14.0


class Root(NamedTuple):
    """The unknowns (n + 2,), how the iteration ended, and its count of Newton steps."""

    unknowns: Array
    status: Array
    iterations: Array


class _Search(NamedTuple):
    """The safeguard on the detachment point, in the log of the body's parameter.

    The rule is met between `low` and `high`. Where Newton's step cannot be trusted the point is
    `held` at `target` until the flow has settled enough to tell on which side it lies.
    """

    low: Array
    high: Array
    held: Array
    target: Array
    last_size: Array


def _review(search: _Search, end: Array, gap: Array, rest: Array) -> _Search:
    """Narrow the bracket if the sign of the rule's `gap` is sure; hold or free the point.

    `rest` is the size of the other residuals.
    """
    size = jnp.maximum(jnp.abs(gap), rest)
    arrived = ~search.held | (jnp.abs(end - search.target) < 1e-12)
    settled = arrived & (rest < jnp.maximum(0.05 * jnp.abs(gap), 1e-9))
    return _Search(
        low=jnp.where(settled & (gap < 0), end, search.low),
        high=jnp.where(settled & (gap > 0), end, search.high),
        held=~settled & (search.held | (size > search.last_size)),
        target=jnp.where(search.held, search.target, end),
        last_size=size,
    )


def _fall_back(search: _Search, end: Array) -> _Search:
    """Hold the point: where it is if its side is unknown, else a short way into the bracket."""
    middle = (search.low + search.high) / 2
    onward = jnp.minimum(jnp.clip(middle, end - _LONGEST_SLIDE / 2, end + _LONGEST_SLIDE / 2), 0)
    known = (end == search.low) | (end == search.high)
    return search._replace(held=jnp.array(True), target=jnp.where(known, onward, end))


def _advance(setup: Setup, unknowns: Array, step: Array) -> tuple[Array, Array]:
    """The unknowns after a step cut to a safe length, and the step's length over that one."""
    is_closure, is_end = np.eye(unknowns.size, dtype=bool)[[CLOSURE, END]]
    longest = np.where(is_end, _LONGEST_SLIDE, _LONGEST_STEP)
    excess = jnp.max(jnp.abs(step) * jnp.where(is_closure, setup.closure_unit, 1.0) / longest)
    moved = unknowns + step / jnp.maximum(excess, 1.0)
    # η < 0 is a root for −σ, so η may shrink but not cross over.
    return jnp.where(is_closure, jnp.maximum(moved, unknowns / 4), moved), excess


def first_status(endings: list[tuple[Array, Any]]) -> Array:
    """The status of the first ending that has been reached."""
    status = jnp.full((), RUNNING, jnp.int32)
    for reached, ending in reversed(endings):
        status = jnp.where(reached, jnp.int32(ending), status)
    return status


def find_root(
    arc: QuarterArc, setup: Setup, start: Array, tolerance: float, *, hold_closure: bool = False
) -> Root:
    """Damped Newton–Krylov steps, the last of them from a residual below the tolerance.

    `hold_closure` keeps the start's η, whatever σ that gives.
    """
    is_closure, is_end = np.eye(start.size, dtype=bool)[[CLOSURE, END]]

    def gaps(unknowns: Array) -> Array:
        residual = fit(arc, setup, unknowns, first_order=True).residual
        return jnp.where(is_closure, unknowns - start, residual) if hold_closure else residual

    def iterate(state: tuple[Root, _Search, Array]) -> tuple[Root, _Search, Array]:
        (unknowns, _, iterations), search, most_closed = state
        end = unknowns[END]
        residual, jacobian = jax.linearize(gaps, unknowns)
        rest = jnp.sqrt(jnp.sum(residual[:END] ** 2))
        search = _review(search, end, residual[END], rest)
        search = search._replace(held=search.held & setup.searches)
        pinned = search.held & is_end
        residual = jnp.where(pinned, end - search.target, residual)

        size = jnp.hypot(rest, residual[END])
        # A linear error as small as Newton's own keeps the convergence quadratic.
        linear_error = 0.02 * jnp.maximum(size * jnp.minimum(size, 1.0), tolerance**2)
        step, exact = bicgstab(lambda v: jnp.where(pinned, v, jacobian(v)), -residual, linear_error)
        moved, excess = _advance(setup, unknowns, step)
        solved = (size < tolerance) & (excess < 100 * tolerance) & ~search.held

        inside = (moved[END] >= search.low) & (moved[END] <= jnp.minimum(search.high, 0))
        # On a wavy wall a long slide against the rule's sign leads to no root, but round a cycle.
        backwards = (moved[END] - end) * jnp.sign(residual[END]) > _LONGEST_SLIDE / 8
        trusted = ~setup.searches | search.held | solved | (exact & inside & ~backwards)
        moved = jnp.where(pinned & (excess <= 1), search.target, moved)
        moved = jnp.where(trusted, moved, unknowns)
        fallen = _fall_back(search, end)
        search = jax.tree.map(functools.partial(jnp.where, trusted), search, fallen)

        most_closed = jnp.maximum(most_closed, moved[CLOSURE] * setup.closure_unit)
        spent = iterations + 1 >= _MAX_ITERATIONS
        # Past the largest σ that has a flow, the iteration shrinks the cavity until it is lost.
        collapsed = most_closed > jnp.where(spent, _SHORT_CLOSURE, _LOST_CLOSURE)
        endings = [
            (~jnp.isfinite(size), Status.DIVERGED),
            (solved, Status.CONVERGED),
            (setup.searches & (search.low >= 0), Status.NO_DETACHMENT),
            # Only a negative σ would close this cavity.
            (moved[CLOSURE] < 1e-5 * start[CLOSURE], Status.NO_CAVITY),
            (collapsed, Status.CAVITY_TOO_SHORT),
            (spent, Status.MAX_ITERATIONS),
        ]
        return Root(moved, first_status(endings), iterations + 1), search, most_closed

    infinity = jnp.full((), jnp.inf, float)
    root = Root(start, jnp.full((), RUNNING, jnp.int32), jnp.zeros((), jnp.int32))
    search = _Search(jnp.full((), -40.0, float), infinity, jnp.array(False), start[END], infinity)
    state = (root, search, jnp.zeros(()))
    return jax.lax.while_loop(lambda state: state[0].status == RUNNING, iterate, state)[0]


def with_derivatives(arc: QuarterArc, setup: Setup, root: Array) -> Array:
    """The root itself, with derivatives of any order by the implicit function theorem."""
    return implicit_root(
        lambda setup, unknowns: fit(arc, setup, unknowns).residual,
        lambda *_: (solve_accurately, solve_accurately),
        setup,
        root,
    )
