"""The linear solves behind the derivatives of the converged unknowns."""

from functools import partial

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from jhelm.methods.newton import linear
from jhelm.methods.newton.blocks import Vector
from jhelm.methods.newton.equations import Case, equations
from jhelm.methods.newton.ladder import plan
from jhelm.methods.newton.levels import Size
from jhelm.numerics.implicit import Linear, LinearSolver, implicit_root
from jhelm.runtime.control import stack

_HIGHEST_FLOOR = 1e-4


def with_derivatives(sizes: list[Size], case: Case, unknowns: Vector) -> Vector:
    """The unknowns of the last two levels, stacked, as a differentiable function of the case."""
    stages = stack(plan(sizes)[-2:])

    def residual(case: Case, unknowns: Vector) -> Vector:
        return jax.vmap(partial(equations, case))(stages.layout, unknowns)

    def solvers(case: Case, root: Vector) -> tuple[LinearSolver, LinearSolver]:
        prepare = partial(linear.prepare, case, levels=len(sizes))
        jacobians = jax.lax.map(lambda one: prepare(*one), (stages.layout, root, stages.level))
        unflatten = ravel_pytree(root)[1]

        def nearly(transposed: bool, rhs: Array) -> Array:
            solve = partial(linear.solve, transposed=transposed)
            solutions = jax.lax.map(lambda one: solve(*one), (jacobians, unflatten(rhs)))
            return ravel_pytree(solutions)[0]

        return partial(_refine, partial(nearly, False)), partial(_refine, partial(nearly, True))

    return implicit_root(residual, solvers, case, unknowns)


def _refine(approximate: Linear, matrix: Linear, rhs: Array) -> Array:
    """Solve matrix(x) = rhs by iterative refinement; NaN if that does not converge.

    Rounding in the tiny cells beside detachment sets a floor, which rises with the mesh's size, so
    a small step that no longer shrinks also ends it.
    """

    def improve(carry: tuple) -> tuple:
        x, last, count, _ = carry
        step = approximate(rhs - matrix(x))
        size = jnp.abs(x + step).max()
        change = jnp.abs(step).max() / jnp.where(size == 0, 1.0, size)
        at_floor = (change < _HIGHEST_FLOOR) & (change > 0.8 * last)
        # What is left is about the next step, which would shrink as this one has.
        left = change * jnp.where(change < _HIGHEST_FLOOR, jnp.minimum(change / last, 1.0), 1.0)
        return x + step, change, count + 1, (left > 1e-7) & ~at_floor & (count < 60)

    start = (jnp.zeros_like(rhs), jnp.full((), jnp.inf), 0, jnp.array(True))
    x, change, *_ = jax.lax.while_loop(lambda carry: carry[3], improve, start)
    return jnp.where(change < _HIGHEST_FLOOR, x, jnp.nan)
