"""From the words of a command to bodies, rules and methods."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jhelm.catalogue import BODIES, OPTIONS, SHORTHANDS, body_class, method_class, method_name
from jhelm.errors import InputError, OptionWarning, ReadingWarning
from jhelm.quantities.inputs import Input, as_flag
from jhelm.runtime.atomic import check_writable

if TYPE_CHECKING:
    from jhelm.geometry.base import Body
    from jhelm.method import Method

SHAPES = {name: entry for name, entry in BODIES.items() if entry.forms} | SHORTHANDS
_FORMS = ", ".join(form for entry in SHAPES.values() for form in entry.forms)
_READING_FLAGS = "--axis, --normalize, --half, --nose, --edge and --corners"
BodyArgument = Annotated[
    str, typer.Argument(metavar="BODY", help=f"{_FORMS} or a coordinate file.")
]


def parse_value(declared: Input, text: str) -> Any:
    """One value of an input, read as its kind says."""
    if declared.kind == "mesh":
        return parse_mesh(text)
    if declared.kind == "rule":
        with contextlib.suppress(ValueError):
            return float(text)  # an angle, where it is not the name of a rule
    if declared.kind in ("rule", "word"):
        return text.lower()
    return as_kind(declared, parse_number(text, as_flag(declared.name)))


def as_kind(declared: Input, value: Any) -> Any:
    """A whole number as an int, if the input takes such. Whoever takes it refuses any other."""
    is_whole = declared.kind == "whole" and abs(value) < 2**53 and float(value).is_integer()
    return int(value) if is_whole else value


def parse_number(text: str, name: str) -> float:
    """A number, or an error that names what it was meant to be."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} must be a number, got {text!r}") from None


def parse_body(text: str, revolved: bool | None = False, **reading: Any) -> "Body":
    """A shape by its name, else the profile in a file. Write ./circle for a file of that name.

    `reading` holds the options of `read_profile`.
    """
    with warnings.catch_warnings(record=True, action="always", category=ReadingWarning) as doubts:
        body = _named_or_read(text, revolved, reading)
        if revolved and body.flow_kind != "revolved":
            body = body_class("revolved")(body)
    for doubt in dict.fromkeys(str(each.message) for each in doubts):
        warn(f"{text}: {doubt}")
    return body


def _named_or_read(text: str, revolved: bool | None, reading: dict[str, Any]) -> "Body":
    name, colon, rest = text.partition(":")
    if (kind := name.lower()) in SHAPES:
        if reading:
            raise InputError(f"{_READING_FLAGS} are for a file, not a {kind}")
        if SHAPES[kind].named_by_word:
            word, numbers = split_word(kind, rest)
            return body_class(kind)(word, **{k: parse_number(v, k) for k, v in numbers.items()})
        forms, words = SHAPES[kind].forms, rest.split(",") if colon else []
        usage = " or ".join(forms)
        if len(words) not in [form.count(":") + form.count(",") for form in forms]:
            raise InputError(f"write the body as {usage}, got {text!r}")
        return body_class(kind)(*(parse_number(word, f"each value of {usage}") for word in words))
    if not os.path.exists(text):
        raise InputError(f"{text!r} is neither a file nor a known body ({_FORMS})")
    from jhelm.files.profiles import read_profile

    usual: dict[str, Any] = {"axis": 0.0} if revolved else {}
    return read_profile(text, **usual | reading)


def split_named(text: str) -> tuple[str, list[str], list[str]]:
    """What comes before the first name in "4412,a=1,2,b=3"; the names; and the text of each."""
    before, *pairs = re.split(r"(?:^|,)\s*(\w+)\s*=", text)
    return before, pairs[::2], pairs[1::2]


def split_word(kind: str, text: str) -> tuple[str, dict[str, str]]:
    """The word that names a body, and the text of each number that follows it."""
    word, names, values = split_named(text)
    known = [each.name for each in SHAPES[kind].parameters]
    if not word or "," in word or len(set(names).intersection(known)) != len(names):
        raise InputError(
            f"write the body as {SHAPES[kind].forms[0]}, and then any of {', '.join(known)} as "
            f",NAME=VALUE, got {f'{kind}:{text}'!r:.60}"
        )
    return word.strip(), dict(zip(names, values, strict=True))


def parse_mesh(text: str) -> tuple[int, int]:
    """ "81x136" as (81, 136)."""
    if found := re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", text):
        return int(found[1]), int(found[2])
    raise InputError(f"write the mesh as MxN, such as 81x136, got {text!r}")


def build_method(body: "Body", given: dict[str, Any]) -> "Method | None":
    """The method that is named, or the first that has the options; None if neither is given."""
    options = {name: value for name, value in given.items() if name in OPTIONS}
    chosen = method_name(given.get("method"), options, as_flag, body, given)
    return None if chosen is None else method_class(chosen)(**options)


def check_output(path: Path | None, suffixes: Collection[str], body: str) -> None:
    """Refuse an output that cannot be written, or that would replace the body's own file."""
    if path is not None:
        check_writable(path, suffixes)
        if path.exists() and os.path.exists(body) and path.samefile(body):
            raise InputError(f"cannot write {path}: it is the body's own file")


def warn(message: str) -> None:
    """Tell the user of something that does not stop the command."""
    print(f"jhelm: warning: {message}", file=sys.stderr)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each `OptionWarning` as one line of the command's, with no place in the source."""
    usual = warnings.showwarning

    def show(message: Any, category: Any, *place: Any, **stream: Any) -> None:
        if issubclass(category, OptionWarning):
            warn(str(message))
        else:
            usual(message, category, *place, **stream)

    with warnings.catch_warnings(action="always", category=OptionWarning):
        warnings.showwarning = show
        yield
