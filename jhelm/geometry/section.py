"""What a method may ask of a foil's section."""

import abc
from typing import ClassVar, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.geometry.base import Body
from jhelm.geometry.curve import is_under
from jhelm.geometry.polylines import nearest_on_segments
from jhelm.runtime.products import matmul
from jhelm.runtime.programs import kept
from jhelm.runtime.trees import greatest, least

Topology = Literal["smooth", "pointed", "thin", "polygon"]

_SIDE_SAMPLES = 129
_SAMPLES = np.linspace(-1.0, 1.0, 2 * _SIDE_SAMPLES - 1)
_STEP = _SAMPLES[1] - _SAMPLES[0]


class Section(Body):
    """Both sides of a body, as one curve of a parameter t in [−1, 1] that runs anticlockwise.

    t = −1 is the end of the upper side, t = 0 the nose and t = 1 the end of the lower side.
    dz/dt is nowhere 0. At a corner, the tangent is that of the side which starts there.
    """

    flow_kind: ClassVar[str] = "section"

    @property
    @abc.abstractmethod
    def topology(self) -> Topology:
        """The kind of curve, which is known even where its numbers are traced.

        "smooth" has no corner. "pointed" has one, at t = 0, and so has "thin", whose two sides lie
        on one curve. "polygon" has straight sides, and is wetted from end to end.
        """

    def canonical(self) -> "Section":
        return self

    def facing(self, incidence: Array) -> "Section":
        """The same section, with t = −1 on its upper side in a stream at this incidence."""
        return self

    @property
    def has_round_nose(self) -> bool:
        return self.topology == "smooth"

    @property
    def half_width(self) -> Array:
        low, high = self.bounding_box()
        return (high - low)[1] / 2

    @property
    def reference_size(self) -> Array:
        return self.chord

    @property
    def chord(self) -> Array:
        """The longer side of the bounding box."""
        low, high = self.bounding_box()
        return greatest(high - low)

    @property
    def trailing_edge(self) -> tuple[Array, Array]:
        """The tail, or the point midway between the two ends."""
        x, y = self.point(np.array([-1.0, 1.0]))
        return jnp.mean(x), jnp.mean(y)

    @property
    def moment_centre(self) -> tuple[Array, Array]:
        """A quarter of the way along the bounding box in x, level with the trailing edge."""
        low, high = self.bounding_box()
        return (3 * low[0] + high[0]) / 4, self.trailing_edge[1]

    def bounding_box(self) -> tuple[Array, Array]:
        """The least (x, y) and the greatest."""
        return _bounding_box(self)

    def base(self) -> Array:
        """The polyline (m, 2) that closes the body, from t = 1 to t = −1. No flow wets it."""
        return _points(self, np.array([1.0, -1.0]))

    def outline(self) -> tuple[Array, Array]:
        """The whole body as a closed polyline, anticlockwise from t = −1."""
        x, y = jnp.concatenate([_points(self, _SAMPLES), self.base()[1:]]).T
        return x, y

    def clearance(self, x: Array, y: Array) -> Array:
        """The distance of points (n,) from the body: negative inside."""
        return _clearance(self, jnp.stack([x, y], axis=1).astype(float))

    def height_over(self, side: int, x: Array, y: Array) -> Array:
        """How far points (n,) lie outside the upper side (0) or the lower (1); ∞ if not abreast."""
        samples = _SAMPLES[-_SIDE_SAMPLES:] if side else _SAMPLES[:_SIDE_SAMPLES]
        _, outward, abreast = _from_side(self, jnp.asarray(samples), jnp.stack([x, y], axis=1))
        return jnp.where(abreast, outward, jnp.inf)


class UpperSide(Body):
    """A symmetric section's upper side, from its nose, as the half of a symmetric body."""

    section: Section

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.section.point(-jnp.asarray(t, dtype=float))

    @property
    def half_width(self) -> Array:
        return self.section.half_width


def split_sides(t: ArrayLike) -> tuple[Array, Array]:
    """|t| and its derivative by t, which is −1 on the upper side and 1 from the nose on."""
    t = jnp.asarray(t, dtype=float)
    side = jnp.where(t < 0, -1.0, 1.0)
    return side * t, side


def distance_from(line: Array, points: Array) -> Array:
    """The distance of points (n, 2) from a polyline (m, 2)."""
    distances = nearest_on_segments(points[:, None], line[:-1], jnp.diff(line, axis=0))[0]
    return jnp.min(distances, axis=1)


@kept
def reference_lengths(section: Section) -> Array:
    """The chord, and the x and y of the point that moments are taken about."""
    return jnp.stack([section.chord, *section.moment_centre])


def _points(section: Section, t: ArrayLike) -> Array:
    return jnp.stack(section.point(t), axis=-1)


@jax.jit
def _bounding_box(section: Section) -> tuple[Array, Array]:
    """Each extreme is found by Newton's method, from the sample that is nearest to it."""
    directions = np.concatenate([np.eye(2), -np.eye(2)])
    fixed = jax.lax.stop_gradient(section)
    reaches = matmul(_points(fixed, _SAMPLES), directions.T)
    start = jnp.asarray(_SAMPLES)[jnp.argmax(reaches, axis=0)]
    low, high = jnp.maximum(start - _STEP, -1.0), jnp.minimum(start + _STEP, 1.0)

    def slopes(t: Array) -> Array:
        return jnp.sum(jnp.stack(fixed.tangent(t), axis=-1) * directions, axis=1)

    def climb(_: int, t: Array) -> Array:
        slope, bend = jax.jvp(slopes, (t,), (jnp.ones_like(t),))
        return jnp.clip(t + slope / jnp.maximum(-bend, 1e-300), low, high)

    # An extreme's value does not feel a shift in its place, so that needs no derivative.
    t = jnp.concatenate([jax.lax.fori_loop(0, 4, climb, start), start])
    candidates = jnp.concatenate([_points(section, t), section.base()])
    return jax.vmap(least)(candidates.T), jax.vmap(greatest)(candidates.T)


@jax.jit
def _clearance(section: Section, points: Array) -> Array:
    # Each side on its own: towards the tail, they are closer to each other than their samples are.
    sides = np.stack([_SAMPLES[:_SIDE_SAMPLES], _SAMPLES[-_SIDE_SAMPLES:]])
    found = jax.vmap(lambda side: _from_side(section, side, points))(sides)
    is_upper = found[0][0] < found[0][1]
    distance, outward, abreast = (jnp.where(is_upper, v[0], v[1]) for v in found)
    if section.topology == "thin":
        return jnp.where(abreast, jnp.abs(outward), distance)
    behind = distance_from(section.base(), points)
    sign = jnp.where(is_under(*section.outline(), *points.T), -1.0, 1.0)
    # On a plate the two are equal, and a point behind it is not inside.
    on_curve = abreast & (distance < behind * (1 - 1e-9))
    return jnp.where(on_curve, outward, sign * jnp.minimum(distance, behind))


def _from_side(section: Section, samples: Array, points: Array) -> tuple[Array, Array, Array]:
    """Each point's distance from one side, its outward part, and whether it is between the ends."""
    nearest = jnp.argmin(jnp.sum((points[:, None] - _points(section, samples)) ** 2, -1), axis=1)
    # Just short of the nose, where the tangent is still this side's own.
    first, last = samples[0], samples[-1] - 1e-15
    low, high = (jnp.clip(samples[nearest] + step, first, last) for step in (-_STEP, _STEP))

    def project(_: int, t: Array) -> Array:
        (x, y), (dx, dy) = (points - _points(section, t)).T, section.tangent(t)
        return jnp.clip(t + (x * dx + y * dy) / (dx**2 + dy**2), low, high)

    t = jax.lax.fori_loop(0, 6, project, (low + high) / 2)
    (x, y), (dx, dy) = (points - _points(section, t)).T, section.tangent(t)
    return jnp.hypot(x, y), (x * dy - y * dx) / jnp.hypot(dx, dy), (t > first) & (t < last)
