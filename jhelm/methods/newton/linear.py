"""One level's linear system, solved well enough for a step: multigrid cycles, accelerated."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.methods.newton import multigrid
from jhelm.methods.newton.blocks import Vector, dot
from jhelm.methods.newton.equations import Case
from jhelm.methods.newton.jacobian import assemble
from jhelm.methods.newton.levels import Layout
from jhelm.methods.newton.multigrid import Hierarchy

_REDUCTION = 0.1  # the last cycle's correction over the first's
_MOST_CYCLES = 40


def prepare(case: Case, layout: Layout, unknowns: Vector, level: Array, levels: int) -> Hierarchy:
    """The Jacobian on one of this many levels, ready for `solve`."""
    real = (layout.spare_rows == 0)[:, None] & (layout.spare_columns == 0)
    return multigrid.build(*assemble(case, layout, unknowns), real, levels - 1, levels - 1 - level)


def solve(hierarchy: Hierarchy, rhs: Vector, transposed: bool = False) -> Vector:
    """x with J x = rhs, or Jᵀ x = rhs, to a few per cent; 0 at the spare nodes.

    Cycles alone are slow where the cells are skewed. Anderson's acceleration mixes the last two so
    as to leave the least correction. On the coarsest level one cycle is exact.
    """
    weights, matrix = hierarchy.weights, hierarchy.tiers[0].matrix
    real, exact = weights > 0, hierarchy.skipped == len(hierarchy.tiers)
    rhs = rhs._replace(grid=jnp.where(real, rhs.grid * (1.0 if transposed else weights), 0.0))

    def improve(state: tuple[Any, ...]) -> tuple[Any, ...]:
        x, last_step, last_end, first, _, count = state
        left = jax.lax.cond(
            count == 0, lambda: rhs, lambda: multigrid.residual(matrix, x, rhs, transposed)
        )
        step = multigrid.cycle(hierarchy, left, transposed)
        step = step._replace(grid=jnp.where(real, step.grid, 0.0))
        end, change = _mix(x, step, 1.0), _mix(step, last_step, -1.0)
        along, square, size = dot(step, change), dot(change, change), dot(step, step)
        share = jnp.where((count > 0) & (square > 0), along / square, 0.0)
        x = _mix(end, _mix(last_end, end, -1.0), share)
        first = jnp.where(count == 0, size, first)
        again = (size - share * along > _REDUCTION**2 * first) & ~exact & (count < _MOST_CYCLES)
        return x, step, end, first, again, count + 1

    zero = jax.tree.map(jnp.zeros_like, rhs)
    start = (zero, zero, zero, jnp.zeros(()), jnp.array(True), 0)
    x = jax.lax.while_loop(lambda state: state[4], improve, start)[0]
    return x._replace(grid=x.grid * weights) if transposed else x


def _mix(vector: Vector, other: Vector, factor: Any) -> Vector:
    return Vector(*(one + factor * two for one, two in zip(vector, other, strict=True)))
