"""How the iteration is compiled: as one loop nest on a CPU, as batched arrays on other devices."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from jhelm.arrays import Kernels, in_turn_on_a_cpu

_NEWEST_TESTED_JAX = (0, 12)


def as_one_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, which a CPU runs as one piece of machine code.

    XLA otherwise dispatches each row of a scan as several tasks, and on our meshes that costs more
    than the arithmetic. The attributes are those with which XLA marks its own smallest loops. The
    function must hold no sort, scatter, LAPACK call or reduction of thousands of values. XLA does
    not promise any of this, so a JAX newer than the tested ones gets the plain function.
    That is 3 times slower on JAX 0.10, and as quick on 0.12, which marks each scan's loop itself.
    """
    if jax.__version_info__[:2] > _NEWEST_TESTED_JAX:
        return function
    compiled, barrier = jax.jit(function), jax.lax.optimization_barrier

    # XLA aborts on such a kernel if it finds an argument unused, so all are handed back as well.
    @jax.jit
    def kernel(arguments: Any) -> Any:
        return barrier((compiled(*arguments), arguments))

    def on_cpu(*arguments: Any) -> Any:
        marks = {"xla_cpu_small_call": "true", "inlineable": "false"}
        return barrier(set_xla_metadata(kernel(barrier(arguments)), **marks))[0]

    return lambda *arguments: jax.lax.platform_dependent(*arguments, cpu=on_cpu, default=compiled)


@functools.cache
def compiled_for(
    function: Callable[..., Any], kernels: Kernels, in_step: Callable[..., Any] | None = None
) -> Callable[..., Any]:
    """A long loop as one kernel on a CPU, where one lane already fills a core's vector units."""
    single = function if kernels == "gpu" else as_one_kernel(function)
    return in_turn_on_a_cpu(single, kernels, in_step or jax.vmap(function))
