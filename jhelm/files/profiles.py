"""`read_profile`: a body from a file of coordinates."""

import os
import re
from pathlib import Path

import numpy as np

from jhelm.bodies.outline import PointError
from jhelm.bodies.profile import MOST_POINTS, Profile
from jhelm.errors import InputError
from jhelm.files.numbers import Table, axis_named, read_table
from jhelm.files.text import read_lines


def read_profile(
    path: str | os.PathLike[str], *, nose: str | None = None, corners: bool = True
) -> Profile:
    """Read a Selig, Lednicer, CSV or TSV file of one half or the whole of a symmetric outline.

    `nose` and `corners` are as for `Profile`. A file that is ambiguous or out of scope raises
    `InputError`, which names the line or the property at fault.
    """
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the path of a coordinate file, got {path!r:.60}")
    shown = name if name.isprintable() else repr(name)
    try:
        table = _without_counts(read_table(read_lines(Path(os.path.expanduser(name))), MOST_POINTS))
        x, y, lines = _coordinates(table)
        title = table.preamble[0] if table.preamble else ""
        return Profile(x, y, nose=nose, corners=corners, title=title)
    except PointError as error:
        raise InputError(f"{shown}: line {lines[error.index]}: {error.fault}") from None
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None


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
    columns = _named_columns(table) or _unnamed_columns(table)
    x, y = values[:, columns[0]], values[:, columns[1]]
    if len(columns) == 2:
        return x, y, lines
    return np.tile(x, 2), np.append(y, values[:, columns[2]]), np.tile(lines, 2)


def _named_columns(table: Table) -> list[int]:
    """The columns of x and y, or of x and each side's y, by their headings; [] if unclear."""
    x, y, z = ([k for k, n in enumerate(table.names) if axis_named(n) == axis] for axis in "xyz")
    varies = np.ptp(table.values, axis=0) > 1e-9 * np.abs(table.values).max()
    if len(y) == len(z) == 1 and varies[y[0]] and varies[z[0]]:
        line = table.lines[np.argmax(table.values[:, z[0]] != table.values[0, z[0]])]
        raise InputError(f"line {line}: both y and z vary, so the points are not in one x–y plane")
    across = y if varies[y].any() else z
    if len(x) != 1 or len(across) != 1:
        return []
    along, over = (_unit_of(table.names[k]) for k in x + across)
    if along and over and along != over:
        raise InputError(f"x is in {along} but y is in {over}: use one unit for both")
    return x + across


def _unit_of(heading: str) -> str | None:
    """The unit that a heading such as "x (mm)", "Y/c" or "y, % chord" names."""
    heading = heading.lower()
    if "%" in heading or "percent" in heading:
        return "per cent"
    if found := re.search(r"[(\[_/ ]\s*(mm|cm|m|in|ft)(?:ch|ches)?\b", heading):
        return found[1]
    found = re.search(r"[xyz]\s*/\s*([a-z])", heading)
    return f"units of {found[1]}" if found else None


def _unnamed_columns(table: Table) -> list[int]:
    """What is left without a constant z and a running number; x and two sides if they mirror."""
    values = table.values
    columns = list(range(values.shape[1]))
    constant = np.ptp(values, axis=0) <= 1e-9 * np.abs(values).max()
    numbered = values[0, 0] in (0, 1) and np.all(np.diff(values[:, 0]) == 1)
    if len(columns) > 2 and constant[-1]:
        columns.pop()
    if len(columns) == 3:
        level = values[:, 1] + values[:, 2]
        if np.ptp(level) < 0.01 * np.ptp(values[:, 1]) and not numbered:
            return columns
        if numbered != constant[1]:
            columns.pop(0 if numbered else 1)
    if len(columns) != 2:
        raise InputError(
            f"line {table.lines[0]}: cannot tell which of {values.shape[1]} columns are x and y: "
            "name them in a header, or keep only x, y and a constant z"
        )
    return columns
