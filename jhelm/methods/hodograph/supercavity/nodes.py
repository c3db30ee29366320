"""The nodes on the wetted wall, and the fixed matrices that go with them.

The wall is the half circle t = e^{is}, from the upper detachment point to the lower. It is held as
the line u = log tan(s/2), along which a shift changes nothing: so the nodes can follow a corner,
and the matrices stay as they are. On it ζ = −cos s = tanh u, and sin s = 1/cosh u.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, frozen, matmul, on_host, xp
from jhelm.geometry.curve import Curve
from jhelm.numerics.quadrature import arc_angle, arc_angle_rate, fine_rule, gauss


class Strip(NamedTuple):
    """`order` Gauss nodes on the whole wall or, if it has corners, on each side of each one.

    Nodes close in on a corner as the power `grading`. Arrays of nodes are (pieces, order).
    """

    order: int
    corners: int
    grading: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(2 * self.corners, 1), self.order

    def nodes(self, corners: Any, x: Any = None) -> tuple[Any, Any, Any]:
        """Each piece's corner (pieces, 1), and at x along it u less that corner, and du/dx."""
        x = gauss(self.order).nodes if x is None else x
        if corners is None:
            angle = np.pi * x[None]
            return np.zeros((1, 1)), np.log(np.tan(angle / 2)), np.pi / np.sin(angle)
        r = arc_angle(np.stack([1 - x, x]), self.grading)
        rate = arc_angle_rate(np.stack([1 - x, x]), self.grading)
        ends = np.arcsinh(np.tan(r)) * [[-1], [1]], rate / np.cos(r)
        gaps = xp.diff(corners)[:, None, None] / np.pi if len(corners) > 1 else np.zeros((0, 1, 1))
        inner = gaps * r[::-1] * np.array([[1], [-1]]), gaps * rate[::-1]
        offset, slope = (
            xp.concatenate([end[:1], between.reshape(2 * len(gaps), x.size), end[1:]])
            for end, between in zip(ends, inner, strict=True)
        )
        return xp.repeat(corners, 2)[:, None], offset, slope

    def singular_weights(self, jumps: Array) -> Array:
        """Factors on the weights, for a smooth function times the speed's power at each corner.

        The Legendre moments of x^p are 1/(p + 1) times the products of (p − k + 1)/(p + k + 1).
        """
        if not self.corners:
            return xp.ones(self.shape)
        rule, k = gauss(self.order), np.arange(self.order)
        p = self.grading * (1 - jumps[1:, None] / np.pi) - 1
        p = p - xp.floor(xp.maximum(frozen(p), 0.0))
        moments = xp.cumprod(xp.where(k == 0, 1.0, p - k + 1) / (p + k + 1), axis=1)
        factors = matmul(moments, rule.modes) / (rule.weights * rule.nodes**p)
        return xp.stack([factors[:, ::-1], factors], axis=1).reshape(self.shape)


def strip_for(terms: int, curve: Curve) -> Strip:
    """The nodes for a section. A polygon's sides are straight, so its error is all at corners."""
    is_polygon = curve.topology == "polygon"
    corners = len(curve.knots) - 2 if is_polygon else int(curve.topology == "pointed")
    return Strip(terms // 2 if corners else terms, corners, 5 if is_polygon else 3)


@functools.cache
@on_host()
def conjugate(strip: Strip) -> np.ndarray:
    """The matrix of T(u) = (1/π) ∫ θ(u′)/sinh(u′ − u) du′, on a wall with at most one corner.

    A constant has the principal value 0, so subtracting θ(u) removes the pole.
    """
    corner, (x, dx) = np.zeros(1) if strip.corners else None, fine_rule(strip.order)
    u, (_, fine_u, slope) = strip.nodes(corner)[1].ravel(), strip.nodes(corner, x)
    kernel = slope * dx / np.sinh(fine_u - u[:, None, None]) / np.pi
    matrix = (kernel @ gauss(strip.order).values_at(x)).reshape(u.size, u.size)
    return matrix - np.diag(kernel.sum(axis=(1, 2)))
