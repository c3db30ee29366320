"""`Wrapper`: a body that takes its shape from another."""

import abc

from jaxtyping import Array, ArrayLike

from jhelm.checks import Check
from jhelm.geometry.base import Body


class Wrapper(Body):
    """A body whose curve, and all that follows from it, are those of its `inner` one."""

    @property
    @abc.abstractmethod
    def inner(self) -> Body:
        """The body that has the shape."""

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.inner.point(t)

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        return self.inner.tangent(t)

    @property
    def half_width(self) -> Array:
        return self.inner.half_width

    @property
    def has_edge(self) -> bool:
        return self.inner.has_edge

    @property
    def has_base(self) -> bool:
        return self.inner.has_base

    @property
    def may_be_convex(self) -> bool:
        return self.inner.may_be_convex

    @property
    def has_round_nose(self) -> bool:
        return self.inner.has_round_nose

    def edge_checks(self) -> list[Check]:
        return self.inner.edge_checks()

    def outline(self) -> tuple[Array, Array]:
        return self.inner.outline()

    def clearance(self, x: Array, y: Array) -> Array:
        return self.inner.clearance(x, y)
