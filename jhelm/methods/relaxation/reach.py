"""The detachment angles that an open wake can have, for the refusal of any other."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jhelm.arrays import known
from jhelm.errors import InputError
from jhelm.status import Status
from . import run
from .iteration import MOST_ITERATIONS, MOST_STEPS
from .open_wake import Goal

_START = np.array(90.0)  # the shoulder, in degrees
_ENOUGH_ITERATIONS = 2_000


def refuse_outside(method: Any, case: run.Case, is_outside: Any) -> None:
    """After a failed solve, raise `InputError` with the range if the angle is what is at fault.

    The range runs from the method's own smooth point to its own cusp, and both are solved for here.
    If either of those solves fails, the first failure stands.
    """
    method, case = jax.tree.map(known, (method, case))
    least, most = (_end(method, case, goal) for goal in (Goal.SMOOTH, Goal.CLOSING))
    if np.isfinite(least + most) and (is_outside or not least <= case.angle <= most):
        fault = "cuts into the body" if 2 * case.angle < least + most else "crosses the axis"
        raise InputError(
            f"relaxation reaches detachment angles from {least:.1f} to {most:.1f} degrees on this "
            f"body, got {case.angle:g}, where the free line {fault}: use Hodograph for such a flow"
        )


def _end(method: Any, case: run.Case, goal: Goal) -> float:
    """The angle that meets a goal, by the program that has already been compiled; else NaN."""
    most = np.maximum(method.max_iterations, _ENOUGH_ITERATIONS)
    method = dataclasses.replace(method, accelerate=True, max_iterations=most)
    case = case._replace(goal=np.array(goal, np.int32), angle=_START)
    state = run.start(method, case)
    state = run.advance(method, case, state, np.array(MOST_ITERATIONS), np.array(MOST_STEPS))
    flow = run.finish(method, case, state)
    has_stopped = flow["status"] in (Status.CONVERGED, Status.UNRESOLVED)
    return float(flow["detachment_angle"]) if has_stopped else np.nan
