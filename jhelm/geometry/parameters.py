"""A body's numbers by name, those of any body that it wraps included."""

import contextlib
from collections.abc import Collection
from typing import Any

from jhelm.errors import InputError
from jhelm.geometry.base import Body
from jhelm.geometry.foil import Foil
from jhelm.geometry.naca import Naca
from jhelm.geometry.shapes import Circle, Plate, Wedge
from jhelm.runtime.arguments import changed_arguments, init_fields, with_values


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


def body_label(body: Body, varying: Collection[str] = ()) -> str:
    """A file's title, or the body as the command line names it: "ellipse:2,1", "naca:4412 at 8°".

    The parameters that are `varying` have no one value to show.
    """
    if isinstance(body, Foil):
        angle = "" if "incidence" in varying else f" at {float(body.incidence):z.12g}°"
        return body_label(body.section, varying) + angle
    if body.flow_kind == "revolved":
        return _revolved_label(parts(body)[1], varying)
    inner = (body_label(part, varying) for part in _wrapped(body).values())
    return " of ".join([_own_label(body, varying), *inner])


def reading_of(body: Body) -> Any:
    """The `Reading` of the points of a body, or of one that it wraps; None if it has none."""
    # The points of a stored flow may be refused today.
    with contextlib.suppress(InputError):
        return next(filter(None, (getattr(part, "reading", None) for part in parts(body))), None)


def _wrapped(body: Body) -> dict[str, Body]:
    return {name: v for name, v in init_fields(body).items() if isinstance(v, Body)}


def _revolved_label(meridian: Body, varying: Collection[str]) -> str:
    label = body_label(meridian, varying)
    if type(meridian) is Wedge:
        return label.replace("wedge", "cone")
    is_usual = type(meridian) in (Plate, Circle) and not parameters(meridian).keys() & {*varying}
    names = {"plate": "disk", "circle": "sphere"} if is_usual else {}
    return names.get(label, f"{label} revolved")


def _own_label(body: Body, varying: Collection[str]) -> str:
    arguments, kind = init_fields(body), type(body).__name__.lower()
    if "title" in arguments:
        return arguments["title"] or kind
    if isinstance(body, Naca):
        shown = (f",{k}={float(v):.12g}" for k, v in body.overrides.items() if k not in varying)
        return f"{kind}:{body.digits}{''.join(shown)}"
    words = {
        name: value if isinstance(value, str) else f"{float(value):.12g}"
        for name, value in arguments.items()
        if isinstance(value, str | int | float) or getattr(value, "ndim", None) == 0
    }
    is_usual = not words.keys() & changed_arguments(body).keys()
    return kind if is_usual or words.keys() & varying else f"{kind}:{','.join(words.values())}"
