"""`Fitted`: what a `Profile` and an `Outline` share, from their arguments to their curves."""

import abc
import functools
import sys
import traceback
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np

from jhelm.arrays import Array, Values, frozen, hosted, is_traced, known, on_host, xp
from jhelm.checks import Check, as_real, refuse_derivative, require_paired
from jhelm.errors import InputError, ReadingWarning
from jhelm.geometry.base import Wrapper, alias
from jhelm.runtime.arguments import as_call, changed_arguments

MOST_POINTS = 1_000_000
_LONGEST_TITLE = 200


def plain_text(title: Any, name: str = "title") -> str:
    """One line of at most 200 characters, with no control or direction-changing ones."""
    if not isinstance(title, str):
        raise InputError(f"the {name} must be a string, got {title!r:.60}")
    kept = (c for c in " ".join(title.split()) if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return " ".join("".join(kept).split())[:_LONGEST_TITLE].rstrip()


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, got {value!r:.60}")
    return bool(value)


def option(name: str, convert: Callable[..., Any], default: Any = None, **metadata: Any) -> Any:
    """A static keyword argument, which is checked unless it is None by default and left so."""

    def converter(value: Any) -> Any:
        return None if value is None and default is None else convert(value, name)

    field = functools.partial(eqx.field, static=True, kw_only=True)
    return field(default=default, converter=converter, metadata=metadata)


def as_level(value: Any, name: str = "axis") -> float:
    """The y of an axis, which must be a plain number."""
    if not isinstance(value, int | float | np.integer | np.floating) or not np.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r:.60}")
    return float(value)


def as_coordinates(x: Any, y: Any) -> tuple[Array, Array]:
    x, y = (each if is_traced(each) and each.dtype == float else as_real(each) for each in (x, y))
    require_paired(x, y)
    if x.size < 2:
        raise InputError(f"too few points: a profile needs at least 2, got {x.size}")
    if x.size > MOST_POINTS:
        raise InputError(f"too many points: the limit is {MOST_POINTS:,}, got {x.size:,}")
    return x, y


def warn_caller(doubt: str) -> None:
    """Warn in the name of the first line outside jhelm and Equinox."""
    frames = traceback.walk_stack(sys._getframe())
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    inside = ("jhelm", "equinox", "contextlib")
    outside = (n for n, name in enumerate(modules, 1) if name.split(".")[0] not in inside)
    warnings.warn(doubt, ReadingWarning, stacklevel=next(outside, 1))


class Fitted(Wrapper):
    """A body with the points `x` and `y`, whose `curve` is fitted once, when it is made.

    Points whose values are known are put in order and read on the host, with a message for each
    fault. Those that `jit` or `vmap` hides must be in order already, and a fault becomes a status.
    """

    x: Array
    y: Array
    curve: Any = eqx.field(init=False, repr=False, default=None)
    _curves: Any = eqx.field(init=False, repr=False, default=None)
    _checksum_when_fitted: Array = eqx.field(init=False, repr=False, default=None)

    inner, allowed_curves = alias("curve"), alias("_curves")

    def __post_init__(self) -> None:
        self.x, self.y = as_coordinates(self.x, self.y)

    def __check_init__(self) -> None:
        with on_host(not is_traced(self.x) and not is_traced(self.y)):
            points = xp.stack([self.x, self.y], axis=1)
            self._set_curve(*(self._fit_hidden if self._is_hidden else self._fit_known)(points))
        for doubt in () if self._is_hidden else self.reading.doubts:
            warn_caller(doubt)

    def __repr__(self) -> str:
        options = changed_arguments(self)
        return as_call(self, [options.pop("x"), options.pop("y")], options)

    @classmethod
    def restored(cls, wall: Any, **arguments: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=ReadingWarning):
            return cls(**arguments)

    @abc.abstractmethod
    def _read(self) -> tuple[Any, Any, Any]:
        """Of known points: how to take them in order, what was decided, and the `reading`."""

    @abc.abstractmethod
    def _fit_known(self, points: Values) -> tuple[Any, Any]:
        """The curve, and all the `allowed_curves`."""

    @abc.abstractmethod
    def _fit_hidden(self, points: Values) -> tuple[Any, Any]:
        """The same, of hidden points."""

    def _set_curve(self, curve: Any, curves: Any = None) -> None:
        # Equinox takes arrays in a derived field for a mistake, unless they are set this late.
        object.__setattr__(self, "curve", curve)
        object.__setattr__(self, "_curves", curves)
        object.__setattr__(self, "_checksum_when_fitted", _checksum(self.x, self.y, curve.table))

    @property
    def _is_hidden(self) -> bool:
        """Whether `jit` or `vmap` hides the values of the points, or this is a batch of bodies."""
        return known(self.x) is None or known(self.y) is None or self.x.ndim != 1

    @property
    def _values(self) -> np.ndarray:
        """The points (n, 2), which must not be hidden, without their derivatives."""
        return np.stack(frozen([self.x, self.y]), 1, dtype=float)

    @property
    def reading(self) -> Any:
        """How the points were read: with what nose, with what edge or tail, and what doubts."""
        if self._is_hidden:
            kind = type(self).__name__.lower()
            raise InputError(f"only one {kind}, outside jit and vmap, can say how it was read")
        return self._read()[2]

    def checks(self) -> list[Check]:
        now, then = _checksum(self.x, self.y, self.curve.table), self._checksum_when_fitted
        intact = ~(abs(now - then)[..., 0] > 1e-12 * then[..., 1]).any(-1)
        rule = f"a fitted body cannot be edited in place: build a new {type(self).__name__}(x, y)"
        return [*self.curve.checks(), Check(intact, rule)]

    def canonical(self) -> Any:
        # The stored checksum has a derivative only where a finished body is the variable.
        kind = type(self).__name__
        refuse_derivative(
            f"a gradient by a finished {kind} would not reach its points: differentiate by x and "
            f"y, and build {kind}(x, y) inside the function",
            self._checksum_when_fitted,
        )
        return self.curve


def _checksum(x: Array, y: Array, table: Array) -> Array:
    """Weighted sums (3, 2) of x, y and the curve's table, each with the sum of its sizes."""
    return _weighted_sums(frozen([x, y, table.reshape(*x.shape[:-1], -1)]))


@hosted
def _weighted_sums(arrays: list[Array]) -> Array:
    parts = [v * xp.sqrt(xp.arange(1.0, v.shape[-1] + 1)) for v in arrays]
    return xp.stack([xp.stack([v.sum(-1), xp.abs(v).sum(-1)], -1) for v in parts], -2)
