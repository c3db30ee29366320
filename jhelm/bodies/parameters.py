"""A body's numbers by name, those of any body that it wraps included."""

import contextlib
from typing import Any

from jhelm.arguments import changed_arguments, init_fields, with_values
from jhelm.bodies.base import Body
from jhelm.errors import InputError


def parts(body: Body) -> list[Body]:
    """The body, and then every body that it wraps, however deeply."""
    return [body, *(part for inner in _wrapped(body).values() for part in parts(inner))]


def parameters(body: Body) -> dict[str, Any]:
    """The arguments that are single numbers, which can be swept and differentiated."""
    arguments = (pair for part in parts(body) for pair in init_fields(part).items())
    return {name: value for name, value in arguments if getattr(value, "ndim", None) == 0}


def with_parameters(body: Body, values: dict[str, Any]) -> Body:
    """The body with those of its parameters that are named here changed, and checked."""
    own = {name: values[name] for name in init_fields(body) if name in values}
    inner = {name: with_parameters(part, values) for name, part in _wrapped(body).items()}
    return with_values(body, own | inner)


def body_label(body: Body, numbers: bool = True) -> str:
    """A profile's title, or the body as the command line names it: "ellipse:2,1"."""
    return " of ".join(_own_label(part, numbers) for part in parts(body))


def reading_of(body: Body) -> Any:
    """The `Reading` of the points of a body, or of one that it wraps; None if it has none."""
    # The points of a stored flow may be refused today.
    with contextlib.suppress(InputError):
        return next(filter(None, (getattr(part, "reading", None) for part in parts(body))), None)


def _wrapped(body: Body) -> dict[str, Body]:
    return {name: v for name, v in init_fields(body).items() if isinstance(v, Body)}


def _own_label(body: Body, numbers: bool) -> str:
    arguments, kind = init_fields(body), type(body).__name__.lower()
    if "title" in arguments:
        return arguments["title"] or kind
    words = {
        name: value if isinstance(value, str) else f"{float(value):.12g}"
        for name, value in arguments.items()
        if isinstance(value, str | int | float) or getattr(value, "ndim", None) == 0
    }
    is_usual = not words.keys() & changed_arguments(body).keys()
    return kind if is_usual or not numbers else f"{kind}:{','.join(words.values())}"
