"""The work of one lane: from its inputs to its row of scalars. All of it can be traced."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.flow import RESULTS, Flow
from jhelm.problem import Problem
from jhelm.solving import vouch
from jhelm.sweeps.plan import with_values

DIFFERENTIATED = tuple(name for name in RESULTS if name != "lift_coefficient")
ERRORS = ("detachment_angle", "drag_coefficient")
COUNTS = ("iterations", "splitting_steps")

Row = dict[str, Array]


class Lane(NamedTuple):
    """The traced inputs of a lane, or of a batch along their first axis."""

    body: dict[str, Any]
    detachment: Any
    cavitation_number: Any
    method: dict[str, Any]


def gradient_name(result: str, by: str) -> str:
    """The table's name for d(result)/d(input)."""
    return f"d_{result}_d_{by}"


def solve_lane(problem: Problem, method: Any, lane: Lane, by: tuple[str, ...] = ()) -> Row:
    """The row of a lane, with its derivatives by the named inputs."""
    if not by:
        problem, method = _place(problem, method, lane)
        return _read(method.run(problem))

    def results(moved: dict[str, Any]) -> tuple[Row, Row]:
        body = {name: moved.get(name, value) for name, value in lane.body.items()}
        conditions = {name: value for name, value in moved.items() if name not in body}
        row = solve_lane(problem, method, lane._replace(body=body, **conditions))
        return {name: row[name] for name in DIFFERENTIATED}, row

    inputs = lane._asdict() | lane.body
    slopes, row = jax.jacfwd(results, has_aux=True)({name: inputs[name] for name in by})
    for name in by:
        counts = name != "detachment" or problem.rule == "angle"
        for result in DIFFERENTIATED:
            exists = counts & jnp.isfinite(row[result])
            row[gradient_name(result, name)] = jnp.where(exists, slopes[result][name], jnp.nan)
    return row


def advance_lane(
    problem: Problem, method: Any, lane: Lane, state: Any, fresh: Array, budget: Array
) -> tuple[Row, Any]:
    """The row and state of a `Relaxation` lane after more iterations; a `fresh` one starts anew."""
    problem, method = _place(problem, method, lane)
    state = jax.tree.map(lambda *pair: jnp.where(fresh, *pair), method.start(problem), state)
    state = method.advance(problem, state, budget)
    return _read(method.finish(problem, state)), state


def _place(problem: Problem, method: Any, lane: Lane) -> tuple[Problem, Any]:
    problem = dataclasses.replace(
        problem,
        body=with_values(problem.body, lane.body),
        angle=lane.detachment,
        cavitation_number=lane.cavitation_number,
    )
    return problem, with_values(method, lane.method)


def _read(flow: Flow) -> Row:
    flow = vouch(flow)
    return {
        **{name: getattr(flow, name) for name in (*RESULTS, "admissible", "status", "residual")},
        **{f"error_{name}": getattr(flow.error, name) for name in ERRORS},
        **{name: flow.stats[name] for name in COUNTS if name in flow.stats},
    }
