"""The free line: the real segment of Levi-Civita's plane, from t = 1 towards t = 0."""

from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, ArrayLike, either, matmul, xp
from jhelm.flow import FreeLine
from jhelm.numerics.quadrature import Panels
from jhelm.numerics.scalars import greatest
from .nodes import QuarterArc
from .wall import Wall

HALF_POINTS = 257
_RULE = Panels((0.0, 0.015, 0.06, 0.16, 0.32, 0.52, 0.72, 0.88, 1.0), 10)
# Along the longest cavity dx/dξ grows by e⁹². That sums well enough on a few panels, but between
# their nodes it needs many, or the curve would double back.
_CURVE_RULE = Panels((0.0, 0.015, *np.linspace(0.06, 1.0, 21)), 10)
# A cavity with a smaller η is over 1e40 bodies long, and is taken to be open.
_LEAST_CLOSURE = 1e-20
# An open wake is followed for about this many half-widths.
_REACH = 1500.0


class Cavity(NamedTuple):
    """The free line as a curve of ξ in [0, 1], to the middle of a `closed` cavity, or its cusp.

    It leaves (x, y), and `dx` and `dy` are its derivatives at Gauss nodes. ξ = 1 is t = `last`,
    and ξ follows log t down to t = `knee`.
    """

    closed: Array
    x: Array
    y: Array
    dx: Array
    dy: Array
    last: Array
    knee: Array
    is_mirrored: Array

    @property
    def rule(self) -> Panels:
        """The rule at whose nodes it was traced."""
        return _RULE if self.dx.size == _RULE.nodes.size else _CURVE_RULE

    def points(self, xi: np.ndarray) -> tuple[Array, Array]:
        """(x, y) at fixed ξ (m,)."""
        running = self.rule.integrals_to(xi)
        return self.x + matmul(running, self.dx), self.y + matmul(running, self.dy)

    def samples(self) -> tuple[Array, Array]:
        """(x, y) at both ends and at the nodes, which crowd towards the detachment point."""
        return self.points(np.concatenate([[0.0], self.rule.nodes, [1.0]]))

    @property
    def length(self) -> Array:
        """The distance from the detachment point to its mirror image or cusp, if it is closed."""
        return (1 + self.is_mirrored) * xp.sum(self.rule.weights * self.dx)

    def mirror(self, x: Array) -> Array:
        """x reflected in the middle of a closed cavity."""
        return 2 * self.x + self.length - x


def parameter(xi: ArrayLike, last: Array, knee: Array) -> tuple[Array, Array]:
    """t = last + knee sinh((1 − ξ) asinh((1 − last)/knee)), and −dt/dξ."""
    span = xp.arcsinh((1 - last) / knee)
    return last + knee * xp.sinh((1 - xi) * span), knee * span * xp.cosh((1 - xi) * span)


def direction(arc: QuarterArc, wall: Wall, t: Array) -> Array:
    """The inclination (4/π) ∫ θ t (1 − t²) cos s / ((1 − t²)² + 4t² sin² s) ds at t (m,).

    The part that the end angle makes is in closed form, which takes out the peak as t → 1.
    """
    sources = arc.weights * arc.cos_s * (wall.inclination - wall.end_angle)
    spread = (1 - t[:, None] ** 2) ** 2 + (2 * t[:, None] * arc.sin_s) ** 2
    rest = t * (1 - t**2) * xp.sum(sources / spread, axis=1)
    return 4 / np.pi * (wall.end_angle * xp.arctan(t) + rest)


def trace_cavity(
    arc: QuarterArc, wall: Wall, x: Any, y: Any, half_width: Any, as_curve: bool = False
) -> Cavity:
    """Integrate dℓ = 2M (1 − t⁴) (4t² + sinh²η (1 + t²)²)^(−3/2) |dt| from detachment at (x, y).

    A cavity that is traced `as_curve` has more nodes, for the points that are reported.
    """
    closed = wall.closure > _LEAST_CLOSURE
    # Far down an open wake ℓ = M/(8t²).
    farthest = xp.sqrt(wall.scale / (8 * (_REACH * half_width + 20 * wall.scale)))
    last = xp.where(closed, 0.0, farthest)
    knee = xp.where(closed, xp.tanh(wall.closure / 2), farthest)
    t, dt = parameter((_CURVE_RULE if as_curve else _RULE).nodes, last, knee)
    crowding = 4 * t**2 + (xp.sinh(wall.closure) * (1 + t**2)) ** 2
    dl = 2 * wall.scale * (1 - t**4) * dt / (crowding * xp.sqrt(crowding))
    dl, angle = (
        dl * xp.where(wall.is_cusped, 2 * t / xp.sqrt(crowding), 1.0),
        direction(arc, wall, t),
    )
    is_mirrored = closed & xp.logical_not(wall.is_cusped)
    return Cavity(closed, x, y, dl * xp.cos(angle), dl * xp.sin(angle), last, knee, is_mirrored)


def greatest_height(cavity: Cavity) -> Array:
    """The largest y of the traced line. It is at an end unless the line bends both ways."""
    return greatest(cavity.points(np.linspace(0.0, 1.0, HALF_POINTS))[1])


def free_line(cavity: Cavity) -> FreeLine:
    """The line to report: far down an open wake, to a cusp, or to the mirror image of its start."""
    x, y = cavity.points(np.linspace(0.0, 1.0, 2 * HALF_POINTS - 1))
    whole_x = xp.concatenate([x[::2], cavity.mirror(x[-3::-2])])
    whole_y = xp.concatenate([y[::2], y[-3::-2]])
    return FreeLine(*either(cavity.is_mirrored, (whole_x, whole_y), (x, y)))
