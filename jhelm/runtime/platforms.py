"""Work that is arranged in one way for a CPU, and in another for a GPU."""

from collections.abc import Callable
from typing import Any, Literal

import jax

from jhelm.runtime.arrays import is_host

Kernels = Literal["cpu", "gpu"] | None
"""Whose arrangement to use. None follows the device that the program is compiled for."""


def by_platform(
    kernels: Kernels, *arguments: Any, cpu: Callable[..., Any], gpu: Callable[..., Any]
) -> Any:
    """One of two functions of the arguments. Any device but a CPU counts as a GPU."""
    if kernels is None:
        return jax.lax.platform_dependent(*arguments, cpu=cpu, default=gpu)
    return {"cpu": cpu, "gpu": gpu}[kernels](*arguments)


def in_turn_on_a_cpu(
    function: Callable[..., Any],
    kernels: Kernels = None,
    in_step: Callable[..., Any] | None = None,
) -> Callable[..., Any]:
    """The same function, whose `vmap` takes the lanes in turn on a CPU. It has no derivative.

    No lane then waits at each `while_loop` for the slowest. Nor is LAPACK given a batch, which it
    shares among XLA's threads while one of them waits: when all of them wait, they do so for ever.
    A GPU gets `in_step` for a batch, or else the usual `vmap`.
    """
    if is_host():
        return function
    wrapped = jax.custom_batching.custom_vmap(function)

    @wrapped.def_vmap
    def over_lanes(count: int, batched: list, *arguments: Any) -> tuple[Any, Any]:
        def spread(value: Any, is_batched: bool) -> Any:
            return value if is_batched else jax.lax.broadcast(value, (count,))

        result = by_platform(
            kernels,
            jax.tree.map(spread, arguments, tuple(batched)),
            cpu=lambda lanes: jax.lax.map(lambda lane: wrapped(*lane), lanes),
            gpu=lambda lanes: (in_step or jax.vmap(function))(*lanes),
        )
        return result, jax.tree.map(lambda _: True, result)

    return wrapped
