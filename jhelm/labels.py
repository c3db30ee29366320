"""A flow and its inputs in words and plain numbers, for files, figures and the terminal."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np

from jhelm.bodies.base import Body
from jhelm.errors import InputError
from jhelm.flow import RESULTS, Flow
from jhelm.problem import Problem
from jhelm.status import Status


def init_fields(module: Any) -> dict[str, Any]:
    """The arguments that rebuild a body or a method."""
    return {f.name: getattr(module, f.name) for f in dataclasses.fields(module) if f.init}


def added_field(default: Any, converter: Callable[[Any], Any]) -> Any:
    """A static argument that files of format 1 do not have."""
    return eqx.field(static=True, default=default, converter=converter, metadata={"added": True})


def stored_fields(module: Any) -> tuple[dict[str, Any], int]:
    """The arguments to store, and the format that they need.

    An added argument is left out at its default, so that what does not use it is stored as before.
    """
    arguments, version = init_fields(module), 1
    for field in dataclasses.fields(module):
        if field.metadata.get("added"):
            if arguments[field.name] == field.default:
                del arguments[field.name]
            else:
                version = 2
    return arguments, version


def body_label(body: Body) -> str:
    """A profile's title, or the body as the command line names it: "ellipse:2,1"."""
    arguments, kind = init_fields(body), type(body).__name__.lower()
    if "title" in arguments:
        return arguments["title"] or kind
    numbers = [
        f"{float(v):.12g}" for v in arguments.values() if np.shape(v) == () and v is not None
    ]
    return kind if numbers in ([], ["1"]) and kind != "wedge" else f"{kind}:{','.join(numbers)}"


def rule_label(problem: Problem) -> str:
    """The detachment rule, or the angle that was given."""
    return f"{float(problem.angle):.12g}" if problem.rule == "angle" else problem.rule


def require_single(flow: Flow, action: str) -> None:
    """Refuse what is not the flow of one finished solve."""
    if not isinstance(flow, Flow) or np.ndim(flow.status):
        raise InputError(f"can only {action} one Flow: pick one from a batch with jax.tree.map")


def scalars(flow: Flow) -> dict[str, Any]:
    """The inputs and every scalar of one flow, as plain Python values."""
    return {
        "body": body_label(flow.problem.body),
        "detachment": rule_label(flow.problem),
        "cavitation_number": float(flow.problem.cavitation_number),
        "method": flow.method,
        **{name: float(getattr(flow, name)) for name in RESULTS},
        "error": {name: float(value) for name, value in init_fields(flow.error).items()},
        "converged": int(flow.status) == Status.CONVERGED,
        "admissible": bool(flow.admissible),
        "status": Status(int(flow.status)).label,
        "residual": float(flow.residual),
        "stats": {name: np.asarray(value).item() for name, value in flow.stats.items()},
    }
