"""`read_profile`: a body from a file of coordinates."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jhelm.bodies.fitted_section import Outline
from jhelm.bodies.given import MOST_POINTS
from jhelm.bodies.outline import PointError
from jhelm.bodies.profile import Profile
from jhelm.bodies.symmetry import LopsidedError
from jhelm.errors import InputError
from jhelm.files.columns import coordinate_columns
from jhelm.files.numbers import Table, read_table
from jhelm.files.text import read_lines

_END_MARKERS = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_PARTED = ". If the file holds several elements, keep only one"
_NO_EDGE_OPTION = (
    "--edge and --no-edge (edge=) are for symmetric bodies, and this outline is not symmetric: "
    "each of its sides ends at the trailing edge"
)


class Listing(NamedTuple):
    """The points of a file as it lists them, each with its line, and the file's title."""

    x: np.ndarray
    y: np.ndarray
    lines: np.ndarray
    title: str


def read_profile(
    path: str | os.PathLike[str],
    *,
    nose: str | None = None,
    corners: bool = True,
    edge: bool | None = None,
    half: bool | None = None,
) -> Profile | Outline:
    """Read a Selig, Lednicer, CSV or TSV file of a whole outline, or of half of a symmetric one.

    A symmetric body is a `Profile`, and any other an `Outline`; the options are theirs. A file that
    is ambiguous or out of scope raises `InputError`, which names the line or the property at fault.
    """
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the path of a coordinate file, got {path!r:.60}")
    shown = name if name.isprintable() else repr(name)
    try:
        x, y, lines, title = read_listing(Path(os.path.expanduser(name)))
        try:
            return Profile(x, y, nose=nose, corners=corners, edge=edge, half=half, title=title)
        except LopsidedError:
            if edge is not None:
                raise InputError(_NO_EDGE_OPTION) from None
        return Outline(x, y, nose=nose, corners=corners, half=half, title=title)
    except PointError as error:
        raise InputError(f"{shown}: line {lines[error.index]}: {error.fault}") from None
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None


def read_listing(path: Path) -> Listing:
    """The points in a file, whatever shape they make."""
    table = _without_counts(read_table(read_lines(path), MOST_POINTS))
    title = table.preamble[0] if table.preamble else ""
    return Listing(*_coordinates(table), re.sub(r"^Name[,;\t]\s*", "", title))


def _without_counts(table: Table) -> Table:
    """Drop the first row of a Lednicer file, which counts the points of each side."""
    counts, points = table.values[0, :2], table.values[1:, :2]
    if len(points) < 4 or np.any(counts < 2) or np.any(counts != np.floor(counts)):
        return table
    x, size = points[:, 0], np.ptp(points, axis=0).max()
    if counts.sum() == len(points) and abs(x[0] - x[int(counts[0])]) <= 0.01 * size:
        return table._replace(values=table.values[1:], lines=table.lines[1:])
    if len(points) > 8 and np.all(counts > points.max(axis=0) + size):
        raise InputError(
            f"line {table.lines[0]}: this reads as Lednicer's counts of {counts[0]:g} and "
            f"{counts[1]:g} points, but the {len(points)} that follow are not two such sides"
        )
    return table


def _coordinates(table: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, y and the line of each point."""
    values, lines = table.values, table.lines
    if not np.all(np.isfinite(values)):
        raise InputError(
            f"line {lines[np.argmin(np.isfinite(values).all(axis=1))]}: number too big"
        )
    columns = coordinate_columns(table)
    x, y = values[:, columns[0]], values[:, columns[1]]
    is_marker = (x == y) & np.isin(np.abs(x), _END_MARKERS)
    if len(x) > 4 and is_marker.any() and np.abs(y[~is_marker]).max(initial=0) < _END_MARKERS[0]:
        first = np.argmax(is_marker)
        parts_two = first > 8 and np.sum(~is_marker[first:]) > 8
        fault = f"this is a marker, not a point: delete it{_PARTED if parts_two else ''}"
        raise InputError(f"line {lines[first]}: {fault}")
    if len(columns) == 2:
        return x, y, lines
    return np.tile(x, 2), np.append(y, values[:, columns[2]]), np.tile(lines, 2)
