"""From the words of `jhelm sweep` to lists of values."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from jhelm.cli.inputs import parse_body, parse_detachment, parse_mesh, parse_number
from jhelm.errors import InputError
from jhelm.sweeps.limits import MOST_LANES, too_many

if TYPE_CHECKING:
    from jhelm.bodies.base import Body

_PARAMETERS = {"circle": ("radius",), "ellipse": ("a", "b"), "wedge": ("half_angle",)}
_ELLIPSE_FORMS = "ellipse:A,B with each a number or START:STOP:COUNT, or ellipse:a=LIST,b=LIST"


def parse_values(name: str, text: str) -> Any:
    """The list that a comma list or a range stands for, or the one value if it is neither."""
    read: Callable[[str], Any] = _READERS.get(name) or (lambda word: parse_number(word, name))
    values: list = []
    for word in text.split(","):
        if not word.strip():
            raise InputError(f"{name} has an empty value in {text!r:.60}")
        values += _expand(name, word, read) if ":" in word else [read(word.strip())]
        if len(values) > MOST_LANES:
            raise too_many(len(values))
    if name in ("terms", "max_iterations"):
        values = [int(value) if value.is_integer() else value for value in values]
    return values if "," in text or ":" in text else values[0]


def parse_bodies(text: str, **reading: Any) -> tuple["Body", dict[str, Any]]:
    """A body, and the values that its parameters take."""
    kind, colon, rest = text.partition(":")
    names = _PARAMETERS.get(kind.lower())
    if not (colon and names):
        return parse_body(text, **reading), {}
    if "=" in rest:
        before, *pairs = re.split(r"(?:^|,)\s*(\w+)\s*=", rest)
        words = dict(zip(pairs[::2], pairs[1::2], strict=True))
        if before or sorted(pairs[::2]) != sorted(names):
            raise InputError(f"{kind} takes {' and '.join(names)}, once each, got {text!r:.60}")
    else:
        parts = rest.split(",") if len(names) > 1 else [rest]
        if len(parts) != len(names):
            raise InputError(f"write the body as {_ELLIPSE_FORMS}, got {text!r:.60}")
        words = dict(zip(names, parts, strict=True))
    values = {name: parse_values(name, words[name]) for name in names}
    firsts = [value[0] if isinstance(value, list) else value for value in values.values()]
    return parse_body(f"{kind}:{','.join(map(repr, firsts))}", **reading), values


def _expand(name: str, word: str, read: Callable[[str], Any]) -> list:
    """START:STOP:COUNT in even steps, both ends included, or in even ratios after ":log"."""
    found = re.fullmatch(r"([^:]+):([^:]+):\s*(\d{1,18})\s*(:log)?\s*", word)
    if not found or int(found[3]) < 2:
        raise InputError(
            f"write a range of {name} as START:STOP:COUNT, with a whole COUNT of at least 2, "
            f"got {word!r:.60}"
        )
    start, stop, count, in_ratios = read(found[1]), read(found[2]), int(found[3]), bool(found[4])
    if count > MOST_LANES:
        raise too_many(count)
    ends = [*start, *stop] if name == "mesh" else [start, stop]
    least = 0 if in_ratios else -math.inf
    if not all(not isinstance(end, str) and least < end < math.inf for end in ends):
        kind = "positive" if in_ratios else "finite"
        raise InputError(f"a range of {name} must have {kind} numbers as ends, got {word!r:.60}")
    if name != "mesh":
        return _steps(start, stop, count, in_ratios)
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


_READERS: dict[str, Callable[[str], Any]] = {
    "mesh": parse_mesh,
    "detachment": parse_detachment,
    "method": str.lower,
}
