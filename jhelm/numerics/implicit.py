"""Derivatives of a root, of any order, by the implicit function theorem.

`jax.lax.custom_root` would trace the linear solver on every call, even with no derivative asked
for, and that is most of what a first solve spends on tracing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from jhelm.runtime.arrays import is_host

Linear = Callable[[Array], Array]
LinearSolver = Callable[[Linear, Array], Array]
"""x with matrix(x) = rhs, for flat arrays; NaN if it cannot be found."""


def implicit_root(
    residual: Callable[[Any, Any], Any],
    solvers: Callable[[Any, Any], tuple[LinearSolver, LinearSolver]],
    inputs: Any,
    root: Any,
) -> Any:
    """The root of residual(inputs, ·), found already, as a differentiable function of the inputs.

    `solvers(inputs, root)` gives one solver for the Jacobian and one for its transpose. Neither
    function may close over a traced value.
    """
    return root if is_host() else _root(residual, solvers, inputs, root)


_root = jax.custom_jvp(lambda residual, solvers, inputs, root: root, nondiff_argnums=(0, 1))


@_root.defjvp
def _tangent(residual: Any, solvers: Any, primals: tuple, tangents: tuple) -> tuple[Any, Any]:
    """du = −J⁻¹ (∂F/∂inputs) dinputs."""
    inputs, root = primals[0], _root(residual, solvers, *primals)
    # One array: JAX cannot transpose the solve if a part of its right side is constant.
    flat_root, unflatten = ravel_pytree(root)

    def flat(inputs: Any, unknowns: Array) -> Array:
        return ravel_pytree(residual(inputs, unflatten(unknowns)))[0]

    pushed = jax.jvp(lambda varied: flat(varied, flat_root), (inputs,), (tangents[0],))[1]
    jacobian = jax.linearize(partial(flat, inputs), flat_root)[1]
    forward, transposed = solvers(*jax.lax.stop_gradient((inputs, root)))
    return root, unflatten(jax.lax.custom_linear_solve(jacobian, -pushed, forward, transposed))
