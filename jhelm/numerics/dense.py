"""Small dense systems, by LAPACK on a CPU and by cuSOLVER on a GPU.

A program that calls LAPACK must not compute with empty arrays. XLA may then stop converting the
program part of the way through, and report "No registered implementation for untyped custom call".
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.runtime.arrays import is_host, xp
from jhelm.runtime.platforms import in_turn_on_a_cpu
from jhelm.runtime.products import matmul


def solve_dense(matrix: Array, columns: Array) -> Array:
    """x (n, k) with matrix (n, n) times x = columns (n, k). It is not finite if there is none."""
    # Rows of like size, or the choice of pivots would mean nothing.
    sizes = xp.max(xp.abs(matrix), axis=1, keepdims=True)
    if not is_host():
        return in_turn_on_a_cpu(jnp.linalg.solve)(matrix / sizes, columns / sizes)
    try:
        return xp.linalg.solve(matrix / sizes, columns / sizes)
    except np.linalg.LinAlgError:
        return columns * np.nan


def solvers_by(jacobian: Array) -> Any:
    """The `solvers` of an `implicit_root` whose Jacobian is known. One inverse serves them all."""
    inverse = solve_dense(jacobian, xp.eye(len(jacobian)))
    return lambda _, right: matmul(inverse, right), lambda _, right: matmul(right, inverse)
