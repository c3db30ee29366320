"""The solve from a rough start on the coarsest mesh up to the finest."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.newton.blocks import Vector
from jhelm.newton.equations import FIXED, SMOOTH, Case
from jhelm.newton.roots import Root, converge, implicit_root, unsolved
from jhelm.newton.transfer import prolong

COARSEST = (17, 33)


class Ladder(NamedTuple):
    """The solution on every mesh, coarsest first; differentiable in the case."""

    levels: list[Vector]
    truncated: Vector  # the coarsest level again, with the domain cut to half its size or less
    steps: Array  # (levels,): the length of the last step; infinite on a level not reached
    factorisations: Array  # (levels,)
    solves: Array  # (levels,)


def level_sizes(mesh: tuple[int, int]) -> list[tuple[int, int]]:
    """The mesh and its halvings, coarsest first: two levels at least."""
    sizes = [mesh]
    while True:
        half = ((sizes[0][0] + 1) // 2, (sizes[0][1] + 1) // 2)
        if len(sizes) > 1 and (half[0] < COARSEST[0] or half[1] < COARSEST[1]):
            return sizes
        sizes.insert(0, half)


def rough_start(case: Case) -> Array:
    """A first t* from the geometry alone.

    That is the widest point; or, for smooth detachment, which is the first of its kind from the
    nose, the point where the wall has turned half as far.
    """
    t = case.body.parameter_at(jnp.where(case.rule == SMOOTH, 45.0, 90.0))
    t = jnp.fmin(t, 0.9)
    return jnp.where(case.rule == FIXED, jnp.where(case.target < 1, jnp.fmin(t, case.target), 1), t)


def solve_coarsest(
    case: Case, size: tuple[int, int], tolerance: Array, limit: Array
) -> tuple[Root, Vector]:
    """Three solves in turn: t* held at the start, then the rule in a cut domain, then in all of it.

    Returns the last, and the unknowns of the second.
    """
    start = rough_start(case)

    def stage(index: Array, carry: tuple[Root, Vector]) -> tuple[Root, Vector]:
        root = carry[0]
        staged = case._replace(
            rule=jnp.where(index == 0, FIXED, case.rule),
            target=jnp.where(index == 0, start, case.target),
            reach=jnp.where(index < 2, 0.5, case.reach),
        )
        allowed = jnp.where((index == 0) | (root.step <= tolerance), limit, 0)
        solved = converge(staged, root, tolerance, allowed)
        return solved._replace(step=jnp.where(allowed > 0, solved.step, root.step)), root.unknowns

    guess = Vector(jnp.zeros(size), jnp.stack([start, 0.0]))
    return jax.lax.fori_loop(0, 3, stage, (unsolved(guess), guess))


def climb(case: Case, mesh: tuple[int, int], tolerance: Array, limit: Array) -> Ladder:
    """Solve on each level from the one below it. A level after a failed one does no work."""
    fixed, tolerance = jax.lax.stop_gradient((case, tolerance))
    sizes = level_sizes(mesh)
    root, truncated = solve_coarsest(fixed, sizes[0], tolerance, limit)
    roots = [root]
    for size in sizes[1:]:
        allowed = jnp.where(roots[-1].step <= tolerance, limit, 0)
        guess = unsolved(prolong(roots[-1].unknowns, size))
        roots.append(converge(fixed, guess, tolerance, allowed))
    return Ladder(
        [implicit_root(case, root.unknowns, root.factors) for root in roots],
        truncated,
        jnp.stack([root.step for root in roots]),
        jnp.stack([root.factorisations for root in roots]),
        jnp.stack([root.solves for root in roots]),
    )
