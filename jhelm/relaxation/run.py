"""The three compiled steps of a run, each for a `Relaxation` and a canonical problem."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.checks import (
    Check,
    all_hold,
)
from jhelm.flow import Error
from jhelm.problem import Problem
from jhelm.programs import kept
from jhelm.relaxation import far_wake, free_line, regular, results
from jhelm.relaxation.iteration import (
    RECORDS,
    Setup,
    State,
    bare_body,
    iterate,
    iterate_in_step,
    pressure_left,
)
from jhelm.relaxation.kernels import compiled_for, without_derivative
from jhelm.relaxation.plane import (
    normal_angle,
    parabolic_grid,
    polar_grid,
    squash_of,
    wall_height,
)
from jhelm.relaxation.tangent import with_derivative
from jhelm.status import Status

ASPECT_RATIOS = (0.25, 8.0)
_FAR_THINNING = 0.45  # cycles of Δt can solve on thinner wall cells, which halve the drag's error


def aspect_check(problem: Any) -> Check:
    least, most = ASPECT_RATIOS
    ratio = problem.body.a / problem.body.b
    rule = f"relaxation takes ellipses from {least:g}:1 to {most:g}:1"
    return Check((ratio >= least * (1 - 1e-12)) & (ratio <= most * (1 + 1e-12)), rule)


def set_up(method: Any, problem: Any) -> Setup:
    """What the iteration needs of a method and a canonical problem."""
    method = without_derivative(method)
    problem = jax.lax.stop_gradient(problem) if method.far_wake else without_derivative(problem)
    nodes, thin = method._nodes, _FAR_THINNING if method.far_wake and method.dt is None else 1.0
    parabolic = parabolic_grid(method.mesh, nodes, method.eta_inf, method.tau_inf, thin)
    return Setup(
        polar_grid(method.mesh, nodes, method.eta_inf),
        parabolic,
        squash_of(problem.body),
        far_wake.influence(parabolic) if method.far_wake else None,
        *(getattr(method, option.name) for option in dataclasses.fields(Setup)[4:]),
    )


@kept
def start(method: Any, problem: Problem) -> State:
    valid = all_hold([*method.checks(), *problem.checks(), aspect_check(problem)])
    return bare_body(method.mesh, valid)


@jax.jit
def advance(method: Any, problem: Problem, state: State, budget: Array) -> State:
    return compiled_for(iterate, method.kernels, iterate_in_step)(
        set_up(method, problem), state, budget
    )


@kept
def finish(method: Any, problem: Any, state: State) -> dict[str, Any]:
    setup, size = set_up(method, problem), problem.body.half_width
    squash, detachment = squash_of(problem.body), state.detachment
    if method.far_wake:
        state = with_derivative(setup, state, squash)
        drag = regular.whole_cell_drag(state.wall, detachment)
        detachment = regular.fitted_detachment(state.wall, detachment, squash)
    else:
        drag = free_line.body_drag(state.wall, detachment)
    plane, wall = setup.plane(state.polar, state.shape, state.shift), state.wall
    surface = results.wetted_surface(wall, detachment, squash, size)
    line = results.detached_line(wall, detachment, plane.grid.along, squash, size)
    psi_wall = -wall_height(plane)
    status = jnp.where(state.done, state.status, Status.MAX_ITERATIONS).astype(jnp.int32)
    unknown = jnp.full((), jnp.inf, float)
    return {
        "detachment_angle": normal_angle(detachment.theta, squash),
        "drag_coefficient": drag,
        "lift_coefficient": jnp.zeros(()),
        "min_pressure": jnp.min(surface.pressure),
        "cavity_length": unknown,
        "cavity_width": 2 * jnp.max(line.y),
        "surface": surface,
        "free_line": line,
        "field": results.stream_field(plane, state.inner, psi_wall, 0 * psi_wall, squash, size),
        "error": Error(unknown, unknown),
        # The shape function can neither enter the body nor cross the axis.
        "admissible": status == Status.CONVERGED,
        "status": status,
        "residual": jax.lax.stop_gradient(pressure_left(setup, wall, state.detachment)),
        "stats": {
            "iterations": state.iteration,
            "polar_iterations": state.polar_iterations,
            "splitting_steps": state.steps,
            "change": state.change,
        },
        "history": dict(zip(RECORDS, state.history.T, strict=True)),
    }
