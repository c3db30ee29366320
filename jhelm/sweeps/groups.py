"""The lanes of a sweep, sorted into groups that one compiled program can solve."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from jhelm.geometry.parameters import parameters, with_parameters
from jhelm.geometry.shape_error import with_curve
from jhelm.method import Method
from jhelm.problem import Problem
from jhelm.runtime.arguments import is_static, with_values
from jhelm.solving import choose_method
from jhelm.sweeps.lanes import Lane
from jhelm.sweeps.plan import Plan


@dataclasses.dataclass(frozen=True)
class Group:
    """Lanes that differ only in traced values. `problem` and `method` hold all the rest."""

    plan: Plan
    problem: Problem
    method: Any
    lanes: np.ndarray

    def inputs(self, lanes: np.ndarray) -> Lane:
        """Every traced input of these lanes, swept or not, so that all sweeps share a program."""
        axes, places = self.plan.axes, self.plan.places(lanes)

        def column(name: str, default: Any) -> np.ndarray:
            if name not in axes or (name == "detachment" and self.problem.rule != "angle"):
                return np.broadcast_to(default, (len(lanes), *np.shape(default)))
            return np.asarray(axes[name].values, default.dtype)[places[name]]

        fields = (f for f in dataclasses.fields(self.method) if f.init)
        options = ((f, getattr(self.method, f.name)) for f in fields)
        # Every condition has an axis, so only the angle under a named rule takes the default.
        return Lane(
            {name: column(name, value) for name, value in parameters(self.plan.body).items()},
            {name: column(name, self.problem.angle) for name in self.plan.conditions},
            {
                field.name: column(field.metadata.get("stands_for", field.name), value)
                for field, value in options
                if hasattr(value, "dtype")
            },
        )


def make_groups(plan: Plan) -> list[Group]:
    """The groups, once each method is known to take every one of its lanes."""
    groups = []
    for place, method in enumerate(plan.methods or [None]):
        parts = {name: list(_split(plan, name, method)) for name in plan.axes}
        if method is not None:
            parts["method"] = [np.array([place])]
        for indices in itertools.product(*parts.values()):
            groups.append(_group(plan, method, dict(zip(parts, indices, strict=True))))
    return groups


def _split(plan: Plan, name: str, method: Method | None) -> Iterator[np.ndarray]:
    """The indices of an axis, in sets that need no program of their own."""
    axis = plan.axes[name]
    if method is not None and is_static(method, name):
        yield from map(np.sort, method.sharing(name, axis.values))
        return
    kinds = np.zeros(len(axis.labels), int)
    if name == "detachment":
        kinds = np.cumsum(np.isnan(axis.values)) * np.isnan(axis.values)
    elif name == "cavitation_number":
        kinds = axis.values < 0 if name in plan.gradients else np.sign(axis.values)
    yield from (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))


def _group(plan: Plan, method: Any, indices: dict[str, np.ndarray]) -> Group:
    axes = plan.axes
    rule = axes["detachment"].values[indices["detachment"][0]]
    if np.isnan(rule):
        rule = str(axes["detachment"].labels[indices["detachment"][0]])
    # The largest σ stands for the group: the program for a finite cavity can solve an open one.
    numbers = {name: np.max(values) for name, values in plan.numbers(indices).items()}
    problem = plan.problem(rule, **numbers)
    if {"cavitation_number", *plan.operating_inputs} & {*plan.gradients}:
        problem = dataclasses.replace(problem, finite_cavity=True)

    options = {name: axes[name].values[indices[name][0]] for name in plan.options}
    # A method may refuse some proportions, so it is shown every body of the sweep at once.
    bodies = with_parameters(plan.body, plan.grid(plan.parameters))
    method = choose_method(dataclasses.replace(problem, body=bodies), with_values(method, options))
    static = (name for name in options if is_static(method, name))
    method = method.shared_by({k: [axes[k].values[i] for i in indices[k]] for k in static})

    lanes = np.ravel_multi_index(np.ix_(*indices.values()), plan.shape).ravel()
    # A fitted body stands as its curve, so that its other curves can use the same program.
    problem = dataclasses.replace(problem, body=with_curve(problem.body, 0))
    return Group(plan, problem if plan.parameters else problem.canonical(), method, lanes)
