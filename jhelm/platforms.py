"""Work that is arranged in one way for a CPU, and in another for a GPU."""

from collections.abc import Callable
from typing import Any, Literal

import jax

Kernels = Literal["cpu", "gpu"] | None
"""Whose arrangement to use. None follows the device that the program is compiled for."""


def by_platform(
    kernels: Kernels, *arguments: Any, cpu: Callable[..., Any], gpu: Callable[..., Any]
) -> Any:
    """One of two functions of the arguments. Any device but a CPU counts as a GPU."""
    if kernels is None:
        return jax.lax.platform_dependent(*arguments, cpu=cpu, default=gpu)
    return {"cpu": cpu, "gpu": gpu}[kernels](*arguments)
