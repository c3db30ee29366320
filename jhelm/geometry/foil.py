"""`Foil`: a section at an incidence."""

from typing import Any, ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.checks import Check, as_real, within
from jhelm.errors import InputError
from jhelm.geometry.base import Body
from jhelm.geometry.curve import Topology
from jhelm.geometry.half import FittedCurve
from jhelm.geometry.section import EVEN_KNOTS, Section, reference_lengths, split_sides
from jhelm.geometry.wrapper import Wrapper
from jhelm.runtime.arguments import as_call, changed_arguments
from jhelm.runtime.arrays import xp


def _as_section(section: Any) -> Body:
    if not isinstance(section, Body) or section.flow_kind not in ("symmetric", "section"):
        raise InputError(
            "a foil's section must be a symmetric body or one such as jhelm.Naca('4412'), "
            f"got {section!r:.60}"
        )
    return section


class Foil(Wrapper):
    """A section in a stream that arrives at `incidence` degrees, nose up.

    The section keeps its own frame, in which the stream runs along (cos α, sin α). It may be any
    symmetric body, a `Naca`, an `Arc`, a `Polygon` or an `Outline`.
    """

    flow_kind: ClassVar[str] = "foil"

    section: Body = eqx.field(converter=_as_section)
    incidence: Array = eqx.field(converter=as_real, default=0.0)

    def __repr__(self) -> str:
        options = changed_arguments(self)
        return as_call(self, [options.pop("section")], options)

    def checks(self) -> list[Check]:
        return [*self.section.checks(), within(self.incidence, "the incidence", -180, 180)]

    def canonical(self) -> "Foil":
        return Foil(self.curve, self.incidence)

    @property
    def curve(self) -> Section:
        """The canonical section, with both its sides."""
        body = self.section
        if isinstance(body, Section):
            return body.canonical().facing(self.incidence)
        return Mirrored(body.canonical(), body.has_pointed_nose)

    inner = curve

    @property
    def half_width(self) -> Array:
        return self.section.half_width

    @property
    def reference_size(self) -> Array:
        """The chord."""
        return reference_lengths(self.curve)[0]

    @property
    def has_round_nose(self) -> bool:
        return self.section.has_round_nose


def as_solved(body: Any, incidence: Any = None) -> Any:
    """The body that a solve is about: a foil if it has an incidence, or else has no symmetry."""
    if incidence is not None:
        return Foil(body, incidence)
    return Foil(body) if isinstance(body, Section) else body


class Mirrored(Section):
    """A symmetric body as a section: its upper half, and the mirror image of that."""

    half: Body
    pointed: bool = eqx.field(static=True)

    @property
    def topology(self) -> Topology:
        return "pointed" if self.pointed else "smooth"

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        along, side = split_sides(t)
        x, y = self.half.point(along)
        return x, -side * y

    def tangent(self, t: ArrayLike) -> tuple[Array, Array]:
        along, side = split_sides(t)
        dx, dy = self.half.tangent(along)
        return side * dx, -dy

    def knots(self) -> Any:
        return EVEN_KNOTS if isinstance(self.half, FittedCurve) else super().knots()

    @property
    def tail_shift(self) -> Any:
        return self.half.tail_shift

    def checks(self) -> list[Check]:
        return self.half.checks()

    @property
    def trailing_edge(self) -> tuple[Array, Array]:
        return self.half.behind()[-1, 0], xp.zeros(())

    def base(self) -> Array:
        upper = self.half.behind()
        return xp.concatenate([upper * np.array([1.0, -1.0]), upper[::-1]])
