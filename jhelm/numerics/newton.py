"""Newton's method, for every method that solves equations, and the derivatives of its root.

A regime is a `System`, which says how to take one step. The loop, the stop rule and the status are
`find_root`'s, and `implicit_root` gives derivatives of any order.
`jax.lax.custom_root` would trace the linear solver on every call, even with no derivative asked
for, and that is most of what a first solve spends on tracing.
"""

import abc
import functools
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jax.flatten_util import ravel_pytree

from jhelm.arrays import Array, Tree, is_host, kernel, loop, remembered, xp
from jhelm.status import Status

RUNNING = -1
Endings = list[tuple[Any, Any]]
"""Pairs of a condition and a status. The first that holds counts."""
Linear = Callable[[Array], Array]
LinearSolver = Callable[[Linear, Array], Array]
"""x with matrix(x) = rhs, for flat arrays; NaN if it cannot be found."""


class Root(NamedTuple):
    """The last iterate, how the iteration ended, its count of steps, and its system's memory."""

    unknowns: Any
    status: Array
    iterations: Array
    memory: Any

    @property
    def converged(self) -> Array:
        return self.status == Status.CONVERGED


class Step(NamedTuple):
    """The moved unknowns, the size that the tolerance bounds, any other endings, and the memory."""

    unknowns: Any
    size: Array
    endings: Endings
    memory: Any


class System(Tree):
    """Equations with their data, and the safeguards that a step on them needs."""

    most_iterations: ClassVar[Any]

    @abc.abstractmethod
    def first_memory(self, start: Any) -> Any:
        """The memory before the first step: whatever one step hands on to the next."""

    @abc.abstractmethod
    def step(self, unknowns: Any, memory: Any, tolerance: Array) -> Step:
        """One damped Newton step."""


def first_status(endings: Endings, otherwise: Any = RUNNING) -> Array:
    """The status of the first ending that has been reached."""
    status = xp.int32(otherwise)
    for reached, ending in reversed(endings):
        status = xp.where(reached, xp.int32(ending), status)
    return status


def damped(unknowns: Any, step: Any, excess: Array) -> Any:
    """The unknowns after a step that is `excess` times as long as is safe, cut to a safe length."""
    return jax.tree.map(lambda u, change: u + change / xp.maximum(excess, 1.0), unknowns, step)


@remembered
def find_root(system: System, start: Any, tolerance: Any, status: Any = RUNNING) -> Root:
    """Step from a start until a step is smaller than the tolerance. It has no derivatives.

    With any other `status`, such as that of a failure on fewer nodes, no step is taken.
    """
    first = Root(start, xp.int32(status), xp.int32(0), system.first_memory(start))
    advance = functools.partial(_advance, system, xp.asarray(tolerance, float))
    return loop(lambda root: root.status == RUNNING, advance, first)


@kernel
def _advance(system: System, tolerance: Array, root: Root) -> Root:
    unknowns, size, endings, memory = system.step(root.unknowns, root.memory, tolerance)
    iterations = root.iterations + np.int32(1)
    endings = [
        (~xp.isfinite(size), Status.DIVERGED),
        *endings,
        (size < tolerance, Status.CONVERGED),
        (iterations >= system.most_iterations, Status.MAX_ITERATIONS),
    ]
    return Root(unknowns, first_status(endings), iterations, memory)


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
