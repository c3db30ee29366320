"""From the words of a command to bodies, rules and methods."""

import os
import re
import sys
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jhelm
from jhelm.errors import InputError, ReadingWarning
from jhelm.files.atomic import check_writable
from jhelm.options import method_class, method_name

if TYPE_CHECKING:
    from jhelm.bodies.base import Body
    from jhelm.problem import Method

BodyArgument = Annotated[
    str,
    typer.Argument(
        metavar="BODY",
        help="circle, circle:RADIUS, ellipse:A,B, plate, wedge:HALF_ANGLE or a coordinate file.",
    ),
]

_SHAPES = {
    "circle": ((0, 1), "circle or circle:RADIUS"),
    "ellipse": ((2,), "ellipse:A,B"),
    "plate": ((0,), "plate"),
    "wedge": ((1,), "wedge:HALF_ANGLE"),
}


def parse_number(text: str, name: str) -> float:
    """A number, or an error that names what it was meant to be."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, got {text!r}") from None


def parse_body(text: str, **reading: Any) -> "Body":
    """A shape by its name, else the profile in a file. Write ./circle for a file of that name.

    `reading` holds the options of `read_profile`, with None for those that were not given.
    """
    reading = {option: value for option, value in reading.items() if value is not None}
    name, colon, rest = text.partition(":")
    if (kind := name.lower()) in _SHAPES:
        if reading:
            raise InputError(f"--half, --nose, --edge and --corners are for a file, not a {kind}")
        counts, form = _SHAPES[kind]
        words = rest.split(",") if colon else []
        if len(words) not in counts:
            raise InputError(f"write the body as {form}, got {text!r}")
        numbers = [parse_number(word, f"each value of {form}") for word in words]
        return getattr(jhelm, kind.title())(*numbers)
    if not os.path.exists(text):
        forms = ", ".join(form for _, form in _SHAPES.values())
        raise InputError(f"{text!r} is neither a file nor a known body ({forms})")
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):
        profile = jhelm.read_profile(text, **reading)
    for doubt in profile.reading.doubts:
        warn(f"{text}: {doubt}")
    return profile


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


def build_method(name: str | None, options: dict[str, Any]) -> "Method | None":
    """The method for these options, of which those left as None keep their defaults."""
    given = {option: value for option, value in options.items() if value is not None}
    chosen = method_name(name, given, as_flag)
    return None if chosen is None else method_class(chosen)(**given)


def check_output(path: Path | None, suffixes: Collection[str], body: str) -> None:
    """Refuse an output that cannot be written, or that would replace the body's own file."""
    if path is not None:
        check_writable(path, suffixes)
        if path.exists() and os.path.exists(body) and path.samefile(body):
            raise InputError(f"cannot write {path}: it is the body's own file")


def as_flag(name: str) -> str:
    """An input's name as the command line spells it."""
    return "--" + name.replace("_", "-")


def warn(message: str) -> None:
    """Tell the user of something that does not stop the command."""
    print(f"jhelm: warning: {message}", file=sys.stderr)
