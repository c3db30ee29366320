"""What our figures share: colours, and how they are made and written."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from jhelm.files.formats import FIGURE_SUFFIXES
from jhelm.runtime.atomic import PathLike, check_writable, replacing

BODY, WAKE, FREE_LINE, STREAMLINE, PRESSURE = "#4a4f57", "#fbe8d3", "#d55e00", "#7fa8c9", "#0072b2"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_DISTINCT = (PRESSURE, FREE_LINE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


class Colours(NamedTuple):
    """The colours of one flow's parts."""

    wake: str
    free_line: str
    streamline: str


PLAIN, OVER_PRESSURE = Colours(WAKE, FREE_LINE, STREAMLINE), Colours("0.8", "0.1", "0.45")


def colours(count: int) -> list[Any]:
    """A colour for each of several flows: distinct ones for a few, and a scale for many."""
    if count <= len(_DISTINCT):
        return list(_DISTINCT[:count])
    return list(colormaps["viridis"](np.linspace(0.0, 0.9, count)))


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches, which needs no screen and leaves pyplot's state alone."""
    return Figure(figsize=(width, height), layout="constrained")


def write_figure(figure: Figure, path: PathLike, dpi: int = 200) -> None:
    """Write a figure atomically, in the format that the name ends in."""
    check_writable(path, FIGURE_SUFFIXES)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=dpi)
