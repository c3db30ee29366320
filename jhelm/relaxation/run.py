"""The three compiled steps of a run, each for a `Relaxation` and a canonical problem."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.checks import Check, all_hold
from jhelm.flow import Error
from jhelm.problem import Problem
from jhelm.programs import kept
from jhelm.relaxation import far_wake, free_line, regular, results
from jhelm.relaxation.iteration import iterate, iterate_in_step, pressure_left
from jhelm.relaxation.kernels import compiled_for, without_derivative
from jhelm.relaxation.plane import flattening_of, normal_angle, parabolic_grid, polar_grid
from jhelm.relaxation.state import RECORDS, RunSettings, RunState, bare_body
from jhelm.relaxation.tangent import with_derivative
from jhelm.status import Status

ASPECT_RATIOS = (0.25, 8.0)
_FAR_THINNING = 0.45  # cycles of Δt can solve on thinner wall cells, which halve the drag's error


def aspect_check(problem: Any) -> Check:
    least, most = ASPECT_RATIOS
    ratio = problem.body.a / problem.body.b
    rule = f"relaxation takes ellipses from {least:g}:1 to {most:g}:1"
    return Check((ratio >= least * (1 - 1e-12)) & (ratio <= most * (1 + 1e-12)), rule)


def settings_for(method: Any, problem: Any) -> RunSettings:
    """What the iteration needs of a method and a canonical problem."""
    method = without_derivative(method)
    problem = jax.lax.stop_gradient(problem) if method.far_wake else without_derivative(problem)
    nodes, thin = method._nodes, _FAR_THINNING if method.far_wake and method.dt is None else 1.0
    parabolic = parabolic_grid(method.mesh, nodes, method.eta_inf, method.tau_inf, thin)
    return RunSettings(
        polar_grid(method.mesh, nodes, method.eta_inf),
        parabolic,
        flattening_of(problem.body),
        far_wake.influence(parabolic) if method.far_wake else None,
        *(getattr(method, option.name) for option in dataclasses.fields(RunSettings)[4:]),
    )


@kept
def start(method: Any, problem: Problem) -> RunState:
    valid = all_hold([*method.checks(), *problem.checks(), aspect_check(problem)])
    return bare_body(method.mesh, valid)


@jax.jit
def advance(method: Any, problem: Problem, state: RunState, budget: Array) -> RunState:
    return compiled_for(iterate, method.kernels, iterate_in_step)(
        settings_for(method, problem), state, budget
    )


@kept
def finish(method: Any, problem: Any, state: RunState) -> dict[str, Any]:
    settings, size = settings_for(method, problem), problem.body.half_width
    flattening, detachment = flattening_of(problem.body), state.detachment
    if method.far_wake:
        state = with_derivative(settings, state, flattening)
        drag = regular.whole_cell_drag(state.wall, detachment)
        detachment = regular.fitted_detachment(state.wall, detachment, flattening)
    else:
        drag = free_line.body_drag(state.wall, detachment)
    plane, wall = settings.plane(state.polar, state.shape, state.shift), state.wall
    surface = results.wetted_surface(wall, detachment, flattening, size)
    line = results.detached_line(wall, detachment, plane.grid.along, flattening, size)
    status = jnp.where(state.done, state.status, Status.MAX_ITERATIONS).astype(jnp.int32)
    unknown = jnp.full((), jnp.inf, float)
    return {
        "detachment_angle": normal_angle(detachment.theta, flattening),
        "drag_coefficient": drag,
        "lift_coefficient": jnp.zeros(()),
        "min_pressure": jnp.min(surface.pressure),
        "cavity_length": unknown,
        "cavity_width": 2 * jnp.max(line.y),
        "surface": surface,
        "free_line": line,
        "field": results.stream_field(plane, state.inner, flattening, size),
        "error": Error(unknown, unknown),
        # The shape function can neither enter the body nor cross the axis.
        "admissible": status == Status.CONVERGED,
        "status": status,
        "residual": jax.lax.stop_gradient(pressure_left(settings, wall, state.detachment)),
        "stats": {
            "iterations": state.iteration,
            "polar_iterations": state.polar_iterations,
            "splitting_steps": state.steps,
            "change": state.change,
        },
        "history": dict(zip(RECORDS, state.history.T, strict=True)),
    }
