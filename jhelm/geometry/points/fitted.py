"""`Fitted`: what a `Profile` and an `Outline` share, as curves that are fitted to points."""

import abc
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Array

from jhelm.checks import Check, refuse_derivative
from jhelm.errors import InputError
from jhelm.geometry.points.given import warn_caller
from jhelm.geometry.wrapper import Wrapper
from jhelm.runtime.arguments import as_call, changed_arguments
from jhelm.runtime.arrays import Values, frozen, is_traced, known, on_host, xp
from jhelm.runtime.programs import hosted


class Fitted(Wrapper):
    """A body with the points `x` and `y`, whose `curve` is fitted once, when it is made.

    Points whose values are known are put in order and read on the host, with a message for each
    fault. Those that `jit` or `vmap` hides must be in order already, and a fault becomes a status.
    A subclass declares the fields `curve`, `_curves` and `_checksum_when_fitted`.
    """

    if TYPE_CHECKING:
        x: Array
        y: Array
        curve: Any
        _curves: Any
        _checksum_when_fitted: Array

    def __check_init__(self) -> None:
        with on_host(not is_traced(self.x) and not is_traced(self.y)):
            points = xp.stack([self.x, self.y], axis=1)
            self._set_curve(*(self._fit_hidden if self._is_hidden else self._fit_known)(points))
        for doubt in () if self._is_hidden else self.reading.doubts:
            warn_caller(doubt)

    def __repr__(self) -> str:
        usual = {"nose": None, "edge": None, "corners": True, "title": "", "half": None}
        options = changed_arguments(self, usual)
        return as_call(self, [options.pop("x"), options.pop("y")], options)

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
    def inner(self) -> Any:
        return self.curve

    @property
    def allowed_curves(self) -> Any:  # type: ignore[override]
        return self._curves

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
