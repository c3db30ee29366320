"""Newton's method, for every method that solves equations: the loop, its stop rule, its status.

A regime is a `System`, which says how to take one step. The derivatives of its root are left to
`implicit_root`.
"""

import abc
import functools
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jhelm.runtime.arrays import Tree, xp
from jhelm.runtime.control import loop
from jhelm.runtime.programs import kernel, remembered
from jhelm.status import Status

RUNNING = -1
Endings = list[tuple[Any, Any]]
"""Pairs of a condition and a status. The first that holds counts."""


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
