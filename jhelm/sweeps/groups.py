"""The lanes of a sweep, sorted into groups that one compiled program can solve."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from jhelm.labels import init_fields
from jhelm.problem import Method, Problem
from jhelm.solving import choose_method, pose
from jhelm.sweeps.lanes import Lane
from jhelm.sweeps.plan import Plan, is_static, with_values

_LEAST_FILL = 2 / 3
"""A mesh is padded to a larger one only if its own nodes are this share of the padded ones."""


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
            if name not in axes:
                return np.broadcast_to(default, (len(lanes), *np.shape(default)))
            return np.asarray(axes[name].values, default.dtype)[places[name]]

        angle = self.problem.angle
        options = {k: v for k, v in init_fields(self.method).items() if hasattr(v, "dtype")}
        return Lane(
            body={
                name: column(name, getattr(self.plan.body, name)) for name in self.plan.parameters
            },
            detachment=column("detachment" if self.problem.rule == "angle" else "", angle),
            cavitation_number=column("cavitation_number", self.problem.cavitation_number),
            method={k: column("mesh" if k == "real_mesh" else k, v) for k, v in options.items()},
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


def pad_together(meshes: list[tuple[int, int]]) -> list[list[int]]:
    """The indices of the meshes, largest first, in sets that are worth padding to one shape."""
    sets: list[list[int]] = []
    for index in sorted(range(len(meshes)), key=lambda index: -math.prod(meshes[index])):
        for members in sets:
            shape = common_shape([meshes[member] for member in (*members, index)])
            if math.prod(meshes[index]) >= _LEAST_FILL * math.prod(shape):
                members.append(index)
                break
        else:
            sets.append([index])
    return sets


def common_shape(meshes: list[tuple[int, int]]) -> tuple[int, int]:
    """The smallest shape that holds each of the meshes."""
    return max(mesh[0] for mesh in meshes), max(mesh[1] for mesh in meshes)


def _split(plan: Plan, name: str, method: Method | None) -> Iterator[np.ndarray]:
    """The indices of an axis, in sets that need no program of their own."""
    axis = plan.axes[name]
    if name == "mesh" and hasattr(method, "padded"):
        yield from map(np.sort, pad_together(axis.values))
        return
    kinds = np.zeros(len(axis.labels), int)
    if method is not None and is_static(method, name):
        kinds = np.arange(len(kinds))
    elif name == "detachment":
        kinds = np.cumsum(np.isnan(axis.values)) * np.isnan(axis.values)
    elif name == "cavitation_number" and name not in plan.gradients:
        kinds = axis.values > 0
    yield from (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))


def _group(plan: Plan, method: Any, indices: dict[str, np.ndarray]) -> Group:
    first = {name: plan.axes[name].values[part[0]] for name, part in indices.items()}
    rule = first["detachment"]
    if np.isnan(rule):
        rule = str(plan.axes["detachment"].labels[indices["detachment"][0]])
    problem = pose(plan.body, rule, first["cavitation_number"])
    if "cavitation_number" in plan.gradients:
        problem = dataclasses.replace(problem, finite_cavity=True)

    if method is not None:
        method = with_values(method, {name: first[name] for name in plan.options})
    # A method may refuse some proportions, so it is shown every body of the sweep at once.
    sizes = np.ix_(*(plan.axes[name].values for name in plan.parameters))
    bodies = with_values(plan.body, dict(zip(plan.parameters, sizes, strict=True)))
    method = choose_method(dataclasses.replace(problem, body=bodies), method)
    if hasattr(method, "padded"):
        meshes = [plan.axes["mesh"].values[index] for index in indices.get("mesh", [])]
        method = method.padded(common_shape([method.mesh, *meshes]))

    lanes = np.ravel_multi_index(np.ix_(*indices.values()), plan.shape).ravel()
    return Group(plan, problem if plan.parameters else problem.canonical(), method, lanes)
