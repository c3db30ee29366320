"""What a `Relaxation` tells its user: its refusals, its idle options, and its advice."""

from typing import Any

import jax
import numpy as np

from jhelm.arrays import known
from jhelm.geometry.shapes import Circle, Ellipse
from jhelm.problem import Problem
from jhelm.status import Status

BY_AN_OPTION = (
    "Relaxation has derivatives only by the body and the detachment angle, and none by an option "
    "such as omega or dt: to see what an option changes, sweep it"
)


def _ask_for_far_wake(method: Any) -> str:
    remedy = "leave out as_printed, and pass" if method.as_printed else "pass"
    return f"{remedy} far_wake=True (--far-wake), or use Newton"


def refusal(method: Any, problem: Problem) -> str | None:
    """Why the method cannot take this kind of problem; None if it can."""
    takes = "relaxation takes only a circle or an ellipse"
    if not isinstance(problem.body, Circle | Ellipse):
        return f"{takes}, not a {type(problem.body).__name__}: use Newton or Hodograph"
    if problem.finite_cavity:
        return f"{takes} at cavitation number 0: use Hodograph for a finite cavity"
    if problem.rule != "cusp" and not method.far_wake:
        takes = "relaxation takes only detachment 'cusp' without its far wake"
        return f"{takes}: {_ask_for_far_wake(method)}"
    return None


def gradient_refusal(method: Any) -> str | None:
    """Why the method has no derivatives at all; None if it has some."""
    reason = "relaxation has gradients only with far_wake, which takes it to a fixed point"
    return None if method.far_wake else f"{reason}: {_ask_for_far_wake(method)}"


def ignored_options(method: Any, problem: Problem, usual: Any) -> dict[str, str]:
    """The options that differ from the `usual` method's and have no effect, with the reasons."""

    def is_set(name: str) -> bool:
        value = getattr(method, name)
        return value is not None and bool(np.any(known(value) != getattr(usual, name)))

    reasons = {}
    if np.any(known(method.accelerate)):
        if is_set("dt"):
            reasons["dt"] = "where accelerate is on, since Δt then goes through its own cycle"
            if method.far_wake and problem.rule == "cusp":
                reasons["dt"] += ", but giving it at all thickens the wall's cells: leave it out"
        finer = known(method.inner_tolerance.min() < method.tolerance.min() / 100)
        if finer and is_set("inner_tolerance") and not method.far_wake:
            reasons["inner_tolerance"] = (
                "where accelerate is on, until the free line moves by less than it"
            )
    for name in ("polar_iterations", "switch_length") if problem.rule != "cusp" else ():
        if known(getattr(method, name)) is not None and is_set(name):
            reasons[name] = "on an open wake, which has no polar stage"
    return reasons


def advice(method: Any, status: Status) -> str:
    """What to try after a solve that ended with this status."""
    if status == Status.OUT_OF_REACH:
        return "give an angle between those of detachment='smooth' and detachment='cusp'"
    if status == Status.MAX_ITERATIONS and method.far_wake:
        return "lower omega, raise max_iterations or max_steps, or use Newton"
    if status == Status.MAX_ITERATIONS:
        return "raise max_iterations or max_steps, keep dt near 0.5, or use Newton"
    if status == Status.UNRESOLVED:
        other = "a larger domain" if method.far_wake else "accelerate=True"
        return f"use a finer mesh, tighter tolerances or {other}, or use Newton"
    on_gpu = method.kernels == "gpu" or (method.kernels is None and jax.default_backend() != "cpu")
    device = "the CPU (JAX_PLATFORMS=cpu)" + " with no kernels given" * (method.kernels == "gpu")
    pivot = f"solve on {device}, which pivots, " * on_gpu
    keep = "keep tau_inf near eta_inf" if method.far_wake else "keep dt near 0.5"
    return f"lower omega (the paper has 0.01), {keep}, {pivot}or use Newton"
