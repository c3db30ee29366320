"""`Profile`: a body through the user's points."""

import dataclasses
import functools
import warnings
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.checks import Check, as_real, known
from jhelm.errors import InputError, ReadingWarning
from jhelm.geometry.arrays import frozen, namespace, settled
from jhelm.geometry.base import Body
from jhelm.geometry.curve import VERDICTS, FittedCurve
from jhelm.geometry.points.fitting import Findings, SplineFit, Survey, fit_profile, survey_profile
from jhelm.geometry.points.given import (
    as_coordinates,
    as_flag,
    as_level,
    checksum,
    is_hidden,
    known_points,
    plain_text,
    refuse_finished,
    unedited,
    warn_caller,
)
from jhelm.geometry.points.halves import OFF_AXIS, Half, find_half, starts_off
from jhelm.geometry.points.landmarks import FLAT, NOSES, POINTED, ROUND
from jhelm.geometry.points.nose import Nose, choose_nose
from jhelm.geometry.points.order import PointError
from jhelm.geometry.points.other_curves import other_profile_fits, stacked
from jhelm.geometry.points.reading import Reading, make_reading
from jhelm.runtime.arguments import as_call, changed_arguments

_survey_traced = jax.jit(survey_profile, static_argnums=(1, 2, 3))
_fit_traced = jax.jit(fit_profile, static_argnums=(2, 3))
_others_traced = jax.jit(other_profile_fits, static_argnums=(2, 3))


class Profile(Body):
    """A symmetric body through points, smooth from its nose to its edge or tail.

    The stream runs in +x. Results keep the points' x and scale; y is measured from the axis.
    To differentiate, build the profile inside the function: the curve is fitted here, once.

    Args:
        x, y: one half or the whole outline, in either direction. Under `jit` or `vmap`, where
            their values are hidden, they must be the upper half, nose first.
        nose: "round", "flat" or "pointed". Left out, it is detected; hidden points are expected
            to be round, or flat if x is known and starts with two equal values.
        edge: whether the profile has an edge. Left out, it is detected; for hidden points the
            default rule is "edge" unless this is false. If true, a doubtful corner or a thin base
            counts as one. Hidden points that are not as expected give `Status.BAD_INPUT`.
        corners: if false, look for no corner and fit one curve through all the points.
        title: a name for plots and files.
        half: whether the points are one half, or else the whole outline. Left out, it is detected.
        axis: the y of the axis, for one half. A half that starts off it has a flat face. Left out,
            the axis runs through the nose, unless the body is `Revolved`: y is then the radius.
    """

    x: Array
    y: Array
    nose: str | None = eqx.field(static=True)
    edge: bool | None = eqx.field(static=True)
    corners: bool = eqx.field(static=True)
    title: str = eqx.field(static=True)
    half: bool | None = eqx.field(static=True, default=None, metadata={"added": 2})
    axis: float | None = eqx.field(static=True, default=None, metadata={"added": 3})
    curve: FittedCurve = eqx.field(init=False, repr=False, default=None)
    _curves: Any = eqx.field(init=False, repr=False, default=None)
    _checksum_when_fitted: Array = eqx.field(init=False, repr=False, default=None)
    _refusal: str = eqx.field(init=False, repr=False, static=True, default="")

    def __init__(
        self,
        x: Any,
        y: Any,
        *,
        nose: str | None = None,
        edge: bool | None = None,
        corners: bool = True,
        title: str = "",
        half: bool | None = None,
        axis: float | None = None,
    ) -> None:
        if nose is not None and not (isinstance(nose, str) and nose in NOSES):
            raise InputError(f"nose must be 'round', 'flat' or 'pointed', got {nose!r:.60}")
        self.x, self.y = as_coordinates(x, y)
        self.nose, self.title = nose, plain_text(title)
        self.edge = None if edge is None else as_flag(edge, "edge")
        self.corners = as_flag(corners, "corners")
        self.half = None if half is None else as_flag(half, "half")
        self.axis = None if axis is None else as_level(axis)

    def __check_init__(self) -> None:
        self._set_curve(*(self._fit_hidden() if is_hidden(self) else self._fit_known()))

    def __repr__(self) -> str:
        options = changed_arguments(
            self, {"nose": None, "edge": None, "corners": True, "title": ""}
        )
        return as_call(self, [options.pop("x"), options.pop("y")], options)

    def _set_curve(self, curve: FittedCurve, curves: FittedCurve | None = None) -> None:
        # Equinox takes arrays in a derived field for a mistake, unless they are set this late.
        object.__setattr__(self, "curve", curve)
        object.__setattr__(self, "_curves", curves)
        object.__setattr__(self, "_checksum_when_fitted", checksum(self.x, self.y, curve.table))

    @classmethod
    def restored(cls, wall: np.ndarray, **arguments: Any) -> "Profile":
        """The body of a stored flow, whose wetted `wall` (m, 2) was saved with it.

        Points that are refused today are kept all the same, with that wall for their curve, so
        that the flow still opens. Solving the body again raises the refusal.
        """
        try:
            with warnings.catch_warnings(action="ignore", category=ReadingWarning):
                return cls(**arguments)._with_nose_of(wall)
        except PointError as error:
            body = object.__new__(cls)
            points = {name: as_real(arguments[name]) for name in "xy"}
            for name, value in (
                {"half": None, "axis": None, "_refusal": str(error)} | arguments | points
            ).items():
                object.__setattr__(body, name, value)
        # A failed flow has no wall, and any curve will do for it.
        wall = wall if np.isfinite(wall).all() else np.array([[0.0, 0.0], [1.0, 1.0]])
        fit = fit_profile(wall, survey_profile(wall, False, None), None)
        body._set_curve(_as_curve(fit, wall, np.ones(VERDICTS), True, False))
        return body

    def _with_nose_of(self, wall: np.ndarray) -> "Profile":
        """This profile, or the one with the other nose if a stored wall (m, 2) lies on that.

        Earlier releases told a nose by its turns alone, and point values need the very curve.
        """
        half, survey, _ = self._survey()
        points = half.take(known_points(self.x, self.y))
        earlier = survey_profile(points, self.corners, self.edge, self.axis is not None).marks.nose
        if self.nose is not None or earlier == survey.marks.nose:
            return self
        other = dataclasses.replace(self, nose=NOSES[earlier])
        misses = [np.abs(each.clearance(*wall.T)).max() for each in (self, other)]
        return other if misses[1] < misses[0] / 10 else self

    @property
    def allowed_curves(self) -> FittedCurve | None:  # type: ignore[override]
        return self._curves

    @property
    def reading(self) -> Reading:
        """How the points were read: as a whole or a half, with what nose, and with what edge."""
        if is_hidden(self):
            raise InputError("only one profile, outside jit and vmap, can say how it was read")
        return self._survey()[2]

    def _survey(self) -> tuple[Half, Survey, Reading]:
        options = self.half, self.corners, self.edge, self.nose, self.axis
        return _survey_points(known_points(self.x, self.y).tobytes(), *options)

    def level(self) -> float:
        """The y of the axis, among the points as they were given."""
        return float(self._survey()[0].level(known_points(self.x, self.y)))

    def meridian(self) -> "Profile":
        is_about_zero = known(self.curve.verdicts[..., -1])
        if is_about_zero is None or is_about_zero.all() or self._refusal or is_hidden(self):
            return self
        return dataclasses.replace(self, axis=0.0)

    def _fit_known(self) -> tuple[FittedCurve, FittedCurve]:
        xp = namespace(self.x, self.y)
        half, survey, reading = self._survey()
        points = half.take(xp.stack([self.x, self.y], axis=1))
        for stiff in (False, True):
            fit = (fit_profile if xp is np else _fit_traced)(points, survey, self.nose, stiff)
            found = jax.tree.map(known, fit.findings)
            if not found.stalls:
                break
        _refuse_faults(found, half, self.edge)
        for doubt in reading.doubts:
            warn_caller(doubt)
        is_shifted = self.axis is None and not half.of_whole and half.given_axis is None
        is_shifted = is_shifted and starts_off(known_points(self.x, self.y), 0.0)
        verdicts = np.append(np.ones(4), [found.has_base, not is_shifted])
        curve = _as_curve(fit, points, verdicts, bool(found.has_edge), bool(found.nose == ROUND))
        return curve, _all_curves(curve, settled(points), survey, self.nose, stiff)

    def _fit_hidden(self) -> tuple[FittedCurve, FittedCurve]:
        xp, known_x = namespace(self.x, self.y), known(self.x)
        points = xp.stack([self.x, self.y], axis=1)
        heights = points[:, 1] - (self.axis or 0.0)
        on_axis = xp.abs(heights[0]) <= OFF_AXIS * xp.max(xp.abs(heights))
        if self.axis is not None:
            face = xp.stack([points[0, 0], xp.where(on_axis, points[0, 1], self.axis)])
            points = xp.concatenate([face[None], points])
        survey = _survey_traced(frozen(points), self.corners, self.edge, self.axis is not None)
        fit = _fit_traced(points, survey, self.nose, False)
        found = fit.findings
        flat = known_x is not None and known_x[0] == known_x[1]
        round_nose = not flat if self.nose is None else self.nose == "round"
        has_edge = self.edge is not False
        verdicts = [
            found.is_upper_half & xp.all(xp.isfinite(points)) & (self.half is not False),
            found.follows & ~found.concave,
            (found.nose == ROUND) | (not round_nose),
            (found.has_edge == has_edge) | (self.edge is None),
            found.has_base,
            on_axis | (self.axis is not None),
        ]
        curve = _as_curve(fit, points, xp.stack(verdicts).astype(float), has_edge, round_nose)
        return curve, _all_curves(curve, frozen(points), survey, self.nose, False)

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.curve.point(t)

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.curve.tangent(t)

    @property
    def half_width(self) -> Array:
        return self.curve.half_width

    @property
    def has_edge(self) -> bool:
        return self.curve.has_edge

    @property
    def has_base(self) -> bool:
        return self.curve.has_base

    @property
    def may_be_convex(self) -> bool:
        return self.curve.may_be_convex

    @property
    def has_round_nose(self) -> bool:
        return self.curve.has_round_nose

    def checks(self) -> list[Check]:
        now = checksum(self.x, self.y, self.curve.table)
        intact = unedited("Profile", now, self._checksum_when_fitted)
        refused = [Check(np.False_, self._refusal)] if self._refusal else []
        return [*self.curve.checks(), intact, *refused]

    def edge_checks(self) -> list[Check]:
        return self.curve.edge_checks()

    def revolved_checks(self) -> list[Check]:
        return self.curve.revolved_checks()

    def canonical(self) -> FittedCurve:
        refuse_finished("Profile", self._checksum_when_fitted)
        return self.curve

    def outline(self) -> tuple[Array, Array]:
        return self.curve.outline()

    def clearance(self, x: Array, y: Array) -> Array:
        return self.curve.clearance(x, y)


# Not a field: as a static one, the reading would make every profile compile on its own.
@functools.lru_cache(maxsize=2)
def _survey_points(
    points: bytes,
    is_half: bool | None,
    corners: bool,
    edge: bool | None,
    nose: str | None,
    axis: float | None,
) -> tuple[Half, Survey, Reading]:
    values = np.frombuffer(points).reshape(-1, 2)
    half = find_half(values, is_half, axis)
    survey = survey_profile(half.take(values), corners, edge, half.given_axis is not None)
    if nose is None and corners:
        survey = _with_nose_chosen(half.take(values), survey)
    marks = survey.marks
    marks = marks._replace(end=survey.order[marks.end], passed=survey.order[marks.passed])
    return half, survey, make_reading(values, half, marks, nose, edge)


def _with_nose_chosen(points: np.ndarray, survey: Survey) -> Survey:
    """The survey of an upper half (n, 2), once both kinds of nose have been fitted to its front."""
    marks = survey.marks
    if marks.nose == FLAT or marks.straight[0]:
        return survey

    def misfit(is_pointed: bool) -> float:
        return fit_profile(points, survey, NOSES[POINTED if is_pointed else ROUND]).findings.misfit

    x, y = (points[survey.order[: marks.end + 1]] - points[0]).T
    found = choose_nose(x, 2 * y, Nose(marks.nose == POINTED, not marks.nose_unsure), misfit)
    kind = np.asarray(POINTED if found.is_pointed else ROUND)
    return survey._replace(marks=marks._replace(nose=kind, nose_unsure=not found.is_sure))


def _as_curve(
    fit: SplineFit, points: Any, verdicts: Any, edge: bool, round_nose: bool
) -> FittedCurve:
    xp = namespace(points)
    nose_x, height = xp.asarray(points[0, 0]), xp.asarray(fit.half_width)
    return FittedCurve(fit.table, fit.rest, nose_x, height, verdicts, edge, round_nose)


def _all_curves(
    curve: FittedCurve, points: Any, survey: Survey, nose: str | None, stiff: bool
) -> FittedCurve:
    own, xp = jax.tree.map(settled, curve), namespace(points)
    fits = (other_profile_fits if xp is np else _others_traced)(points, survey, nose, stiff)
    others = [
        _as_curve(fit, points, own.verdicts, own.ends_in_edge, own.round_nose) for fit in fits
    ]
    last = points[survey.order[survey.marks.end + np.arange(-1, 1)]] - points[0]
    return stacked(own, others, xp.stack([last, last * np.array([1, -1])]))


def _refuse_faults(found: Findings, half: Half, edge: bool | None) -> None:
    if found.concave:
        raise PointError(
            "the profile has a concave corner ahead of its edge, which no method takes: "
            "round it off, or correct the point",
            half.source(found.end),
        )
    if not found.follows:
        raise PointError(
            f"no smooth curve follows the points: one lies {found.misfit:.1%} of the half-width "
            "off the best fit. Correct it or, if the nose has a corner, pass --edge (edge=True)",
            half.source(found.worst),
        )
    if edge is not None and edge != found.has_edge:
        having = "an" if found.has_edge else "no"
        remedy = "" if edge else ": --no-corners (corners=False) fits one curve past corners"
        fault = f"edge={edge}, but the profile has {having} edge{remedy}"
        raise PointError(fault, half.source(found.end))
