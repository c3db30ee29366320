"""What the bodies that are fitted to a user's points share: their arguments, and their guards."""

import sys
import traceback
import unicodedata
import warnings
from typing import Any

import numpy as np
from jaxtyping import Array

from jhelm.checks import Check, as_real, is_traced, known, refuse_derivative
from jhelm.errors import InputError, ReadingWarning
from jhelm.geometry.arrays import frozen, namespace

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


def is_hidden(body: Any) -> bool:
    """Whether `jit` or `vmap` hides the values of a body's points, or it is a batch of bodies."""
    return known(body.x) is None or known(body.y) is None or body.x.ndim != 1


def known_points(x: Array, y: Array) -> np.ndarray:
    """The values (n, 2) of coordinates that are not hidden, without their derivatives."""
    return np.stack([np.asarray(known(x)), np.asarray(known(y))], 1, dtype=float)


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
    outside = (
        n for n, name in enumerate(modules, 1) if name.split(".")[0] not in ("jhelm", "equinox")
    )
    warnings.warn(doubt, ReadingWarning, stacklevel=next(outside, 1))


def checksum(x: Array, y: Array, table: Array) -> Array:
    """Weighted sums (3, 2) of x, y and the curve's table, each with the sum of its sizes."""
    xp = namespace(x, y, table)
    table = table.reshape(*x.shape[:-1], -1)
    parts = [frozen(v) * xp.sqrt(xp.arange(1.0, v.shape[-1] + 1)) for v in (x, y, table)]
    return xp.stack([xp.stack([v.sum(-1), xp.abs(v).sum(-1)], -1) for v in parts], -2)


def unedited(kind: str, now: Array, when_fitted: Array) -> Check:
    """Require that the points and the curve still have the checksum that they were fitted with."""
    intact = ~(abs(now - when_fitted)[..., 0] > 1e-12 * when_fitted[..., 1]).any(-1)
    return Check(intact, f"a fitted body cannot be edited in place: build a new {kind}(x, y)")


def refuse_finished(kind: str, when_fitted: Array) -> None:
    """The stored checksum has a derivative only where a finished body is the variable."""
    refuse_derivative(
        f"a gradient by a finished {kind} would not reach its points: differentiate by x and "
        f"y, and build {kind}(x, y) inside the function",
        when_fitted,
    )
