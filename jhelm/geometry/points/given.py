"""The arguments of a body that is fitted to points, and the warnings about them."""

import sys
import traceback
import unicodedata
import warnings
from typing import Any

import numpy as np
from jaxtyping import Array

from jhelm.checks import as_real
from jhelm.errors import InputError, ReadingWarning
from jhelm.runtime.arrays import is_traced

MOST_POINTS = 1_000_000
_LONGEST_TITLE = 200


def plain_text(title: Any) -> str:
    """One line of at most 200 characters, with no control or direction-changing ones."""
    if not isinstance(title, str):
        raise InputError(f"the title must be a string, got {title!r:.60}")
    kept = (c for c in " ".join(title.split()) if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return " ".join("".join(kept).split())[:_LONGEST_TITLE].rstrip()


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, got {value!r:.60}")
    return bool(value)


def as_level(value: Any) -> float:
    """The y of an axis, which must be a plain number."""
    if not isinstance(value, int | float | np.integer | np.floating) or not np.isfinite(value):
        raise InputError(f"axis must be a finite number, got {value!r:.60}")
    return float(value)


def as_coordinates(x: Any, y: Any) -> tuple[Array, Array]:
    x, y = (
        value if is_traced(value) and value.dtype == float else as_real(value) for value in (x, y)
    )
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            f"x and y must be one-dimensional and equally long, got shapes {x.shape} and {y.shape}"
        )
    if x.size < 2:
        raise InputError(f"too few points: a profile needs at least 2, got {x.size}")
    if x.size > MOST_POINTS:
        raise InputError(f"too many points: the limit is {MOST_POINTS:,}, got {x.size:,}")
    return x, y


def warn_caller(doubt: str) -> None:
    """Warn in the name of the first line outside jhelm and Equinox."""
    modules = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    inside = ("jhelm", "equinox", "contextlib")
    outside = (n for n, name in enumerate(modules, 1) if name.split(".")[0] not in inside)
    warnings.warn(doubt, ReadingWarning, stacklevel=next(outside, 1))
