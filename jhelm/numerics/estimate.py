"""The error bar of a result, from other computations of it: on fewer nodes, or on other nodes."""

import functools
from typing import Any, NamedTuple

from jhelm.arrays import Array, frozen, xp


class Witness(NamedTuple):
    """Another computation's `result`, and the `doubt` that its whole solution casts on ours.

    Two numbers often agree by chance while both are wrong, but two whole solutions do not. So the
    doubt is what their difference could do to the result, if no part of it cancelled another.
    """

    result: Any
    doubt: Any = 0.0
    weight: Any = 1.0


def error_bar(
    result: Array, witnesses: list[Witness], floor: Any = 0.0, jointly: bool = False
) -> Array:
    """The most that any witness shows, weight × (2 |change| + doubt), and a `floor` for rounding.

    The entries of the result each get a bar, unless they are taken `jointly`, as one vector.
    """
    size: Any = xp.linalg.norm if jointly else xp.abs
    result, witnesses, floor = frozen((result, witnesses, floor))
    bars = (each.weight * (2 * size(each.result - result) + each.doubt) for each in witnesses)
    return functools.reduce(xp.maximum, bars) + floor
