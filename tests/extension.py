"""What a contributor adds, for a copy of the package: a method and a body that wraps another."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.checks import as_real
from jhelm.flow import Error, Field, Flow, FreeLine, Surface
from jhelm.geometry.base import Body
from jhelm.method import Method


class Tilted(Body):
    flow_kind: ClassVar[str] = "tilted"

    section: Body
    tilt: Array = eqx.field(converter=as_real, default=0.0)

    def point(self, t):
        return self.section.point(t)

    @property
    def half_width(self):
        return self.section.half_width


class Toy(Method):
    """Formulas in place of a solve, so that each result shows which inputs reached it."""

    name: ClassVar[str] = "toy"
    flow_kinds: ClassVar[tuple[str, ...]] = ("symmetric", "tilted")
    extra_inputs: ClassVar[tuple[str, ...]] = ("gap",)

    gain: Array = eqx.field(converter=as_real, default=1.0)

    def run(self, problem):
        one, line, grid = jnp.ones(()), jnp.arange(2.0), jnp.eye(2)
        gap, body = problem.extras.get("gap", 0.0), problem.body
        bar = Error(one, one / 100, moment=one / 1000)
        return Flow(
            **dict.fromkeys(["detachment_angle", "drag_coefficient", "min_pressure"], one),
            **dict.fromkeys(["cavity_length", "cavity_width", "residual"], one),
            lift_coefficient=one * getattr(body, "tilt", 0.0),
            moment=one * self.gain * gap**2 * body.half_width,
            mood_code=jnp.int32(gap > 2),
            surface=Surface(line, line, line),
            free_line=FreeLine(line, line),
            field=Field(grid, grid, grid),
            error=bar,
            admissible=one > 0,
            status=jnp.int32(0),
            stats={"iterations": jnp.int32(1)},
            history={},
            problem=problem,
            solver=self,
        )

    def extra_results(self, problem):
        return ("moment", "error_moment", "mood")

    def lane_bytes(self, copies):
        return 1e3

    def advice(self, status):
        return "try again"
