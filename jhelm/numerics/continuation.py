"""Ways to a root that Newton's method would not reach from one start: a path, and fresh starts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, either, loop, with_blank, xp
from jhelm.numerics.newton import RUNNING, Root, first_status
from jhelm.status import Status

_LEAST_TRUST = 0.05  # of the longest stride: a failure on a shorter one ends the path
_MOST_STRIDES = 60


class Point(NamedTuple):
    """The root at a `parameter`, how far it is from the end of the path, and any other `details`.

    The path ends where the `margin` falls to 0. It should fall about in a straight line.
    """

    parameter: Array
    margin: Array
    root: Root
    details: Any = None


class Path(NamedTuple):
    """The `last` point that was on the path, if it `has_begun`, and how the path ended.

    It has converged if it came to its goal or, as `is_at_end` tells, to its own end first.
    """

    last: Point
    has_begun: Array
    is_at_end: Array
    status: Array
    iterations: Array


class _Pace(NamedTuple):
    """The next parameter, the margin's slope, and the least parameter known to be past the end."""

    target: Array
    slope: Array
    ceiling: Array
    trust: Array
    strides: Array


def follow(
    solve: Callable[[Array, Any], Point],
    start: Any,
    goal: Any,
    longest: Callable[[Point], Array],
    closeness: float,
    *,
    status: Any = RUNNING,
    if_receding: Any = RUNNING,
) -> Path:
    """Raise a parameter from 0 in strides, until it reaches a goal or the path ends.

    `solve(parameter, unknowns)` finds a point from the unknowns of the last, or from the `start`.
    A stride is at most the `longest`, and shorter after a failure. It stops short of the end that
    the last two margins point to, which is so found to the share `closeness`.

    With any other `status`, nothing is solved. `if_receding` is the status of a path that should
    stop once its margin grows.
    """
    zero, infinity = xp.zeros(()), xp.full((), np.inf, float)
    solve, blank = with_blank(solve, zero, start)

    def stride(state: tuple[Path, _Pace]) -> tuple[Path, _Pace]:
        (last, had_begun, _, _, iterations), pace = state
        found = solve(pace.target, either(had_begun, last and last.root.unknowns, start))
        last, is_solved = last or found, found.root.converged
        is_on = is_solved & (found.margin > 0)
        slope = (found.margin - last.margin) / (found.parameter - last.parameter)
        slope = xp.where(is_solved & had_begun, slope, pace.slope)
        ceiling = xp.where(is_solved & ~is_on, found.parameter, pace.ceiling)
        last, has_begun = either(is_on | ~had_begun, found, last), had_begun | is_on

        here, trust = last.parameter, xp.where(is_solved, pace.trust, pace.trust / 3)
        end = xp.where(slope < 0, here - last.margin / slope, np.inf)
        is_near = xp.minimum(end, ceiling) <= here * (1 + closeness) + 1e-9 * ~is_on
        # A goal that is about at the end is tried, so that it is never refused on a guess.
        tries_goal = is_near & (goal < here * (1 + 3 * closeness)) & (goal < ceiling) & is_solved
        onward = xp.minimum(here + trust * longest(last), end * (1 - closeness / 2))
        onward = xp.minimum(onward, xp.minimum(goal, (here + 9 * ceiling) / 10))
        is_stuck = ~is_solved & (~has_begun | (pace.trust < _LEAST_TRUST))
        has_arrived = is_on & (here >= goal)
        is_at_end = ~has_arrived & ((is_near & ~tries_goal) | (is_stuck & xp.isfinite(ceiling)))
        endings = [
            (has_arrived | is_at_end, Status.CONVERGED),
            (is_stuck, found.root.status),
            (is_on & (slope >= 0) & (if_receding != RUNNING), if_receding),
            (pace.strides >= _MOST_STRIDES, Status.MAX_ITERATIONS),
        ]
        iterations = iterations + found.root.iterations
        path = Path(last, has_begun, is_at_end, first_status(endings), iterations)
        target = xp.where(tries_goal, goal, onward)
        return path, _Pace(target, slope, ceiling, trust, pace.strides + 1)

    path = Path(blank, xp.bool_(False), xp.bool_(False), xp.int32(status), xp.int32(0))
    pace = _Pace(zero, infinity * np.nan, infinity, xp.ones(()), xp.int32(0))
    return loop(lambda state: state[0].status == RUNNING, stride, (path, pace))[0]


class Review(NamedTuple):
    """The best attempt so far, whether to try again, and from which guess."""

    best: Any
    again: Array
    guess: Any


def best_of(
    attempt: Callable[[Any], Any],
    review: Callable[[Any, Any, Array], Review],
    guess: Any,
    most: int,
) -> Any:
    """The best of up to so many attempts, with the `iterations` of them all.

    `review(found, best, count)` judges each, of which `count` came before it. The first is given as
    `best` too.
    """
    attempt, blank = with_blank(attempt, guess)

    def next_attempt(state: tuple[Review, Array]) -> tuple[Review, Array]:
        (best, _, guess), count = state
        found, earlier = attempt(guess), 0 if best is None else best.iterations
        best, again, guess = review(found, either(count == 0, found, best), count)
        best = best._replace(iterations=earlier + found.iterations)
        return Review(best, again & (count + 1 < most), guess), count + 1

    state = Review(blank, xp.bool_(True), guess), xp.int32(0)
    return loop(lambda state: state[0].again, next_attempt, state)[0].best
