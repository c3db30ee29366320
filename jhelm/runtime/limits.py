"""How large a sweep may be, and how a limit on memory or on the cache is written."""

import math
import re
from numbers import Real
from typing import Any

from jhelm.errors import InputError

MOST_LANES = 1_000_000
DEFAULT_MEMORY = 2e9


def limit_lanes(lanes: int) -> None:
    """Refuse a sweep past the limit."""
    if lanes > MOST_LANES:
        raise InputError(f"a sweep may have at most {MOST_LANES:,} lanes, and this has {lanes:,}")


def as_bytes(memory: Any, name: str = "memory") -> float:
    """A number of bytes, from a number or from text such as "500MB" or "2GiB"."""
    size = float(memory) if isinstance(memory, Real) and not isinstance(memory, bool) else math.nan
    pattern = r"\s*(\d+\.?\d*(?:E\+?\d+)?)\s*(?:([KMGT])(I?))?B?\s*"
    if isinstance(memory, str) and (found := re.fullmatch(pattern, memory.upper())):
        size = float(found[1]) * (1024 if found[3] else 1000) ** " KMGT".index(found[2] or " ")
    if not 0 < size < math.inf:
        raise InputError(f"{name} must be a size such as 500MB or 2GB, got {memory!r:.60}")
    return size
