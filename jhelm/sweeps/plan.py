"""A sweep as it was asked for, checked: its inputs, its lanes and what tells it from any other."""

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

from jhelm import __version__
from jhelm.bodies.base import Body
from jhelm.checks import is_traced
from jhelm.errors import InputError
from jhelm.labels import body_label, init_fields, stored_fields
from jhelm.options import METHODS, method_class, method_name, option_names
from jhelm.problem import Method
from jhelm.solving import pose
from jhelm.sweeps.axes import NOT_TRACEABLE, Axis, read_axis
from jhelm.sweeps.limits import MOST_LANES, too_many

CONDITIONS = ("detachment", "cavitation_number")


@dataclasses.dataclass(frozen=True)
class Plan:
    """The lanes are the product of the axes, numbered with the last one changing fastest.

    `axes` has every parameter of the body, both conditions, and what was given of the method.
    """

    body: Body
    axes: dict[str, Axis]
    gradients: tuple[str, ...]
    last_iterate: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def methods(self) -> list[Method]:
        """The methods that were given, or that the options ask for; none for `solve`'s choice."""
        return self.axes["method"].values if "method" in self.axes else []

    @functools.cached_property
    def parameters(self) -> list[str]:
        return parameter_names(self.body)

    @functools.cached_property
    def options(self) -> list[str]:
        return _options_among(self.axes, self.body)

    @property
    def title(self) -> str:
        """The body's label, without its numbers if they vary."""
        if any(self.axes[name].swept for name in self.parameters):
            return type(self.body).__name__.lower()
        return body_label(self.body)

    def places(self, lanes: np.ndarray) -> dict[str, np.ndarray]:
        """Each lane's index on each axis."""
        return dict(zip(self.axes, np.unravel_index(lanes, self.shape), strict=True))

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        """All that the table depends on, as plain values."""
        described = {"jhelm_version": __version__, "body": type(self.body).__name__}
        for module in (self.body, *self.methods):
            prefix = f"{module.name}." if isinstance(module, Method) else "body."
            for name, value in stored_fields(module)[0].items():
                if name not in self.axes and value is not None:
                    described[prefix + name] = _plain(value)
        for name, axis in self.axes.items():
            described[name] = _plain(axis.labels if axis.swept else axis.labels[0])
        return described | {
            "dimensions": [name for name, axis in self.axes.items() if axis.swept],
            "gradients": list(self.gradients),
            "last_iterate": self.last_iterate,
        }

    @functools.cached_property
    def identity(self) -> str:
        """A digest of the description. Its letter keeps spreadsheets from reading a number."""
        return "s" + _digest(json.dumps(self.description, sort_keys=True).encode())


def make_plan(body: Body, given: dict[str, Any], gradients: Any, last_iterate: bool) -> Plan:
    """Check a request. `given` maps names to a value, a list of values, or None."""
    if isinstance(body, Body) and any(np.ndim(check.holds) for check in body.checks()):
        raise InputError("give sweep one body and the values by name, such as a=[1, 2]")
    if any(map(is_traced, jax.tree.leaves((body, given.get("method"))))):
        raise InputError(NOT_TRACEABLE)
    given = {name: value for name, value in given.items() if value is not None}
    # Only whether there is a cavitation number counts for the default rule.
    default = pose(body, None, 0.0 if "cavitation_number" in given else None)
    parameters = {name: getattr(body, name) for name in parameter_names(body)}
    defaults = {**parameters, "detachment": default.rule, "cavitation_number": 0.0}
    options = _options_among(given, body)
    _refuse_unknown(options, body)
    if "method" not in given and options:
        given["method"] = method_name(None, options)

    # The dimensions keep the order in which they were given.
    axes = {name: read_axis(name, value) for name, value in given.items()}
    axes |= {name: read_axis(name, value) for name, value in defaults.items() if name not in axes}
    if (size := math.prod(len(axis.labels) for axis in axes.values())) > MOST_LANES:
        raise too_many(size)

    for name in parameters:
        axes[name] = _checked(body, name, axes[name])
    for method in axes["method"].values if options else []:
        method_name(method.name, options)
        axes |= {name: _checked(method, name, axes[name]) for name in options}
    axes["cavitation_number"] = _checked_conditions(body, axes)
    body = with_values(body, {name: axes[name].values[0] for name in parameters})
    plan = Plan(body, axes, (), bool(last_iterate))
    return dataclasses.replace(plan, gradients=_gradient_names(plan, gradients))


def parameter_names(body: Body) -> list[str]:
    """The arguments of a body that are single numbers."""
    arguments = init_fields(body).items()
    return [name for name, value in arguments if getattr(value, "ndim", None) == 0]


def is_static(module: Any, name: str) -> bool:
    """Whether each value of this argument needs a compilation of its own."""
    return any(f.name == name and f.metadata.get("static") for f in dataclasses.fields(module))


def with_values(module: Any, values: dict[str, Any]) -> Any:
    """A body, method or problem with these of its arguments changed, and checked."""
    return dataclasses.replace(module, **values) if values else module


def _options_among(names: Iterable[str], body: Body) -> list[str]:
    others = (*parameter_names(body), *CONDITIONS, "method")
    return [name for name in names if name not in others]


def _refuse_unknown(options: list[str], body: Body) -> None:
    for name in options:
        if not any(name in option_names(method_class(method)) for method in METHODS):
            known = ", ".join([*parameter_names(body), *CONDITIONS])
            raise InputError(
                f"cannot sweep {name!r}: a {type(body).__name__.lower()} takes {known} "
                "and the method's options"
            )


def _checked(module: Any, name: str, axis: Axis) -> Axis:
    """The axis as the module would hold its values, once it has taken them all."""
    if is_static(module, name):
        for value in axis.values:
            with_values(module, {name: value})
        return axis
    # The ends go first, as the message about a single value can name it.
    for end in (axis.values.min(), axis.values.max()):
        with_values(module, {name: end})
    values = getattr(with_values(module, {name: axis.values}), name)
    return Axis(values, values, axis.swept)


def _checked_conditions(body: Body, axes: dict[str, Axis]) -> Axis:
    """The cavitation numbers as floats, once every rule and angle has been posed with them."""
    rules, sigma = axes["detachment"], axes["cavitation_number"]
    named = np.isnan(rules.values)
    angles = rules.values[~named]
    ends = [angles.min(), angles.max()] if angles.size else []
    for rule in [*rules.labels[named].tolist(), *ends]:
        for end in (sigma.values.min(), sigma.values.max()):
            pose(body, rule, end)
    values = sigma.values.astype(float)
    return Axis(values, values, sigma.swept)


def _gradient_names(plan: Plan, asked: Any) -> tuple[str, ...]:
    if asked is None or asked is False:
        return ()
    for method in plan.methods:
        far = (
            plan.axes["far_wake"].values
            if "far_wake" in plan.axes
            else getattr(method, "far_wake", True)
        )
        if not np.all(far):
            raise InputError(
                "relaxation has gradients only with far_wake: pass that, or use Newton"
            )
    rules = plan.axes["detachment"]
    possible = list(plan.parameters)
    if not np.isnan(rules.values).all():
        possible.append("detachment")
    if "cusp" not in rules.labels.tolist():
        possible.append("cavitation_number")
    choice = f"this sweep has them by {', '.join(possible) or 'nothing'}"
    if asked is True:
        asked = [name for name in possible if plan.axes[name].swept]
        if not asked:
            raise InputError(f"no swept input has gradients, so name the inputs: {choice}")
    names = list(asked) if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked]
    for name in names:
        if name not in possible:
            raise InputError(f"there are no gradients by {name!r:.60}: {choice}")
    return tuple(name for name in possible if name in names)


def _plain(value: Any) -> Any:
    """A value for JSON. A long list is replaced by its digest."""
    if isinstance(value, Body):
        return [_plain(leaf) for leaf in jax.tree.leaves(value)]
    array = np.asarray(value)
    if array.size <= 100:
        return array.tolist()
    return f"{array.size} values, digest {_digest(array.tobytes())}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
