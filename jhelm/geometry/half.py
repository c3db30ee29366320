"""`FittedCurve`: the half of a symmetric body as a spline, fitted to points or sampled."""

import equinox as eqx
import numpy as np

from jhelm.arrays import Array, ArrayLike, hosted, known, xp
from jhelm.checks import Check, as_real
from jhelm.geometry.base import Body, alias
from jhelm.geometry.polylines import distance_from, is_under
from jhelm.numerics.splines import ORDER, SPANS, evaluate, tabulate

VERDICTS, REST_POINTS = 6, 128
_LEAST_BEND = 0.97  # a wall that keeps this share of its inclination is straight, but for rounding


class FittedCurve(Body):
    """A profile without its points or title: the same shapes for all, so kernels compile once.

    `table` is the spline of the front and `rest` (128, 2) the polyline behind it, both from the
    nose at x = `nose_x`. `verdicts` is 1 where each of `checks`, `edge_checks` and
    `revolved_checks` holds.
    """

    table: Array
    rest: Array
    nose_x: Array
    height: Array
    verdicts: Array
    ends_in_edge: bool = eqx.field(static=True)
    round_nose: bool = eqx.field(static=True)
    shift: Array = eqx.field(default=(0.0, 0.0), converter=as_real)

    half_width, tail_shift = alias("height"), alias("shift")
    has_edge, has_round_nose = alias("ends_in_edge"), alias("round_nose")

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        point = evaluate(self.table, t)
        return self.nose_x + point[..., 0], point[..., 1]

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        tangent = evaluate(self.table, t, order=1)
        return tangent[..., 0], tangent[..., 1]

    @property
    def has_base(self) -> bool:
        verdicts = known(self.verdicts)
        return self.ends_in_edge or (verdicts is not None and bool(np.all(verdicts[..., 4] > 0)))

    @property
    def may_be_convex(self) -> bool:
        if (table := known(self.table)) is None or table.ndim != 3:
            return True
        dx, dy = evaluate(table, np.linspace(0.0, 1.0, 257), order=1).T
        inclinations = np.arctan2(dy, dx)
        return bool(np.any(inclinations < _LEAST_BEND * np.maximum.accumulate(inclinations)))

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

    def revolved_checks(self) -> list[Check]:
        rule = (
            "a revolved profile's y is its radius: traced points that start off y = 0 need axis=0"
        )
        return [Check(self.verdicts[..., 5] > 0, rule)]

    def outline(self) -> tuple[Array, Array]:
        x, y = super().outline()
        return xp.append(x, self.nose_x + self.rest[1:, 0]), xp.append(y, self.rest[1:, 1])

    def rest_of_outline(self) -> Array:
        return self.rest + self.nose_x * np.array([1.0, 0.0])

    def clearance(self, x: Array, y: Array) -> Array:
        front = super().clearance(x, y)
        behind = distance_from(self.rest, x - self.nose_x, y)
        signed = xp.where(is_under(*self.outline(), x, y), -behind, behind)
        return xp.where(xp.abs(front) <= behind * (1 + 1e-9), front, signed)


@hosted
def sample_half(body: Body) -> FittedCurve:
    """Any symmetric body as a `FittedCurve`, so that one program serves them all."""
    table, nose = tabulate(body, np.linspace(0.0, 1.0, SPANS + 1)), body.point(0.0)[0]
    behind, shift = body.rest_of_outline(), nose * np.array([1.0, 0.0])
    rest = behind[np.linspace(0, len(behind) - 1, REST_POINTS).round().astype(int)] - shift
    table = table - np.eye(ORDER, 1) * shift
    return FittedCurve(table, rest, nose, body.half_width, xp.ones(VERDICTS), True, True)
