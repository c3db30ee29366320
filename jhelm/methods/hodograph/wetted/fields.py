"""The fields that a wetted flow and a partial cavity share, in the shapes of a supercavity's."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.flow import FreeLine, Surface
from jhelm.methods.hodograph.wetted.rim import Rim
from jhelm.runtime.arrays import xp


class Shapes(NamedTuple):
    """The sizes of a foil's arrays, which are the same in every regime."""

    surface: int
    line: int
    field: tuple[int, int]
    rim: int


def circle_fields(shapes: Shapes, rim: Rim, z: Array, pressure: Array, lines: Array) -> dict:
    """From the wall's points and pressure (n,), and the upper and the lower free line (2, m)."""
    kept = np.linspace(0, z.size - 1, shapes.surface).round().astype(int)
    lines = xp.broadcast_to(lines, (2, shapes.line))
    fields: dict[str, Any] = {
        "surface": Surface(z.real[kept], z.imag[kept], pressure[kept]),
        "free_line": FreeLine(lines[0].real, lines[0].imag),
        "lower_free_line": FreeLine(lines[1].real, lines[1].imag),
        "chart": as_chart(rim.padded(shapes.rim)),
        "history": {},
    }
    for side, start in zip(("upper", "lower"), lines[:, 0], strict=True):
        fields |= {f"{side}_detachment_x": start.real, f"{side}_detachment_y": start.imag}
    return fields


def as_chart(rim: Rim) -> dict[str, Array]:
    """The rim's part of a flow's `chart`."""
    return {f"rim_{name}": value for name, value in rim._asdict().items()}


def rim_of(chart: dict[str, Array]) -> Rim:
    """The rim in a flow's `chart`."""
    return Rim._make(chart[f"rim_{name}"] for name in Rim._fields)
