"""The three compiled steps of a run, each for a `Relaxation` and a `Case`."""

import dataclasses
import functools
import operator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, compiled
from jhelm.checks import Check, all_hold, refuse_derivative
from jhelm.flow import Error
from jhelm.problem import Problem
from jhelm.status import Status
from . import far_wake, free_line, messages, open_wake, printed, results
from .iteration import iterate, iterate_in_step, pressure_left
from .kernels import compiled_for
from .plane import flattening_of, normal_angle, parabolic_grid, polar_grid, theta_of_normal
from .state import RECORDS, RunSettings, RunState, first_state
from .tangent import Inputs, with_derivative

ASPECT_RATIOS = (0.25, 8.0)
# Cycles of Δt can solve on thinner wall cells than a fixed one, which halves the drag's error.
_CLOSING_THINNING, _OPEN_THINNING = 0.45, 0.12


class Case(NamedTuple):
    """A problem in the one form that is compiled for. An open wake has a `Goal` and an angle."""

    body: Any
    valid: Array
    goal: Any
    angle: Any


def as_case(problem: Problem) -> Case:
    """The case of a problem that `Relaxation` takes."""
    problem = problem.canonical()
    holds = [check.holds for check in (*problem.checks(), aspect_check(problem))]
    goals = {"angle": open_wake.Goal.ANGLE, "smooth": open_wake.Goal.SMOOTH}
    goal = np.array(goals[problem.rule], np.int32) if problem.rule in goals else None
    return Case(problem.body, functools.reduce(operator.and_, holds), goal, problem.angle)


def aspect_check(problem: Any) -> Check:
    least, most = ASPECT_RATIOS
    ratio = problem.body.a / problem.body.b
    rule = f"relaxation takes ellipses from {least:g}:1 to {most:g}:1"
    return Check((ratio >= least * (1 - 1e-12)) & (ratio <= most * (1 + 1e-12)), rule)


def _inputs(case: Case) -> Inputs:
    """All that a flow depends on but its size: the flattening, and an open wake's θ*."""
    flattening = flattening_of(case.body)
    if case.goal is None:
        return (flattening,)
    return flattening, theta_of_normal(case.angle, flattening)


def settings_for(method: Any, case: Case) -> RunSettings:
    """What the iteration needs of a method and a case."""
    if refusal := messages.gradient_refusal(method):
        method, case = refuse_derivative(refusal, (method, case))
    else:
        method, case = refuse_derivative(messages.BY_AN_OPTION, method), jax.lax.stop_gradient(case)
    is_open, inputs, nodes = case.goal is not None, _inputs(case), method._nodes
    thin: Any = _CLOSING_THINNING if method.far_wake and method.dt is None else 1.0
    if is_open:
        thin = jnp.where(method.accelerate | (method.dt is None), _OPEN_THINNING, 1.0)
    parabolic = parabolic_grid(method.mesh, nodes, method.eta_inf, method.tau_inf, thin)
    return RunSettings(
        polar_grid(method.mesh, nodes, method.eta_inf),
        printed.with_tau_mesh(parabolic, method.tau_inf) if method.as_printed else parabolic,
        inputs[0],
        far_wake.influence(parabolic) if method.far_wake and not is_open else None,
        None if case.goal is None else open_wake.Target(case.goal, inputs[1]),
        *(getattr(method, option.name) for option in dataclasses.fields(RunSettings)[5:]),
    )


@compiled
def start(method: Any, case: Case) -> RunState:
    return first_state(settings_for(method, case), case.valid & all_hold(method.checks()))


@jax.jit
def advance(method: Any, case: Case, state: RunState, iterations: Array, steps: Array) -> RunState:
    kernel = compiled_for(iterate, method.kernels, iterate_in_step)
    return kernel(settings_for(method, case), state, iterations, steps)


@compiled
def finish(method: Any, case: Case, state: RunState) -> dict[str, Any]:
    settings, size = settings_for(method, case), case.body.half_width
    flattening, detachment, checks = flattening_of(case.body), state.detachment, {}
    if method.far_wake:
        state = with_derivative(settings, state, _inputs(case))
    plane, wall = settings.plane(state.polar, state.shape, state.shift), state.wall
    unknown = jnp.full((), jnp.inf, float)
    if case.goal is not None:
        detachment = open_wake.detachment(plane.grid, state.shift)
        drag, width = free_line.body_drag(wall, detachment), unknown
        line = results.open_line(plane, detachment.node + 1, flattening, size)
        checks = {"far_field_drag": open_wake.far_field_drag(plane, flattening)}
    else:
        drag = free_line.body_drag(wall, detachment)
        if method.far_wake:
            drag = results.whole_cell_drag(wall, detachment)
            detachment = results.fitted_detachment(wall, detachment, flattening)
        line = results.detached_line(wall, detachment, plane.grid.along, flattening, size)
        width = 2 * jnp.max(line.y)
    surface = results.wetted_surface(wall, detachment, flattening, size)
    status = jnp.where(state.done, state.status, Status.MAX_ITERATIONS).astype(jnp.int32)
    return {
        "detachment_angle": normal_angle(detachment.theta, flattening),
        "drag_coefficient": drag,
        "lift_coefficient": jnp.zeros(()),
        "min_pressure": jnp.min(surface.pressure),
        "cavity_length": unknown,
        "cavity_width": width,
        "surface": surface,
        "free_line": line,
        "field": results.stream_field(plane, state.inner, flattening, size),
        "error": Error(unknown, unknown),
        # A free line that enters the body or crosses the axis never counts as converged.
        "admissible": status == Status.CONVERGED,
        "status": status,
        "residual": jax.lax.stop_gradient(pressure_left(settings, wall, state.detachment)),
        "stats": {
            "iterations": state.iteration,
            "polar_iterations": state.polar_iterations,
            "splitting_steps": state.steps,
            "change": state.change,
            **jax.lax.stop_gradient(checks),
        },
        "history": dict(zip(RECORDS, state.history.T, strict=True)),
    }
