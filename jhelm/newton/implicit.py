"""Derivatives of the converged unknowns, by the implicit function theorem."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp

from jhelm.newton import blocks
from jhelm.newton.blocks import Factors, Vector
from jhelm.newton.equations import Case, equations
from jhelm.newton.ladder import stack
from jhelm.newton.levels import Size, layout, window

Linear = Callable[[Vector], Vector]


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
    tangent = jax.lax.custom_linear_solve(
        jax.linearize(partial(residual, case), unknowns)[1],
        jax.tree.map(jnp.negative, pushed),
        solve=partial(_refine, partial(by_level, blocks.solve)),
        transpose_solve=partial(_refine, partial(by_level, blocks.solve_transposed)),
    )
    return unknowns, tangent


def _refine(approximate: Linear, matrix: Linear, rhs: Vector) -> Vector:
    """Solve matrix(x) = rhs by iterative refinement; NaN if that does not converge."""

    def improve(carry: tuple) -> tuple:
        x, _, count = carry
        step = approximate(jax.tree.map(jnp.subtract, rhs, matrix(x)))
        x = jax.tree.map(jnp.add, x, step)
        return x, blocks.length(step) / (blocks.length(x) + jnp.finfo(float).tiny), count + 1

    start = (jax.tree.map(jnp.zeros_like, rhs), jnp.full((), jnp.inf), 0)
    x, change, _ = jax.lax.while_loop(lambda c: (c[1] > 1e-8) & (c[2] < 60), improve, start)
    return jax.tree.map(lambda part: jnp.where(change < 1e-6, part, jnp.nan), x)
