"""The problem that a method is given, and what a method must offer."""

import abc
import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Literal

import equinox as eqx
import numpy as np
from jaxtyping import Array

from jhelm.bodies.base import Body
from jhelm.checks import Check, as_real, enforce
from jhelm.status import Status

if TYPE_CHECKING:
    from jhelm.flow import Flow

Rule = Literal["cusp", "smooth", "edge", "angle"]
Progress = Callable[[int, float], None]
"""Told the iteration count and the measure that the stop rule watches."""


class Problem(eqx.Module):
    """A body, a detachment rule and a cavitation number.

    `angle`, in degrees, counts only under the rule "angle". `finite_cavity` is false only where
    the cavitation number is known to be 0; where it is true, a traced number may still be 0.
    """

    body: Body
    rule: Rule = eqx.field(static=True)
    angle: Array = eqx.field(converter=as_real, default=90.0)
    cavitation_number: Array = eqx.field(converter=as_real, default=0.0)
    finite_cavity: bool = eqx.field(static=True, default=False)

    def checks(self) -> list[Check]:
        """What the numbers must satisfy, the body's included."""
        angle, sigma = self.angle, self.cavitation_number
        return [
            *self.body.checks(),
            *(self.body.edge_checks() if self.rule == "edge" else []),
            Check(
                (angle > 0) & (angle < 180),
                "the detachment angle must be between 0 and 180 degrees",
                angle,
            ),
            Check(
                (sigma >= 0) & (sigma < np.inf),
                "the cavitation number must be finite and at least 0",
                sigma,
            ),
            Check(
                (sigma == 0) | (self.rule != "cusp"),
                "a cusp-ended wake has the free stream's pressure, so detachment 'cusp' needs "
                "cavitation number 0 (use 'smooth' or an angle)",
                sigma,
            ),
        ]

    def canonical(self) -> "Problem":
        """The same problem with the body in its most general class."""
        return dataclasses.replace(self, body=self.body.canonical())


class Method(eqx.Module):
    """A way to solve a problem. Its fields are its options; those not static are traced."""

    name: ClassVar[str]

    def __check_init__(self) -> None:
        enforce(self.checks())

    def checks(self) -> list[Check]:
        """What the traced options must satisfy."""
        return []

    @abc.abstractmethod
    def refusal(self, problem: Problem) -> str | None:
        """Why this method cannot take the problem, in one line; None if it can."""

    @abc.abstractmethod
    def run(self, problem: Problem) -> "Flow":
        """Solve, without raising: a failure is a status. Works under `jit` and `vmap`."""

    def run_reporting(self, problem: Problem, progress: Progress | None) -> "Flow":
        """`run`. Outside `jit` and `vmap`, a method that takes long reports and heeds Ctrl-C."""
        return self.run(problem)

    @abc.abstractmethod
    def advice(self, status: Status) -> str:
        """What to try after a solve that ended with this status, as a clause."""
