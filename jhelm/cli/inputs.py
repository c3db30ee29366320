"""From the words of a command to bodies, rules and methods."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jhelm
from jhelm.errors import InputError
from jhelm.files.atomic import check_writable

if TYPE_CHECKING:
    from jhelm.bodies.base import Body
    from jhelm.problem import Method

BodyArgument = Annotated[
    str,
    typer.Argument(
        metavar="BODY",
        help="circle, circle:RADIUS, ellipse:A,B, plate, wedge:HALF_ANGLE or a file of coordinates.",
    ),
]

_SHAPES = {
    "circle": ((0, 1), "circle or circle:RADIUS"),
    "ellipse": ((2,), "ellipse:A,B"),
    "plate": ((0,), "plate"),
    "wedge": ((1,), "wedge:HALF_ANGLE"),
}
_SHARED = ("mesh", "eta_inf", "tau_inf", "tolerance", "max_iterations")
METHOD_OPTIONS = {
    "newton": (*_SHARED, "extrapolate"),
    "hodograph": ("terms",),
    "relaxation": (*_SHARED, "omega", "dt", "accelerate"),
}


def parse_number(text: str, name: str) -> float:
    """A number, or an error that names what it was meant to be."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, got {text!r}") from None


def parse_body(text: str) -> "Body":
    """A shape by its name, else the profile in a file. Write ./circle for a file of that name."""
    name, colon, rest = text.partition(":")
    if (kind := name.lower()) in _SHAPES:
        counts, form = _SHAPES[kind]
        words = rest.split(",") if colon else []
        if len(words) not in counts:
            raise InputError(f"write the body as {form}, got {text!r}")
        numbers = [parse_number(word, f"each value of {form}") for word in words]
        return getattr(jhelm, kind.title())(*numbers)
    if not os.path.exists(text):
        forms = ", ".join(form for _, form in _SHAPES.values())
        raise InputError(f"{text!r} is neither a file nor a known body ({forms})")
    return jhelm.read_profile(text)


def parse_mesh(text: str) -> tuple[int, int]:
    """ "81x136" as (81, 136)."""
    if found := re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", text):
        return int(found[1]), int(found[2])
    raise InputError(f"write the mesh as MxN, such as 81x136, got {text!r}")


def parse_detachment(text: str) -> str | float:
    """An angle if the text is a number, else the name of a rule."""
    try:
        return float(text)
    except ValueError:
        return text.lower()


def method_name(name: str | None, options: Collection[str]) -> str | None:
    """The named method, else the first that has all the given options; None if there are none."""
    if name is None and not options:
        return None
    if name is not None and name.lower() not in METHOD_OPTIONS:
        raise InputError(f"the method must be one of {', '.join(METHOD_OPTIONS)}, got {name!r}")
    for candidate in METHOD_OPTIONS if name is None else [name.lower()]:
        foreign = [option for option in options if option not in METHOD_OPTIONS[candidate]]
        if not foreign:
            return candidate
    if name is None:
        raise InputError(f"no method takes all of {_flags(options)}")
    raise InputError(f"{name} does not take {_flags(foreign)}")


def build_method(name: str | None, options: dict[str, Any]) -> "Method | None":
    """The method for these options, of which those left as None keep their defaults."""
    given = {option: value for option, value in options.items() if value is not None}
    chosen = method_name(name, given)
    return None if chosen is None else getattr(jhelm, chosen.title())(**given)


def check_output(path: Path | None, suffixes: Collection[str], body: str) -> None:
    """Refuse an output that cannot be written, or that would replace the body's own file."""
    if path is not None:
        check_writable(path, suffixes)
        if path.exists() and os.path.exists(body) and path.samefile(body):
            raise InputError(f"cannot write {path}: it is the body's own file")


def _flags(options: Collection[str]) -> str:
    return ", ".join("--" + option.replace("_", "-") for option in options)
