"""Newton's iteration on one mesh, and the derivatives of its root."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.newton import blocks
from jhelm.newton.blocks import Factors, Vector
from jhelm.newton.equations import Case, equations

_CONTRACTION = 0.4  # a factorisation is reused while each step is this much shorter than the last


class Root(NamedTuple):
    """An iterate, with the last factorisation and the length of the last step."""

    unknowns: Vector
    factors: Factors
    step: Array
    factorisations: Array
    solves: Array


def unsolved(guess: Vector) -> Root:
    """The iterate before any step."""
    none = jnp.zeros((), int)
    return Root(guess, blocks.blank_factors(guess), jnp.full((), jnp.inf), none, none)


def converge(case: Case, root: Root, tolerance: Array, limit: Array) -> Root:
    """Iterate until a step is shorter than the tolerance, with at most `limit` factorisations.

    A step that is not finite ends the iteration, and the last finite iterate is kept.
    """

    def reuse_factors(root: Root) -> Root:
        factors = blocks.factorise(partial(equations, case), root.unknowns)

        def take_step(carry: tuple) -> tuple:
            unknowns, last, solves, _ = carry
            step = blocks.solve(factors, equations(case, unknowns))
            length, damping = _length(step), _damping(case, unknowns, step)
            taken = length < last
            moved = jax.tree.map(lambda u, d: jnp.where(taken, u - damping * d, u), unknowns, step)
            again = (length < _CONTRACTION * last) & (length > tolerance) & (damping == 1)
            return moved, jnp.where(taken | jnp.isinf(last), length, last), solves + 1, again

        start = (root.unknowns, jnp.full((), jnp.inf), root.solves, jnp.array(True))
        unknowns, length, solves, _ = jax.lax.while_loop(lambda carry: carry[3], take_step, start)
        return Root(unknowns, factors, length, root.factorisations + 1, solves)

    last = root.factorisations + limit
    return jax.lax.while_loop(
        lambda root: (root.step > tolerance) & (root.factorisations < last),
        reuse_factors,
        root._replace(step=jnp.full((), jnp.inf)),
    )


def _length(vector: Vector) -> Array:
    return jnp.sqrt(jnp.mean(vector.grid**2) + jnp.sum(vector.border**2))


def _damping(case: Case, unknowns: Vector, step: Vector) -> Array:
    """The share of a step that keeps t* on the body and moves it and the free line only so far."""
    t, move = unknowns.border[0], -step.border[0]
    turn = jax.jvp(case.body.normal_angle, (t,), (move,))[1]
    room = jnp.where((move > 0) & (case.target < 1), jnp.minimum(t, 2 * (1 - t)), t)
    sizes = [jnp.abs(move) / (0.25 * room), jnp.abs(turn) / 15, jnp.abs(step.grid[0]).max() / 0.3]
    return 1 / jnp.max(jnp.array([1.0, *sizes]))


@jax.custom_jvp
def implicit_root(case: Case, unknowns: Vector, factors: Factors) -> Vector:
    """The converged unknowns as a function of the case, to any order of derivative."""
    return unknowns


@implicit_root.defjvp
def _root_tangent(primals: tuple, tangents: tuple) -> tuple[Vector, Vector]:
    """du = −J⁻¹ (∂F/∂case) dcase, with J at the root and the stored factors to speed it up."""
    case, _, factors = primals
    unknowns = implicit_root(*primals)
    pushed = jax.jvp(lambda varied: equations(varied, unknowns), (case,), (tangents[0],))[1]
    tangent = jax.lax.custom_linear_solve(
        jax.linearize(partial(equations, case), unknowns)[1],
        jax.tree.map(jnp.negative, pushed),
        solve=partial(_refine, partial(blocks.solve, factors)),
        transpose_solve=partial(_refine, partial(blocks.solve_transposed, factors)),
    )
    return unknowns, tangent


def _refine(approximate: Callable[[Vector], Vector], matrix: Any, rhs: Vector) -> Vector:
    """Solve matrix(x) = rhs by iterative refinement; NaN if that does not converge."""

    def improve(carry: tuple) -> tuple:
        x, _, count = carry
        step = approximate(jax.tree.map(jnp.subtract, rhs, matrix(x)))
        x = jax.tree.map(jnp.add, x, step)
        return x, _length(step) / (_length(x) + jnp.finfo(float).tiny), count + 1

    start = (jax.tree.map(jnp.zeros_like, rhs), jnp.full((), jnp.inf), 0)
    x, change, _ = jax.lax.while_loop(lambda c: (c[1] > 1e-8) & (c[2] < 60), improve, start)
    return jax.tree.map(lambda part: jnp.where(change < 1e-6, part, jnp.nan), x)
