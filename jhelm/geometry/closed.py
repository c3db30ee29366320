"""A section drawn to a point at its trailing edge, which a flow can then leave smoothly.

Each side moves towards the middle of the gap, in proportion to the fourth power of the distance
from the nose. That is how the NACA sections are usually closed. A sharp tail stays as it is.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.geometry.curve import HAIR, Curve
from jhelm.numerics.splines import tabulate
from jhelm.runtime.arrays import frozen, to_complex, xp

_POWER = 4
WIDE_BASE, WIDEST_BASE = 0.05, 0.25
"""In chords. Closing a base changes the flow too much from the first, and the shape from both."""


class _Closing(NamedTuple):
    """The closed curve as a formula, which is turned over if `side` is −1."""

    curve: Curve
    side: Array

    def _trace(self, t: Array) -> tuple[Array, Array]:
        curve, t = self.curve, self.side * t
        (z, dz), (upper, nose, lower) = (curve.z(t, k) for k in (0, 1)), curve.z(np.arange(-1.0, 2))
        end, axis = xp.where(t < 0, upper, lower), (curve.tail - nose).conj()
        along, rate, whole = ((step * axis).real for step in (z - nose, dz, end - nose))
        pull = (curve.tail - end) * (along / whole) ** (_POWER - 1) / whole
        return z + pull * along, self.side * (dz + pull * _POWER * rate)

    def point(self, t: Array) -> tuple[Array, Array]:
        z = self._trace(t)[0]
        return z.real, self.side * z.imag

    def tangent(self, t: Array) -> tuple[Array, Array]:
        dz = self._trace(t)[1]
        return dz.real, self.side * dz.imag


def close(curve: Curve, side: Any = 1.0) -> Curve:
    """The closed curve. If `side` is −1 it is turned over, and so t changes sign."""
    knots = xp.where(side > 0, curve.knots, -curve.knots[::-1])
    table, points = tabulate(_Closing(curve, side), knots), (curve.centre, curve.tail)
    centre, tail = (turned(z, side) for z in points)
    return dataclasses.replace(curve, knots=knots, table=table, centre=centre, tail=tail)


def turned(z: Array, side: Array) -> Array:
    """Points x + iy, mirrored in y = 0 if `side` is −1."""
    return to_complex(z.real, side * z.imag)


def has_sharp_nose(curve: Curve) -> Array:
    """Whether the two sides meet in a corner. A flat nose has none, whatever its topology."""
    upper, lower = frozen(curve).z(np.array([-HAIR, HAIR]), 1)
    return (xp.abs(xp.angle(lower / upper)) > 1e-6) & (curve.topology != "smooth")


def base_size(curve: Curve) -> Array:
    """The gap between the two ends, or how far the body goes on behind them, in chords."""
    ends = curve.z(np.array([-1.0, 1.0]))
    # Any more than a sliver of the body behind its ends would be left out of the closed section.
    left_out = (curve.trailing_edge - ends.mean()).real * WIDEST_BASE / 0.01
    return xp.maximum(xp.abs(ends[1] - ends[0]), left_out) / curve.chord
