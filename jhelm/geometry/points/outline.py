"""`Outline`: a section of any shape through the user's points."""

import functools
import warnings
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.checks import Check, as_real
from jhelm.errors import InputError, ReadingWarning
from jhelm.geometry.arrays import Values, frozen, namespace, settled
from jhelm.geometry.points import turns
from jhelm.geometry.points.fitting import distinct
from jhelm.geometry.points.given import (
    as_coordinates,
    as_flag,
    checksum,
    is_hidden,
    known_points,
    plain_text,
    refuse_finished,
    unedited,
    warn_caller,
)
from jhelm.geometry.points.loop_fit import LoopFit, fit_loop
from jhelm.geometry.points.loop_reading import MOST_MISFIT, LoopReading, read_loop
from jhelm.geometry.points.loops import FEWEST_POINTS, Loop
from jhelm.geometry.points.other_curves import other_loop_fits, stacked
from jhelm.geometry.polylines import area_within
from jhelm.geometry.section import Section, Topology
from jhelm.geometry.splines import evaluate
from jhelm.runtime.arguments import as_call, changed_arguments

_fit_traced = jax.jit(fit_loop, static_argnums=1)
_others_traced = jax.jit(other_loop_fits, static_argnums=1)


class Outline(Section):
    """A section through points that go round it, with a sharp or a blunt trailing edge.

    One smooth curve is fitted from trailing edge to trailing edge, with a corner only at a pointed
    nose. To differentiate, build the outline inside the function: the curve is fitted here, once.

    Args:
        x, y: the points, in any order that `read_profile` takes, with the nose towards −x. Under
            `jit` or `vmap`, where their values are hidden, they must run from the trailing edge
            round the nose and back, either way.
        nose: "round" or "pointed". Left out, it is detected; hidden points are expected to be
            round. Hidden points that are not as expected give `Status.BAD_INPUT`.
        corners: if false, the points lie on one smooth curve, however sharply they turn.
        title: a name for plots and files.
        half: false confirms that points with one flat side are a whole section.
    """

    x: Array
    y: Array
    nose: str | None = eqx.field(static=True)
    corners: bool = eqx.field(static=True)
    title: str = eqx.field(static=True)
    half: bool | None = eqx.field(static=True)
    curve: "FittedSection" = eqx.field(init=False, repr=False, default=None)
    _curves: Any = eqx.field(init=False, repr=False, default=None)
    _checksum_when_fitted: Array = eqx.field(init=False, repr=False, default=None)

    def __init__(
        self,
        x: Any,
        y: Any,
        *,
        nose: str | None = None,
        corners: bool = True,
        title: str = "",
        half: bool | None = None,
    ) -> None:
        if nose is not None and not (isinstance(nose, str) and nose in ("round", "pointed")):
            raise InputError(
                f"a section that is not symmetric has a 'round' or 'pointed' nose, got {nose!r:.60}"
            )
        if half is not None and as_flag(half, "half"):
            raise InputError("an Outline goes round both sides: one half makes a Profile(x, y)")
        self.x, self.y = as_coordinates(x, y)
        self.nose, self.corners, self.title = nose, as_flag(corners, "corners"), plain_text(title)
        self.half = None if half is None else False

    def __check_init__(self) -> None:
        points = namespace(self.x, self.y).stack([self.x, self.y], axis=1)
        curve, line = self._fit_hidden(points) if is_hidden(self) else self._fit_known(points)
        # Equinox takes arrays in a derived field for a mistake, unless they are set this late.
        object.__setattr__(self, "curve", curve)
        object.__setattr__(self, "_curves", _all_curves(jax.tree.map(settled, curve), line))
        object.__setattr__(self, "_checksum_when_fitted", checksum(self.x, self.y, curve.table))

    def __repr__(self) -> str:
        options = changed_arguments(
            self, {"nose": None, "corners": True, "title": "", "half": None}
        )
        return as_call(self, [options.pop("x"), options.pop("y")], options)

    @classmethod
    def restored(cls, wall: Any, **arguments: Any) -> "Outline":
        with warnings.catch_warnings(action="ignore", category=ReadingWarning):
            return cls(**arguments)

    @property
    def allowed_curves(self) -> "FittedSection":  # type: ignore[override]
        return self._curves

    @property
    def reading(self) -> LoopReading:
        """How the points were read: with what nose and trailing edge, and how closely."""
        if is_hidden(self):
            raise InputError("only one outline, outside jit and vmap, can say how it was read")
        return self._read()[2]

    def _read(self) -> tuple[Loop, LoopFit, LoopReading]:
        values = known_points(self.x, self.y)
        return _read_points(values.tobytes(), self.nose, self.corners, self.half is False)

    def _fit_known(self, points: Values) -> tuple["FittedSection", Values]:
        """The curve, and the points that it goes through, in order."""
        loop, fit, reading = self._read()
        for doubt in reading.doubts:
            warn_caller(doubt)
        pointed = reading.nose == "pointed"
        if namespace(points) is not np:
            fit = _fit_traced(loop.take(points), pointed)
        return _as_curve(fit, np.ones(3), pointed), loop.take(known_points(self.x, self.y))

    def _fit_hidden(self, points: Array) -> tuple["FittedSection", Values]:
        if len(points) < FEWEST_POINTS:
            raise InputError(f"too few points: an Outline needs {FEWEST_POINTS}, got {len(points)}")
        points = jnp.where(area_within(points) > 0, points, points[::-1])
        fit, fixed = _fit_traced(points, self.nose == "pointed"), frozen(points)
        verdicts = [
            turns.is_in_order(fixed),
            (jnp.max(fit.misses) < MOST_MISFIT) & ~jnp.any(turns.long_gaps(fixed)),
            (turns.roundness(fixed) > turns.POINTED) | (self.nose is not None or not self.corners),
        ]
        return _as_curve(fit, jnp.stack(verdicts).astype(float), self.nose == "pointed"), fixed

    @property
    def topology(self) -> Topology:
        return self.curve.topology

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.curve.point(t)

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.curve.tangent(t)

    def checks(self) -> list[Check]:
        now = checksum(self.x, self.y, self.curve.table)
        return [*self.curve.checks(), unedited("Outline", now, self._checksum_when_fitted)]

    def canonical(self) -> "FittedSection":
        refuse_finished("Outline", self._checksum_when_fitted)
        return self.curve


class FittedSection(Section):
    """An outline without its points or title: the same shapes for all, so kernels compile once.

    `table`, `origin` and `nose` are those of its `LoopFit`. `verdicts` (3,) is 1 where each of
    `checks` holds.
    """

    table: Array
    origin: Array
    nose: Array
    verdicts: Array
    pointed: bool = eqx.field(static=True)
    shift: Array = eqx.field(default=(0.0, 0.0), converter=as_real)

    @property
    def tail_shift(self) -> Array:
        return self.shift

    @property
    def topology(self) -> Topology:
        return "pointed" if self.pointed else "smooth"

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return _point(self, jnp.asarray(t, dtype=float))

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        return _tangent(self, jnp.asarray(t, dtype=float))

    def checks(self) -> list[Check]:
        rules = (
            "traced points must be finite, and run from the trailing edge round the nose and back",
            "traced points must follow a smooth curve, with no long gap",
            "traced points whose nose is not round need nose='pointed'",
        )
        return [Check(self.verdicts[..., k] > 0, rule) for k, rule in enumerate(rules)]


def _as_curve(fit: LoopFit, verdicts: Values, pointed: bool) -> FittedSection:
    return FittedSection(fit.table, fit.origin, fit.nose, verdicts, pointed)


def _all_curves(own: FittedSection, line: Values) -> FittedSection:
    fits = (other_loop_fits if namespace(line) is np else _others_traced)(line, own.pointed)
    others = [_as_curve(fit, own.verdicts, own.pointed) for fit in fits]
    sides = [way[distinct(way)[0][1::-1]] for way in (line, line[::-1])]
    return stacked(own, others, namespace(line).stack(sides))


def _parameter(curve: FittedSection, t: Array) -> tuple[Array, Array]:
    """The spline's parameter and its derivative by t: the parabola that puts the nose at t = 0."""
    shift = curve.nose - 0.5
    # Rounding must not carry the least negative t over to the lower side.
    u = (1 + t) / 2 + shift * (1 - t**2)
    return jnp.where(t < 0, jnp.minimum(u, curve.nose - 1e-16), u), 0.5 - 2 * shift * t


@jax.jit
def _point(curve: FittedSection, t: Array) -> tuple[Array, Array]:
    a, b = jnp.moveaxis(evaluate(curve.table, _parameter(curve, t)[0]), -1, 0)
    x, y = (a, b) if curve.pointed else (a**2 - b**2, 2 * a * b)
    return curve.origin[0] + x, curve.origin[1] + y


@jax.jit
def _tangent(curve: FittedSection, t: Array) -> tuple[Array, Array]:
    u, rate = _parameter(curve, t)
    (a, b), (da, db) = (jnp.moveaxis(evaluate(curve.table, u, k), -1, 0) for k in (0, 1))
    dx, dy = (da, db) if curve.pointed else (2 * (a * da - b * db), 2 * (a * db + b * da))
    return rate * dx, rate * dy


# Not a field: as a static one, the reading would make every outline compile on its own.
@functools.lru_cache(maxsize=2)
def _read_points(
    points: bytes, nose: str | None, corners: bool, is_whole: bool
) -> tuple[Loop, LoopFit, LoopReading]:
    return read_loop(np.frombuffer(points).reshape(-1, 2), nose, corners, is_whole)
