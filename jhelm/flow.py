"""The one result type of every method."""

import equinox as eqx
import numpy as np
from jaxtyping import Array

from jhelm.checks import Check
from jhelm.problem import Method, Problem
from jhelm.status import Status

RESULTS = (
    "detachment_angle",
    "drag_coefficient",
    "lift_coefficient",
    "min_pressure",
    "cavity_length",
    "cavity_width",
)
"""The names of a flow's physical scalars."""


class Surface(eqx.Module):
    """The wetted upper surface from the nose to the detachment point, with q = 1 − |v|²."""

    x: Array
    y: Array
    pressure: Array


class FreeLine(eqx.Module):
    """The upper free line from the detachment point; a finite cavity's ends at its mirror image."""

    x: Array
    y: Array


class Field(eqx.Module):
    """The stream function on a curvilinear grid (across, along) over the upper half plane.

    Row 0 lies on the body and the free line, where ψ = 0.
    """

    x: Array
    y: Array
    stream_function: Array


class Error(eqx.Module):
    """Estimated bounds on the numerical error; infinite where a method has no estimate."""

    detachment_angle: Array
    drag_coefficient: Array


class Flow(eqx.Module):
    """A free-streamline flow. Angles are in degrees, lengths in the body's own units and frame.

    An open wake has an infinite `cavity_length`, and an infinite `cavity_width` unless it narrows.
    `residual` is the largest |q + σ| left on the free line, or the method's nearest equivalent.
    `stats` holds a method's scalars, and `history` its one-dimensional records (NaN where unused).
    `problem` and `solver` are the inputs. After a failure the results are NaN, but for a solve
    that ran out of iterations, which keeps its last iterate.
    """

    detachment_angle: Array
    drag_coefficient: Array
    lift_coefficient: Array
    min_pressure: Array
    cavity_length: Array
    cavity_width: Array
    surface: Surface
    free_line: FreeLine
    field: Field
    error: Error
    admissible: Array
    status: Array
    residual: Array
    stats: dict[str, Array]
    history: dict[str, Array]
    problem: Problem
    solver: Method

    @property
    def converged(self) -> Array:
        """Whether the solve succeeded."""
        return self.status == int(Status.CONVERGED)

    @property
    def method(self) -> str:
        """The name of the method that solved it."""
        return self.solver.name

    @property
    def message(self) -> str:
        """How a single solve ended and, after a failure, what to try."""
        status = Status(np.asarray(self.status).item())
        broken = (check.rule for check in self.checks() if not np.all(check.holds))
        if status == Status.BAD_INPUT and (rule := next(broken, None)):
            return f"{self.method}: {rule}"
        return explain(self.solver, status)

    def checks(self) -> list[Check]:
        """What the inputs had to satisfy."""
        return [*self.problem.checks(), *self.solver.checks()]


def explain(method: Method, status: Status) -> str:
    """One line with the cause of a status and the method's advice."""
    if status in (Status.CONVERGED, Status.BAD_INPUT):
        return f"{method.name}: {status.cause}"
    return f"{method.name}: {status.cause}; {method.advice(status)}"
