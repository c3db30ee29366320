"""Newton's method, continuation and the scalar searches, on equations whose answers are known."""

from typing import ClassVar

import jax
import numpy as np
import pytest

from jhelm import Status
from jhelm.arrays.control import either
from jhelm.arrays.namespace import xp
from jhelm.arrays.programs import hosted
from jhelm.numerics.continuation import Point, Review, best_of, follow
from jhelm.numerics.newton import Step, System, damped, find_root
from jhelm.numerics.scalars import climb, crossing, peak

either_way = pytest.mark.parametrize("run", [hosted, jax.jit], ids=["on the host", "traced"])


class Sine(System):
    """sin x = height, in steps of at most 1."""

    height: jax.Array
    most_iterations: ClassVar[int] = 12

    def first_memory(self, start):
        return None

    def step(self, x, memory, tolerance):
        step = (self.height - xp.sin(x)) / xp.cos(x)
        return Step(damped(x, step, xp.abs(step)), xp.abs(step), [], None)


@either_way
def test_newtons_method_says_how_it_ended(run):
    solve = run(lambda height: find_root(Sine(height), xp.zeros(()), 1e-9))
    root = solve(0.5)
    assert root.converged and root.iterations == 5
    assert root.unknowns == pytest.approx(np.pi / 6, abs=1e-15)
    assert [solve(2.0).status, solve(np.nan).status] == [Status.MAX_ITERATIONS, Status.DIVERGED]


@either_way
def test_a_path_reaches_its_goal_or_else_finds_its_end(run):
    def solve(height, start):
        root = find_root(Sine(height), start, 1e-9)
        return Point(height, 1 - root.unknowns, root)

    path_to = run(lambda goal: follow(solve, xp.zeros(()), goal, lambda _: 0.3, 1e-3))
    for goal in (0.0, 0.5, np.sin(1.0) - 1e-6):
        path = path_to(goal)
        assert (path.status, path.is_at_end, path.last.parameter) == (0, False, goal)
    for goal in (np.sin(1.0) + 1e-6, 0.9, 5.0):
        path = path_to(goal)
        assert path.is_at_end and 0.999 < path.last.parameter / np.sin(1.0) < 1


@either_way
def test_the_best_attempt_is_kept_with_the_work_of_all(run):
    def attempt(start):
        return find_root(Sine(xp.zeros(())), start, 1e-9)

    def review(found, best, count):
        nearer = either(xp.abs(found.unknowns) < xp.abs(best.unknowns), found, best)
        return Review(nearer, xp.bool_(True), 3.0 * count - 3 + xp.zeros(()))

    best = run(lambda: best_of(attempt, review, xp.full((), 6.0, float), 4))()
    assert (best.unknowns, best.iterations) == (
        0,
        sum(hosted(attempt)(x).iterations for x in (6.0, -3.0, 0.0, 3.0)),
    )


def test_a_crossing_is_exact_and_has_every_derivative():
    def cube_root(y):
        return crossing(lambda y, t: t**3 - y, y, 0.0, 3.0)

    assert hosted(cube_root)(2.0) == pytest.approx(2 ** (1 / 3), rel=1e-14)
    assert [hosted(cube_root)(y) for y in (-1.0, 99.0)] == [0, 3]
    assert jax.jit(jax.grad(jax.grad(cube_root)))(8.0) == pytest.approx(-1 / 144, rel=1e-12)


def test_a_climb_and_a_peak_find_the_top_or_stop_at_the_end():
    tops = hosted(lambda high: climb(xp.cos, 1.3 + 0 * high, 1.0, high))(np.array([2.0, 1.4]))
    assert tops == pytest.approx([np.pi / 2, 1.4], abs=1e-14)
    t = np.linspace(0.0, 3.0, 40)
    assert hosted(peak)(t, np.sin(t)) == pytest.approx((1, np.pi / 2, 1), abs=1e-4)
    assert hosted(peak)(t, t**2)[:2] == (9, 3)
