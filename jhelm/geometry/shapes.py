"""Bodies given by a formula."""

from typing import Any

import equinox as eqx
import numpy as np

from jhelm.arrays import Array, ArrayLike, xp
from jhelm.checks import Check, as_real, positive
from jhelm.geometry.base import Body, alias


class Ellipse(Body):
    """An ellipse centred on the origin, with semi-axis `a` along the stream and `b` across it."""

    a: Array = eqx.field(converter=as_real)
    b: Array = eqx.field(converter=as_real, default=1.0)

    half_width = alias("b")

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return -self.a * xp.cos(xp.pi * t), self.b * xp.sin(xp.pi * t)

    def checks(self) -> list[Check]:
        return [positive(self.a, "the semi-axis a"), positive(self.b, "the semi-axis b")]

    def parameter_at(self, angle: ArrayLike) -> Array:
        normal = xp.radians(angle)
        return xp.arctan2(self.b * xp.sin(normal), self.a * xp.cos(normal)) / xp.pi

    def clearance(self, x: Array, y: Array) -> Array:
        """Exact in sign, and in size close to the ellipse: far cheaper than a search along it."""
        x, y = x / self.a, y / self.b
        radius = xp.hypot(x, y)
        return (radius - 1) * radius / xp.hypot(x / self.a, y / self.b)


class Circle(Body):
    """A circle centred on the origin."""

    radius: Array = eqx.field(converter=as_real, default=1.0)

    half_width = alias("radius")

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.canonical().point(t)

    def checks(self) -> list[Check]:
        return [positive(self.radius, "the radius")]

    def canonical(self) -> Ellipse:
        return Ellipse(self.radius, self.radius)


class _StraightSided(Body):
    """A straight side from the nose, at the origin, to an edge at y = 1."""

    @property
    def half_width(self) -> Any:
        return np.ones(())

    has_edge, may_be_convex, has_round_nose = True, False, False


class Wedge(_StraightSided):
    """A wedge of half-width 1 with its tip at the origin. `half_angle` is in degrees."""

    half_angle: Array = eqx.field(converter=as_real)

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        t = xp.asarray(t, dtype=float)
        return t * xp.tan(xp.radians(90.0 - self.half_angle)), t

    def checks(self) -> list[Check]:
        holds = (self.half_angle > 0) & (self.half_angle <= 90)
        return [Check(holds, "the half-angle must be in (0, 90] degrees", self.half_angle)]


class Plate(_StraightSided):
    """A flat plate of half-width 1 across the stream, at x = 0."""

    has_pointed_nose = False

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.canonical().point(t)

    def canonical(self) -> Wedge:
        return Wedge(as_real(90.0))
