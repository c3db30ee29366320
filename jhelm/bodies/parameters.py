"""A body's numbers by name, those of any body that it wraps included."""

import contextlib
from typing import Any

from jhelm.arguments import changed_arguments, init_fields, with_values
from jhelm.bodies.base import Body
from jhelm.bodies.reading import Reading
from jhelm.errors import InputError


def wrapped(body: Body) -> dict[str, Body]:
    """The arguments of a body that are bodies themselves."""
    return {name: v for name, v in init_fields(body).items() if isinstance(v, Body)}


def parameters(body: Body) -> dict[str, Any]:
    """The arguments that are single numbers, which can be swept and differentiated."""
    found: dict[str, Any] = {}
    for name, value in init_fields(body).items():
        if isinstance(value, Body):
            found |= parameters(value)
        elif getattr(value, "ndim", None) == 0:
            found[name] = value
    return found


def with_parameters(body: Body, values: dict[str, Any]) -> Body:
    """The body with those of its parameters that are named here changed, and checked."""
    changes = {name: values[name] for name in init_fields(body) if name in values}
    for name, inner in wrapped(body).items():
        changes[name] = with_parameters(inner, values)
    return with_values(body, changes)


def body_label(body: Body, numbers: bool = True) -> str:
    """A profile's title, or the body as the command line names it: "ellipse:2,1"."""
    arguments, label, inner = init_fields(body), type(body).__name__.lower(), wrapped(body)
    if "title" in arguments:
        return arguments["title"] or label
    if numbers and changed_arguments(body).keys() - inner.keys():
        values = (v for v in arguments.values() if isinstance(v, str) or getattr(v, "ndim", 1) == 0)
        label += ":" + ",".join(v if isinstance(v, str) else f"{float(v):.12g}" for v in values)
    return " of ".join([label.rstrip(":"), *(body_label(b, numbers) for b in inner.values())])


def reading_of(body: Body) -> Reading | None:
    """How the points of a body, or of one that it wraps, were read; None if it has none."""
    # The points of a stored flow may be refused today.
    with contextlib.suppress(InputError):
        readings = [getattr(body, "reading", None), *map(reading_of, wrapped(body).values())]
        return next(filter(None, readings), None)
    return None
