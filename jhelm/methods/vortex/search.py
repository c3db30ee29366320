"""From a crude start to the root, along a path of flows.

For a given length and detachment point, Gauss–Newton steps find the shape and σ. Each step also
gives the flow's derivatives by those two, and so a stride in them towards the closing equations.
The path shows why there is no flow, if there is none: it ends on the body, or σ turns back.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.leaving import Leaving, smooth_or_edge
from jhelm.methods.vortex.case import Aim, Case
from jhelm.methods.vortex.equations import Grid, linearised, make_grid
from jhelm.methods.vortex.iterate import Iterate, examine, kept_clear
from jhelm.methods.vortex.linear import Linear, factorise
from jhelm.methods.vortex.sheet import (
    END,
    EXCESS,
    REACH,
    SCALARS,
    curvature_jump,
    frame_of,
    on_wall,
    series,
    share_left,
)
from jhelm.methods.vortex.start import first_end, first_guess
from jhelm.methods.vortex.strides import LONGEST, Stride, next_stride
from jhelm.runtime.platforms import in_turn_on_a_cpu
from jhelm.runtime.products import matmul
from jhelm.runtime.trees import either, zeros_in
from jhelm.status import Status

_RUNNING, _MOST_ITERATIONS, _MOST_SEARCHES = -1, 80, 4
_LEAST_SUCTION = 1e-3  # of the speed; rounded coordinates make ripples smaller than this
# Sizes of steps, as `Iterate.size` has them: the most to take; the most that may be left for a
# stride, for a slide to a smooth point, and for a verdict; and those that end the search.
_LARGEST, _NEAR_PATH, _CLOSE, _ON_PATH, _NOISY, _TOLERANCE = 0.5, 0.25, 0.1, 0.02, 1e-4, 3e-7


class Root(NamedTuple):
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


class _State(NamedTuple):
    """`shortens` says that the path has been leading to shorter cavities with a higher σ.

    It `seeks_short` once an endless cavity behind a wall that narrows has had too high a σ.
    """

    unknowns: Array
    linear: Linear
    pace: _Pace
    shortens: Array
    seeks_short: Array
    status: Array
    iterations: Array


def find_root(case: Case, terms: int) -> Root:
    """The root with the longest cavity. It has no derivatives."""
    return in_turn_on_a_cpu(functools.partial(_find_root, terms=terms))(jax.lax.stop_gradient(case))


def _find_root(case: Case, terms: int) -> Root:
    grid = make_grid(terms)
    blank = _first_state(case, jnp.zeros(SCALARS + 2 * terms), grid.equations)

    def attempt(guess: Array) -> Leaving:
        here = case.searching(~jnp.isnan(guess))
        found = _first_root(here, grid, blank, jnp.where(jnp.isnan(guess), first_end(here), guess))
        suction, fastest = _fastest_point(here, found.unknowns, grid)
        return Leaving(found, suction > _LEAST_SUCTION, curvature_jump(found.unknowns), fastest)

    guess = jnp.where(case.may_search, first_end(case.searching(jnp.bool_(True))), jnp.nan)
    state, guess = smooth_or_edge(attempt, blank, guess)
    case = case.searching(~jnp.isnan(guess))
    root, linear = state.unknowns, state.linear
    # A smooth point also depends a little on how the curvature's jump is measured.
    other = (
        root
        - linear.closers[:, 1] * (curvature_jump(root, 7) - curvature_jump(root)) * case.searches
    )
    coarser = jnp.vstack([linear.coarser(root), other])
    return Root(root, linear.inverse(), coarser, state.status, state.iterations, case.searches)


def _first_root(case: Case, grid: Grid, blank: _State, end: Array) -> _State:
    """The search from this end. Of several smooth points, the one nearest the nose counts."""
    terms = (blank.unknowns.size - SCALARS) // 2

    def search(last: tuple[_State, Array, Array, Array]) -> tuple[_State, Array, Array, Array]:
        best, end, count, _ = last
        found = jax.lax.while_loop(
            lambda state: state.status == _RUNNING,
            lambda state: _advance(case, state, *linearised(case, grid, state.unknowns)),
            _first_state(case, first_guess(case, end, terms), grid.equations),
        )
        is_flow = (found.status == Status.CONVERGED) | (found.status == Status.CAVITY_TOO_SHORT)
        is_better = is_flow & ((count == 0) | (found.unknowns[END] < best.unknowns[END] - 1e-3))
        iterations = best.iterations + found.iterations
        best = either(is_better | (count == 0), found, best)._replace(iterations=iterations)
        # A pressure below the cavity's shows that the search has passed a smooth point.
        suction, end = _fastest_point(case, found.unknowns, grid)
        again = case.searches & is_better & (suction > _LEAST_SUCTION)
        return best, end, count + 1, again & (count + 1 < _MOST_SEARCHES)

    start = blank, end, jnp.int32(0), jnp.bool_(True)
    return jax.lax.while_loop(lambda last: last[-1], search, start)[0]


def _fastest_point(case: Case, unknowns: Array, grid: Grid) -> tuple[Array, Array]:
    """By what share the wall's top speed exceeds the cavity's, and the body's parameter there."""
    frame, basis = frame_of(case, unknowns), grid.smooth
    speeds = on_wall(case, frame, basis.v, series(unknowns, basis)[0]).speed
    left = share_left(case, frame, basis.v)[0]
    return jnp.max(speeds) / frame.speed - 1, frame.end * left[jnp.argmax(speeds)]


def _first_state(case: Case, unknowns: Array, equations: int) -> _State:
    linear = zeros_in(jax.eval_shape(factorise, jnp.zeros((equations, unknowns.size))))
    pace = _Pace(jnp.zeros(2), jnp.asarray(LONGEST), *jnp.full(2, np.inf))
    status = jnp.where(jnp.isnan(case.end), Status.NO_DETACHMENT, jnp.int32(_RUNNING))
    return _State(unknowns, linear, pace, jnp.bool_(False), jnp.bool_(False), status, jnp.int32(0))


def _advance(case: Case, state: _State, values: Array, jacobian: Array) -> _State:
    """One correction towards the path, and one stride along it."""
    unknowns, pace, linear = state.unknowns, state.pace, factorise(jacobian)
    here, correction = examine(case, unknowns), matmul(-linear.solver, values[:-2])
    distance = here.size(correction)
    # The curvature at detachment is far more sensitive to the path than σ is.
    may_slide = ~case.searches | (jnp.maximum(pace.taken, distance) < _CLOSE)
    may_move = (distance < _NEAR_PATH) & jnp.stack([True, may_slide])
    gaps = values[-2:] + matmul(linear.closing, correction)
    slopes = matmul(linear.closing, linear.tangents)
    stride = next_stride(case, here, pace.limits * may_move, gaps, slopes, state.seeks_short)

    size = here.size(matmul(linear.tangents, stride.change))
    made = stride.change * jnp.minimum(1, _LARGEST / size)
    correction *= jnp.minimum(1, _LARGEST / distance)
    step = kept_clear(case, unknowns, correction + _onward(unknowns + correction, linear, made))
    scales = jnp.stack([1.0, unknowns[END]])
    wanted = jnp.where(may_slide, jnp.max(jnp.abs(stride.change / scales)), _CLOSE)
    wanted = jnp.maximum(wanted, distance)

    is_on_path = (distance < _ON_PATH) & may_slide
    is_endless = is_on_path & stride.is_endless & (case.aim == Aim.NUMBER)
    turns_back = is_endless & (here.frame.inclination < 0) & (stride.ratio > 1) & ~state.seeks_short
    endings = [
        (~jnp.isfinite(wanted + jnp.sum(step)), Status.DIVERGED),
        (turns_back, _RUNNING),
        *(
            (is_on_path & holds, status)
            for holds, status in _dead_ends(case, state, here, stride, gaps)
        ),
        (
            (jnp.maximum(distance, pace.taken) < _LARGEST) & _crosses(case, here, step),
            Status.NO_CAVITY,
        ),
        # Rounding and quadrature stop the steps short of the tolerance on a very short cavity.
        (
            (wanted < _TOLERANCE) | ((wanted < _NOISY) & (wanted > pace.wanted / 2)),
            Status.CONVERGED,
        ),
        (state.iterations + 1 >= _MOST_ITERATIONS, Status.DIVERGED),
    ]
    shortens = (stride.ratio < 1) & (stride.falls | state.shortens)
    return _State(
        unknowns + step,
        linear,
        _Pace(*_adapted(pace, step[:2] / scales, may_move), wanted + turns_back, here.size(step)),
        jnp.where(is_on_path, shortens, state.shortens),
        state.seeks_short | turns_back,
        _first_that_holds(endings),
        state.iterations + 1,
    )


def _onward(unknowns: Array, linear: Linear, stride: Array) -> Array:
    """The change along the path. σ falls as a power of the reach, so a line would overshoot 0."""
    change, excess = linear.tangents * stride, unknowns[EXCESS]
    fall = change[EXCESS, REACH]
    fall = jnp.where((fall < 0) & (excess > 0), excess * jnp.expm1(fall / excess), fall)
    return jnp.sum(change.at[EXCESS, REACH].set(fall), axis=1)


def _adapted(pace: _Pace, stride: Array, was_made: Array) -> tuple[Array, Array]:
    """The last stride and the new limits, which halve once a stride has passed its goal."""
    turns_back = (stride * pace.stride < 0) & (jnp.abs(pace.stride) > pace.limits / 8)
    longer = jnp.minimum(jnp.where(was_made, 1.2, 1.0) * pace.limits, LONGEST)
    limits = jnp.where(turns_back, jnp.abs(pace.stride) / 2, longer)
    return jnp.where(was_made, stride, pace.stride), limits


def _dead_ends(
    case: Case, state: _State, here: Iterate, stride: Stride, gaps: Array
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
    is_below_zero = jnp.maximum(frame.speed, frame.speed + step[EXCESS]) < 1
    return is_hopeless & is_below_zero & ~case.searches & (frame.inclination < 0)


def _first_that_holds(endings: list[tuple[Array, int]]) -> Array:
    status = jnp.int32(_RUNNING)
    for holds, ending in reversed(endings):
        status = jnp.where(holds, ending, status)
    return status
