"""Sections with no thickness."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.checks import Check, as_real, within
from jhelm.errors import InputError
from jhelm.geometry.arrays import namespace
from jhelm.geometry.polylines import cross, segment_lengths, turning
from jhelm.geometry.section import Section, Topology, distance_from, split_sides

MOST_VERTICES = 40


class Arc(Section):
    """A thin circular arc from (0, 0) to (1, 0), which rises to `camber`. 0 is a flat plate."""

    camber: Array = eqx.field(converter=as_real)

    @property
    def topology(self) -> Topology:
        return "thin"

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        along, slope = split_sides(t)[0], self._nose_slope
        # sin(slope · along)/sin(slope), in a form that holds for the flat plate too.
        reach = along * jnp.sinc(slope * along / jnp.pi) / jnp.sinc(slope / jnp.pi)
        return reach * jnp.cos(slope * (1 - along)), reach * jnp.sin(slope * (1 - along))

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        (along, side), slope = split_sides(t), self._nose_slope
        pace, angle = side / jnp.sinc(slope / jnp.pi), slope * (1 - 2 * along)
        return pace * jnp.cos(angle), pace * jnp.sin(angle)

    @property
    def _nose_slope(self) -> Array:
        return 2 * jnp.arctan(2 * self.camber)

    def checks(self) -> list[Check]:
        return [within(self.camber, "the arc's camber", -0.5, 0.5)]


class Polygon(Section):
    """Straight sides through 2 to 40 vertices, in either order, wetted from end to end.

    t is in proportion to the length along the sides.
    """

    x: Array = eqx.field(converter=as_real)
    y: Array = eqx.field(converter=as_real)

    @property
    def topology(self) -> Topology:
        return "polygon"

    @property
    def vertices(self) -> Array:
        """The points (J + 2, 2), from t = −1 to t = 1."""
        return namespace(self.x, self.y).stack([self.x, self.y], axis=-1)

    @property
    def corners(self) -> Array:
        """The t (J,) of the inner vertices, ascending."""
        lengths = jnp.cumsum(segment_lengths(self.vertices))
        return 2 * lengths[:-1] / lengths[-1] - 1

    def facing(self, incidence: Array) -> "Polygon":
        angle = jnp.radians(incidence)
        heights = self.y * jnp.cos(angle) - self.x * jnp.sin(angle)
        keep = heights[0] >= heights[-1]
        return Polygon(*(jnp.where(keep, v, v[::-1]) for v in (self.x, self.y)))

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        side = self._side(t)
        along = t - jnp.append(-1.0, self.corners)[side]
        dx, dy = self.tangent(t)
        return jnp.asarray(self.x)[side] + along * dx, jnp.asarray(self.y)[side] + along * dy

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        lengths, side = segment_lengths(self.vertices), self._side(t)
        pace = jnp.sum(lengths) / (2 * lengths)
        return (jnp.diff(self.x) * pace)[side], (jnp.diff(self.y) * pace)[side]

    def _side(self, t: ArrayLike) -> Array:
        return jnp.sum(jnp.asarray(t)[..., None] >= self.corners, axis=-1)

    def bounding_box(self) -> tuple[Array, Array]:
        return jnp.min(self.vertices, axis=0), jnp.max(self.vertices, axis=0)

    def outline(self) -> tuple[Array, Array]:
        """Along the sides and back."""
        return jnp.append(self.x, self.x[-2::-1]), jnp.append(self.y, self.y[-2::-1])

    def clearance(self, x: Array, y: Array) -> Array:
        return distance_from(self.vertices, jnp.stack([x, y], axis=1))

    def checks(self) -> list[Check]:
        self._require_shapes()
        xp, points = namespace(self.x, self.y), self.vertices
        finite = xp.all(xp.abs(points) < 1e100)
        points = xp.where(finite, points, 0.0)
        sides, tiny = xp.diff(points, axis=0), 1e-12 * xp.max(xp.abs(points - points[0]))
        gaps = xp.max(xp.abs(points[:, None] - points), axis=-1)
        offsets = cross(sides[:, None], points - points[:-1, None])
        offsets = xp.sign(offsets) * (xp.abs(offsets) > tiny * xp.max(gaps))
        straddles = offsets[:, :-1] * offsets[:, 1:] < 0
        folds = xp.abs(turning(sides[:-1], sides[1:])) > np.pi - 1e-9
        return [
            Check(finite, "a polygon's coordinates must be finite"),
            Check(
                xp.sum(gaps <= tiny) == len(points),
                "a polygon's vertices must all differ: list only its wetted sides, left open",
            ),
            Check(
                ~xp.any(straddles & straddles.T) & ~xp.any(folds),
                "a polygon's sides must not cross or double back: list the vertices in order",
            ),
        ]

    def _require_shapes(self) -> None:
        if self.x.ndim != 1 or self.x.shape != self.y.shape:
            shapes = f"{self.x.shape} and {self.y.shape}"
            raise InputError(f"x and y must be one-dimensional and equally long, got {shapes}")
        if not 2 <= self.x.size <= MOST_VERTICES:
            raise InputError(
                f"a polygon needs from 2 to {MOST_VERTICES} vertices, got {self.x.size}: "
                "points on a curve make an Outline"
            )
