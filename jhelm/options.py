"""Which method a set of options asks for."""

import dataclasses
from collections.abc import Callable, Collection

import jhelm
from jhelm.errors import InputError

METHODS = ("newton", "hodograph", "relaxation")
"""The methods' names, in order of preference. Files store their places, so these never change."""


def method_class(name: str) -> type:
    """The class of a method. Only that one is imported."""
    return getattr(jhelm, name.title())


def option_names(method: type) -> list[str]:
    """The options that a user may give a method of this class."""
    return [f.name for f in dataclasses.fields(method) if f.init and f.name != "real_mesh"]


def method_name(
    name: str | None, options: Collection[str], spell: Callable[[str], str] = str
) -> str | None:
    """The named method, else the first that has all the given options; None if there are none.

    `spell` writes an option's name for a message.
    """
    if name is None and not options:
        return None
    if name is not None and name.lower() not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, got {name!r}")
    for candidate in METHODS if name is None else [name.lower()]:
        taken = option_names(method_class(candidate))
        foreign = [option for option in options if option not in taken]
        if not foreign:
            return candidate
    if name is None:
        raise InputError(f"no method takes all of {', '.join(map(spell, options))}")
    raise InputError(f"{name} does not take {', '.join(map(spell, foreign))}")
