"""What a method may ask of a body."""

import abc
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jhelm.checks import Check, enforce
from jhelm.runtime.arguments import as_call, changed_arguments, init_fields

_SAMPLES = 257


class Body(eqx.Module):
    """The upper half of a symmetric body, as a smooth curve of a parameter t in [0, 1].

    t = 0 is the nose, on the axis. t = 1 is the edge if the body has one, else the tail. Every
    function of t works elementwise on arrays of any shape, in the body's own units and frame.
    """

    flow_kind: ClassVar[str] = "symmetric"
    """The kind of flow about it. A method takes only the kinds in its `flow_kinds`."""

    allowed_curves: ClassVar[Any] = None
    """For a body that is fitted to points, the curves that they allow: see `other_curves`."""

    def __check_init__(self) -> None:
        enforce(self.checks())

    def __repr__(self) -> str:
        return as_call(self, init_fields(self).values() if changed_arguments(self) else [], {})

    @classmethod
    def restored(cls, wall: Any, **arguments: Any) -> "Body":
        """The body of a stored flow, whose wetted `wall` (m, 2) was saved with it."""
        return cls(**arguments)

    @abc.abstractmethod
    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        """(x, y) at t."""

    @property
    @abc.abstractmethod
    def half_width(self) -> Array:
        """The largest y of the whole body: the H/2 of the drag coefficient."""

    @property
    def reference_size(self) -> Array:
        """What a force is divided by, with ½ ρ U², to give its coefficient: the full width."""
        return 2 * self.half_width

    @property
    def has_edge(self) -> bool:
        """Whether the curve ends, off the axis, in an edge that can shed the flow."""
        return False

    @property
    def has_base(self) -> bool:
        """Whether the rule "edge" may be named: the body has an edge, or a tail cut short."""
        return self.has_edge

    @property
    def tail_shift(self) -> Any:
        """Where a foil's blunt tail is drawn shut, as (x, y) from the middle of its gap."""
        return 0.0, 0.0

    @property
    def may_be_convex(self) -> bool:
        """False for a wall that is known to be straight or hollow, which has no smooth point."""
        return True

    @property
    def has_round_nose(self) -> bool:
        """Whether the nose is neither flat nor pointed."""
        return True

    @property
    def has_pointed_nose(self) -> bool:
        """Whether the two halves may meet at the nose in a corner."""
        return not self.has_round_nose

    def checks(self) -> list[Check]:
        """What the parameters must satisfy."""
        return []

    def edge_checks(self) -> list[Check]:
        """What they must also satisfy for the flow to shed from the edge."""
        return []

    def revolved_checks(self) -> list[Check]:
        """What they must also satisfy for the body to be turned about its axis."""
        return []

    def meridian(self) -> "Body | None":
        """The body as it is to be turned about its axis, or None if it cannot be."""
        return self if self.flow_kind == "symmetric" else None

    def upper_half(self) -> "Body":
        """The curve of a `meridian` from the nose to the tail, as a symmetric body."""
        return self

    def canonical(self) -> "Body":
        """The same curve in its most general class, so that kernels compile once for both."""
        return self

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        """(dx/dt, dy/dt)."""
        t = jnp.asarray(t, dtype=float)
        return jax.jvp(self.point, (t,), (jnp.ones_like(t),))[1]

    def inclination(self, t: ArrayLike) -> Array:
        """The tangent's angle to the stream, in radians: the nose's half-angle at t = 0."""
        dx, dy = self.tangent(t)
        return jnp.arctan2(dy, dx)

    def curvature(self, t: ArrayLike) -> Array:
        """κ = −d(inclination)/d(arc length): positive where the body is convex."""
        t = jnp.asarray(t, dtype=float)
        (dx, dy), (ddx, ddy) = jax.jvp(lambda t: self.tangent(t), (t,), (jnp.ones_like(t),))
        squared = dx**2 + dy**2
        return (dy * ddx - dx * ddy) / squared / jnp.sqrt(squared)

    def normal_angle(self, t: ArrayLike) -> Array:
        """The angle in degrees from upstream to the outward normal: the detachment angle."""
        return 90.0 - jnp.degrees(self.inclination(t))

    def parameter_at(self, angle: ArrayLike) -> Array:
        """The first t whose normal angle is this scalar, in degrees; NaN if there is none."""
        fixed, target = jax.lax.stop_gradient((self, jnp.asarray(angle, dtype=float)))
        samples = jnp.linspace(0.0, 1.0, _SAMPLES)
        past = fixed.normal_angle(samples) >= target
        first = jnp.argmax(past)

        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = bracket
            middle = (low + high) / 2
            is_past = fixed.normal_angle(middle) >= target
            return jnp.where(is_past, low, middle), jnp.where(is_past, middle, high)

        def polish(_: int, t: Array) -> Array:
            value, slope = jax.jvp(self.normal_angle, (t,), (jnp.ones_like(t),))
            return t - (value - angle) / slope

        t = jax.lax.fori_loop(0, 48, halve, (samples[first - 1], samples[first]))[1]
        # Newton steps from the root itself leave it in place and give it its derivatives.
        return jnp.where(first > 0, jax.lax.fori_loop(0, 2, polish, t), jnp.nan)

    def outline(self) -> tuple[Array, Array]:
        """The whole upper half as a polyline from the nose, with any part behind the edge."""
        return self.point(jnp.linspace(0.0, 1.0, _SAMPLES))

    def behind(self) -> Array:
        """The rest of the upper half, as a polyline (m, 2) from t = 1."""
        return jnp.stack(self.point(jnp.ones(1)), axis=1)

    def clearance(self, x: Array, y: Array) -> Array:
        """The distance of points (n,) from the curve: negative inside, positive past its end."""
        samples = jnp.linspace(0.0, 1.0, _SAMPLES)
        xs, ys = self.point(samples)
        nearest = jnp.argmin((x[:, None] - xs) ** 2 + (y[:, None] - ys) ** 2, axis=1)
        low, high = (samples[jnp.clip(nearest + side, 0, _SAMPLES - 1)] for side in (-1, 1))

        def project(_: int, t: Array) -> Array:
            (px, py), (dx, dy) = self.point(t), self.tangent(t)
            return jnp.clip(t + ((x - px) * dx + (y - py) * dy) / (dx**2 + dy**2), low, high)

        t = jax.lax.fori_loop(0, 5, project, samples[nearest])
        (px, py), (dx, dy) = self.point(t), self.tangent(t)
        outward = ((y - py) * dx - (x - px) * dy) / jnp.hypot(dx, dy)
        return jnp.where(t < 1, outward, jnp.hypot(x - px, y - py))
