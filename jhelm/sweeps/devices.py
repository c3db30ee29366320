"""What this process has to solve with: its devices, their memory, and its cores."""

import os
from collections.abc import Sequence
from typing import Any

import jax

from jhelm.runtime.limits import DEFAULT_MEMORY

_SHARE = 0.75  # of a device's free memory; its allocator needs the rest to find whole blocks


def chosen_devices() -> tuple[Any, ...]:
    """All the local devices, or the one that `jax.default_device` names."""
    chosen = jax.config.values["jax_default_device"]
    if chosen is None:
        return tuple(jax.local_devices())
    return (jax.local_devices(backend=chosen)[0] if isinstance(chosen, str) else chosen,)


def usable_memory(devices: Sequence[Any]) -> float:
    """The bytes that batches may take on each device, if the user has set no limit."""
    return min(map(_usable, devices))


def _usable(device: Any) -> float:
    """A CPU reports nothing, and shares its memory with all else that runs."""
    stats = device.memory_stats() or {}
    if not stats.get("bytes_limit"):
        return DEFAULT_MEMORY
    return _SHARE * (stats["bytes_limit"] - stats.get("bytes_in_use", 0))


def cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
