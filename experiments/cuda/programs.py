"""The programs that a solve and a sweep run, compiled for the card or for the CPU."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from experiments.cuda import card
from experiments.cuda.cases import Case
from jhelm.geometry.parameters import parameters, with_parameters
from jhelm.method import Method
from jhelm.problem import Problem
from jhelm.solving import mark_failures
from jhelm.sweeps import lanes
from jhelm.sweeps.batches import Runner, batched
from jhelm.sweeps.groups import Group

GPU_WIDTH = 256


class Batch(NamedTuple):
    """A compiled program, and the number of lanes that it takes."""

    program: jax.stages.Compiled
    width: int


def single_solve(case: Case, gradient: bool = False) -> jax.stages.Compiled:
    """One whole flow on the card, with or without `jax.grad` of its forces."""

    def forces(value: Any, problem: Problem, method: Method) -> tuple[Any, Any]:
        body = with_parameters(problem.body, {case.parameter: value})
        flow = mark_failures(method.run(dataclasses.replace(problem, body=body)))
        return flow.drag_coefficient + flow.lift_coefficient, flow

    group, value = case.group(), parameters(case.body)[case.parameter]
    function = jax.grad(forces, has_aux=True) if gradient else forces
    return card.compile_for("gpu", function, value, group.problem, group.method)


def batches(group: Group, platform: str) -> list[Batch]:
    """What a long sweep runs: one program or, in rounds, one to advance and one to finish."""
    width = GPU_WIDTH if platform == "gpu" else group.method.batch_width
    runner, by = Runner(group, (card.device(platform),), width, 1), group.plan.gradients

    def compiled(work: Any, width: int, *rest: Any) -> Batch:
        inputs = group.inputs(np.resize(group.lanes, width))
        rest = jax.tree.map(lambda one: jax.ShapeDtypeStruct((width, *one.shape), one.dtype), rest)
        arguments = group.problem, group.method, inputs, *rest
        return Batch(card.compile_for(platform, work, *arguments), width)

    if runner.in_rounds:
        state, flag = jax.eval_shape(group.method.start, group.problem), np.True_
        return [
            compiled(batched(lanes.advance_lane, runner.devices), width, state, flag, flag),
            compiled(batched(lanes.finish_lane, runner.devices, by), runner.finishing_width, state),
        ]
    if width > 1:
        return [compiled(batched(lanes.solve_lane, runner.devices, by), width)]
    lane = jax.tree.map(lambda column: column[0], group.inputs(group.lanes))
    work = functools.partial(lanes.solve_lane, by=by)
    return [Batch(card.compile_for(platform, work, group.problem, group.method, lane), 1)]
