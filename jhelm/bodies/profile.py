"""`Profile`: a body through the user's points."""

import unicodedata
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.bodies.arrays import frozen, namespace
from jhelm.bodies.base import Body
from jhelm.bodies.fitting import Findings, fit_profile, survey_profile
from jhelm.bodies.landmarks import NOSES, ROUND
from jhelm.bodies.outline import Half, PointError, distance_to_segments, find_half
from jhelm.bodies.splines import evaluate
from jhelm.checks import Check, as_real, is_traced, known, refuse_derivative
from jhelm.errors import InputError

MOST_POINTS = 1_000_000
_LONGEST_TITLE = 200

_survey_traced = jax.jit(survey_profile, static_argnums=1)
_fit_traced = jax.jit(fit_profile, static_argnums=2)


class FittedCurve(Body):
    """A profile without its points or title: the same shapes for all, so kernels compile once.

    `table` is the spline of the front and `rest` (128, 2) the polyline behind it, both from the
    nose at x = `nose_x`. `verdicts` (5,) is 1 where each of `checks` and `edge_checks` holds.
    """

    table: Array
    rest: Array
    nose_x: Array
    height: Array
    verdicts: Array
    ends_in_edge: bool = eqx.field(static=True)
    round_nose: bool = eqx.field(static=True)

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return _point(self.table, self.nose_x, jnp.asarray(t, dtype=float))

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        return _tangent(self.table, jnp.asarray(t, dtype=float))

    @property
    def half_width(self) -> Array:
        return self.height

    @property
    def has_edge(self) -> bool:
        return self.ends_in_edge

    @property
    def has_round_nose(self) -> bool:
        return self.round_nose

    def checks(self) -> list[Check]:
        rules = (
            "traced points must be a finite upper half, nose first",
            "the front of the profile must be smooth, with no concave corner",
            "traced points whose nose is not round need nose='flat' or nose='pointed'",
            "traced points must have an edge if edge=True, and none if edge=False",
        )
        return [Check(self.verdicts[..., k] > 0, rule) for k, rule in enumerate(rules)]

    def edge_checks(self) -> list[Check]:
        rule = "these traced points have no edge: name the detachment rule, or pass edge=False"
        return [Check(self.verdicts[..., 4] > 0, rule)]

    def outline(self) -> tuple[Array, Array]:
        x, y = super().outline()
        return jnp.append(x, self.nose_x + self.rest[1:, 0]), jnp.append(y, self.rest[1:, 1])

    def clearance(self, x: Array, y: Array) -> Array:
        front = super().clearance(x, y)
        points = jnp.stack([x - self.nose_x, y], axis=1)[:, None]
        behind = distance_to_segments(points, self.rest[:-1], jnp.diff(self.rest, axis=0))
        behind = jnp.min(behind, axis=1)
        signed = jnp.where(_is_under(*self.outline(), x, y), -behind, behind)
        return jnp.where(jnp.abs(front) <= behind * (1 + 1e-9), front, signed)


@jax.jit
def _point(table: Array, nose_x: Array, t: Array) -> tuple[Array, Array]:
    point = evaluate(table, t)
    return nose_x + point[..., 0], point[..., 1]


@jax.jit
def _tangent(table: Array, t: Array) -> tuple[Array, Array]:
    tangent = evaluate(table, t, 1)
    return tangent[..., 0], tangent[..., 1]


def _is_under(line_x: Array, line_y: Array, x: Array, y: Array) -> Array:
    """Whether a ray upwards from each point (n,) meets the polyline an odd number of times."""
    dx, dy = line_x - x[:, None], line_y - y[:, None]
    rightwards = dx[:, 1:] > 0
    passes_above = (dy[:, :-1] * dx[:, 1:] > dy[:, 1:] * dx[:, :-1]) == rightwards
    return jnp.sum(((dx[:, :-1] > 0) != rightwards) & passes_above, axis=1) % 2 == 1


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
            default rule is "edge" unless this is false.
            Points that are not as expected give `Status.BAD_INPUT`.
        corners: if false, look for no corner and fit one curve through all the points.
        title: a name for plots and files.
    """

    x: Array
    y: Array
    nose: str | None = eqx.field(static=True)
    edge: bool | None = eqx.field(static=True)
    corners: bool = eqx.field(static=True)
    title: str = eqx.field(static=True)
    curve: FittedCurve = eqx.field(init=False, repr=False, default=None)
    _seal: Array = eqx.field(init=False, repr=False, default=None)

    def __init__(
        self,
        x: Any,
        y: Any,
        *,
        nose: str | None = None,
        edge: bool | None = None,
        corners: bool = True,
        title: str = "",
    ) -> None:
        if nose is not None and not (isinstance(nose, str) and nose in NOSES):
            raise InputError(f"nose must be 'round', 'flat' or 'pointed', got {nose!r:.60}")
        self.x, self.y = _as_coordinates(x, y)
        self.nose, self.title = nose, plain_text(title)
        self.edge = None if edge is None else _as_flag(edge, "edge")
        self.corners = _as_flag(corners, "corners")

    def __check_init__(self) -> None:
        # Equinox takes arrays in a derived field for a mistake, unless they are set this late.
        curve = _fit_curve(self.x, self.y, self.nose, self.edge, self.corners)
        object.__setattr__(self, "curve", curve)
        object.__setattr__(self, "_seal", self._fingerprint())

    def _fingerprint(self) -> Array:
        """Weighted sums (3, 2) of x, y and the curve, each with the sum of its sizes."""
        xp = namespace(self.x, self.y, self.curve.table)
        table = self.curve.table.reshape(*self.x.shape[:-1], -1)
        parts = [
            frozen(v) * xp.sqrt(xp.arange(1.0, v.shape[-1] + 1)) for v in (self.x, self.y, table)
        ]
        return xp.stack([xp.stack([v.sum(-1), xp.abs(v).sum(-1)], -1) for v in parts], -2)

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
    def has_round_nose(self) -> bool:
        return self.curve.has_round_nose

    def checks(self) -> list[Check]:
        drift = abs(self._fingerprint() - self._seal)[..., 0]
        intact = ~(drift > 1e-12 * self._seal[..., 1]).any(-1)
        rule = "a Profile's arrays cannot be edited in place: build a new Profile(x, y)"
        return [*self.curve.checks(), Check(intact, rule)]

    def edge_checks(self) -> list[Check]:
        return self.curve.edge_checks()

    def canonical(self) -> FittedCurve:
        # The seal has a derivative only where a finished profile is the variable.
        refuse_derivative(
            "a gradient by a finished Profile would not reach its points: differentiate by x and "
            "y, and build Profile(x, y) inside the function",
            self._seal,
        )
        return self.curve

    def outline(self) -> tuple[Array, Array]:
        return self.curve.outline()

    def clearance(self, x: Array, y: Array) -> Array:
        return self.curve.clearance(x, y)


def plain_text(title: Any) -> str:
    """One line of at most 200 characters, with no control or direction-changing ones."""
    if not isinstance(title, str):
        raise InputError(f"the title must be a string, got {title!r:.60}")
    kept = (c for c in " ".join(title.split()) if unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return " ".join("".join(kept).split())[:_LONGEST_TITLE].rstrip()


def _as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, got {value!r:.60}")
    return bool(value)


def _as_coordinates(x: Any, y: Any) -> tuple[Array, Array]:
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


def _fit_curve(
    x: Array, y: Array, nose: str | None, edge: bool | None, corners: bool
) -> FittedCurve:
    xp = namespace(x, y)
    points = xp.stack([x, y], axis=1)
    known_x, known_y = known(x), known(y)
    if known_x is None or known_y is None:
        fit = _fit_traced(points, _survey_traced(frozen(points), corners), nose)
        found = fit.findings
        flat = known_x is not None and known_x[0] == known_x[1]
        round_nose = not flat if nose is None else nose == "round"
        has_edge = edge is not False
        verdicts = xp.stack(
            [
                found.is_upper_half & xp.all(xp.isfinite(points)),
                found.follows & ~found.concave,
                (found.nose == ROUND) | (not round_nose),
                (found.has_edge == has_edge) | (edge is None),
                found.has_edge,
            ]
        ).astype(float)
    else:
        values = np.stack([known_x, known_y], axis=1)
        half = _checked_half(values)
        survey = survey_profile(half.take(values), corners)
        points = half.take(points)
        fit = (fit_profile if xp is np else _fit_traced)(points, survey, nose)
        found = jax.tree.map(known, fit.findings)
        _refuse_faults(found, half, edge)
        round_nose, has_edge, verdicts = bool(found.nose == ROUND), bool(found.has_edge), np.ones(5)
    return FittedCurve(
        fit.table,
        fit.rest,
        xp.asarray(points[0, 0]),
        xp.asarray(fit.half_width),
        verdicts,
        has_edge,
        round_nose,
    )


def _checked_half(points: np.ndarray) -> Half:
    usable = np.all(np.abs(points) < 1e100, axis=1)
    if not usable.all():
        raise PointError("a coordinate is not finite, or is past 1e100", int(np.argmin(usable)))
    return find_half(points)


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
            "off the best fit",
            half.source(found.worst),
        )
    if edge is not None and edge != found.has_edge:
        having = "an" if found.has_edge else "no"
        raise PointError(f"edge={edge}, but the profile has {having} edge", half.source(found.end))
