"""Float64, which JAX lets a program turn off for the process and on again for a block.

JAX compiles a `jit` and runs a gradient's backward pass only after the function has returned. If
the block was inside that function, both would happen in single precision, so they are refused.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jhelm.errors import InputError


def require_float64() -> None:
    """Refuse to solve in single precision, where no tolerance of ours can be met."""
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise InputError(
            'jhelm needs float64, which has been turned off: call jax.config.update("jax_enable_'
            'x64", True), or put `with jax.enable_x64(True):` around any jit or grad as well'
        )


def _checked(value: Any) -> list[Any]:
    require_float64()
    return [value]


# The identity, which checks the precision again when it is compiled or transposed.
_guard = Primitive("require_float64")
_guard.def_impl(lambda value: value)
_guard.def_abstract_eval(lambda value: value)
batching.defvectorized(_guard)
mlir.register_lowering(_guard, lambda context, value: _checked(value))
ad.deflinear2(_guard, lambda cotangent, value: _checked(cotangent))


def in_float64(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, with an error in place of any later step in single precision."""
    require_float64()
    if jax.enable_x64.get_global():
        return function(*arguments)
    return jax.tree.map(_guard.bind, function(*jax.tree.map(_guard.bind, arguments)))


def is_staging() -> bool:
    """Whether `jit` is recording this call, even if none of its arguments is traced."""
    return isinstance(_guard.bind(np.zeros(())), jax.core.Tracer)
