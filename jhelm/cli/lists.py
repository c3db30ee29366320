"""From the words of `jhelm sweep` to lists of values."""

import math
import re
from typing import TYPE_CHECKING, Any

from jhelm.cli.inputs import (
    SHAPES,
    as_kind,
    parse_body,
    parse_number,
    parse_value,
    split_named,
    split_word,
)
from jhelm.errors import InputError
from jhelm.quantities.inputs import Input
from jhelm.runtime.limits import limit_lanes

if TYPE_CHECKING:
    from jhelm.geometry.base import Body


def parse_values(declared: Input, text: str) -> Any:
    """The list that a comma list or a range stands for, or the one value if it is neither."""
    values: list = []
    for word in text.split(","):
        if not word.strip():
            raise InputError(f"{declared.name} has an empty value in {text!r:.60}")
        values += _expand(declared, word) if ":" in word else [_read(declared, word.strip())]
        limit_lanes(len(values))
    return values if "," in text or ":" in text else values[0]


def parse_bodies(text: str, **reading: Any) -> tuple["Body", dict[str, Any]]:
    """A body, and the values that its parameters take."""
    kind, colon, rest = text.partition(":")
    shape = SHAPES.get(kind.lower())
    names = {each.name: each for each in shape.parameters} if shape else {}
    if not (colon and shape and names):
        return parse_body(text, **reading), {}
    if shape.named_by_word:
        word, words = split_word(kind.lower(), rest)
        values = {name: parse_values(names[name], text) for name, text in words.items()}
        return parse_body(f"{kind}:{word}", **reading), values
    if "=" in rest:
        before, given, texts = split_named(rest)
        words = dict(zip(given, texts, strict=True))
        if before or sorted(given) != sorted(names):
            raise InputError(f"{kind} takes {' and '.join(names)}, once each, got {text!r:.60}")
    else:
        parts = rest.split(",") if len(names) > 1 else [rest]
        if len(parts) != len(names):
            named = ",".join(f"{name}=LIST" for name in names)
            raise InputError(
                f"write the body as {shape.forms[-1]} with each a number or START:STOP:COUNT, or "
                f"{kind.lower()}:{named}, got {text!r:.60}"
            )
        words = dict(zip(names, parts, strict=True))
    values = {name: parse_values(each, words[name]) for name, each in names.items()}
    firsts = [value[0] if isinstance(value, list) else value for value in values.values()]
    return parse_body(f"{kind}:{','.join(map(repr, firsts))}", **reading), values


def _read(declared: Input, word: str) -> Any:
    # A body's parameter has no flag for a message to name.
    return parse_value(declared, word) if declared.help else parse_number(word, declared.name)


def _expand(declared: Input, word: str) -> list:
    """START:STOP:COUNT in even steps, both ends included, or in even ratios after ":log"."""
    name, is_mesh = declared.name, declared.kind == "mesh"
    found = re.fullmatch(r"([^:]+):([^:]+):\s*(\d{1,18})\s*(:log)?\s*", word)
    if not found or int(found[3]) < 2:
        raise InputError(
            f"write a range of {name} as START:STOP:COUNT, with a whole COUNT of at least 2, "
            f"got {word!r:.60}"
        )
    start, stop = _read(declared, found[1]), _read(declared, found[2])
    count, in_ratios = int(found[3]), bool(found[4])
    limit_lanes(count)
    ends = [*start, *stop] if is_mesh else [start, stop]
    least = 0 if in_ratios else -math.inf
    if not all(not isinstance(end, str) and least < end < math.inf for end in ends):
        kind = "positive" if in_ratios else "finite"
        raise InputError(f"a range of {name} must have {kind} numbers as ends, got {word!r:.60}")
    if not is_mesh:
        return [as_kind(declared, value) for value in _steps(start, stop, count, in_ratios)]
    sizes = (map(round, _steps(*pair, count, in_ratios)) for pair in zip(start, stop, strict=True))
    return list(zip(*sizes, strict=True))


def _steps(start: float, stop: float, count: int, in_ratios: bool) -> list[float]:
    shares = (step / (count - 1) for step in range(1, count - 1))
    if in_ratios:
        between = (start ** (1 - share) * stop**share for share in shares)
    else:
        between = (start * (1 - share) + stop * share for share in shares)
    # Rounded, so that 0.1:0.5:5 has the 0.3 that a user would type to select it.
    return [start, *(float(f"{value:.14g}") for value in between), stop]
