"""What our figures share: colours, and how they are made and written."""

from pathlib import Path

from matplotlib.figure import Figure

from jhelm.files.atomic import PathLike, check_writable, replacing
from jhelm.files.formats import FIGURE_SUFFIXES

BODY, WAKE, FREE_LINE, STREAMLINE, PRESSURE = "#4a4f57", "#fbe8d3", "#d55e00", "#7fa8c9", "#0072b2"


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches, which needs no screen and leaves pyplot's state alone."""
    return Figure(figsize=(width, height), layout="constrained")


def write_figure(figure: Figure, path: PathLike, dpi: int = 200) -> None:
    """Write a figure atomically, in the format that the name ends in."""
    check_writable(path, FIGURE_SUFFIXES)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=dpi)
