"""The arguments of a body or a method: to rebuild it, to store it, and to print it as typed."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import equinox as eqx
import jax
import numpy as np

_MOST_PRINTED = 8  # values of an array


def init_fields(module: Any) -> dict[str, Any]:
    """The arguments that rebuild a body or a method."""
    return {f.name: getattr(module, f.name) for f in dataclasses.fields(module) if f.init}


def added_field(default: Any, converter: Callable[[Any], Any], version: int = 2) -> Any:
    """A static argument that files have only from this version of their format on."""
    return eqx.field(static=True, default=default, converter=converter, metadata={"added": version})


def stored_fields(module: Any) -> tuple[dict[str, Any], int]:
    """The arguments to store, and the format that they need.

    An added argument is left out at its default, so that what does not use it is stored as before.
    So is a "shorthand", whose meaning the other arguments hold.
    """
    arguments, version = init_fields(module), 1
    for field in dataclasses.fields(module):
        added = field.metadata.get("added")
        if field.metadata.get("shorthand") or (added and arguments[field.name] == field.default):
            del arguments[field.name]
        elif added:
            version = max(version, added)
    return arguments, version


def is_static(module: Any, name: str) -> bool:
    """Whether each value of this argument needs a compilation of its own."""
    return any(f.name == name and f.metadata.get("static") for f in dataclasses.fields(module))


def with_values(module: Any, values: dict[str, Any]) -> Any:
    """A body or method with these of its arguments changed, and checked."""
    return dataclasses.replace(module, **values) if values else module


def changed_arguments(module: Any, defaults: dict[str, Any] | None = None) -> dict[str, Any]:
    """The arguments that are not at their defaults: those given here, else the fields' own."""
    usual = {f.name: f.default for f in dataclasses.fields(module)} | (defaults or {})
    return {k: v for k, v in init_fields(module).items() if as_typed(v) != as_typed(usual[k])}


def as_call(module: Any, positional: Iterable[Any], keywords: dict[str, Any]) -> str:
    """The call that makes a module: "Newton(mesh=(51, 101))"."""
    words = [*map(as_typed, positional), *(f"{k}={as_typed(v)}" for k, v in keywords.items())]
    return f"{type(module).__name__}({', '.join(words)})"


def as_typed(value: Any) -> str:
    """A value as one would type it, with every digit. A long array gives only its shape."""
    if isinstance(value, jax.core.Tracer):
        return "<traced>"
    if isinstance(value, jax.Array | np.ndarray | np.generic):
        if value.size > _MOST_PRINTED or value.dtype.kind not in "biuf":
            return f"<{'×'.join(map(str, value.shape)) or 1} values>"
        value = value.tolist()
    if isinstance(value, list):
        return f"[{', '.join(map(as_typed, value))}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else repr(value)
