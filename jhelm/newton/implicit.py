"""Derivatives of the converged unknowns, by the implicit function theorem."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from jhelm.newton import blocks
from jhelm.newton.blocks import Factors, Vector
from jhelm.newton.equations import Case, equations
from jhelm.newton.ladder import stack
from jhelm.newton.levels import Size, layout, window

Linear = Callable[[Array], Array]
_HIGHEST_FLOOR = 1e-4


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit_root(
    sizes: tuple[Size, ...], case: Case, unknowns: Vector, factors: list[Factors]
) -> Vector:
    """The unknowns of some levels, stacked, as a differentiable function of the case."""
    return unknowns


@implicit_root.defjvp
def _root_tangent(
    sizes: tuple[Size, ...], primals: tuple, tangents: tuple
) -> tuple[Vector, Vector]:
    """du = −J⁻¹ (∂F/∂case) dcase, with J at the root and the solve's own factors to speed it up."""
    case, _, factors = primals
    unknowns = implicit_root(sizes, *primals)
    layouts = stack([layout(size, sizes[-1]) for size in sizes])

    def residual(case: Case, unknowns: Vector) -> Vector:
        return jax.vmap(partial(equations, case))(layouts, unknowns)

    def by_level(solve: Callable[..., Vector], rhs: Vector) -> Vector:
        parts = [
            solve(factors[n], window(size, sizes[-1]), Vector(rhs.grid[n], rhs.border[n]))
            for n, size in enumerate(sizes)
        ]
        return Vector(*map(jnp.stack, zip(*parts, strict=True)))

    pushed = jax.jvp(lambda varied: residual(varied, unknowns), (case,), (tangents[0],))[1]
    # One array: JAX cannot transpose the solve if a part of its right side is constant, as the
    # grid's is when only the angle varies.
    rhs, unflatten = ravel_pytree(pushed)

    def flat(function: Callable[[Vector], Vector]) -> Linear:
        return lambda values: ravel_pytree(function(unflatten(values)))[0]

    tangent = jax.lax.custom_linear_solve(
        flat(jax.linearize(partial(residual, case), unknowns)[1]),
        -rhs,
        solve=partial(_refine, flat(partial(by_level, blocks.solve))),
        transpose_solve=partial(_refine, flat(partial(by_level, blocks.solve_transposed))),
    )
    return unknowns, unflatten(tangent)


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
        return x + step, change, count + 1, (change > 1e-7) & ~at_floor & (count < 60)

    start = (jnp.zeros_like(rhs), jnp.full((), jnp.inf), 0, jnp.array(True))
    x, change, *_ = jax.lax.while_loop(lambda carry: carry[3], improve, start)
    return jnp.where(change < _HIGHEST_FLOOR, x, jnp.nan)
