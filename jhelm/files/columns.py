"""Which of a table's columns are the coordinates."""

import numpy as np

from jhelm.errors import InputError
from jhelm.files.headings import is_prose, quantity_of, side_of, unit_of
from jhelm.files.numbers import Table


def coordinate_columns(table: Table) -> list[int]:
    """The columns of x and y, or of x and each side's y."""
    if "format_version" in table.names:
        raise InputError("this is a table of jhelm's results, not a body's outline")
    columns = _named_columns(table) or _unnamed_columns(table)
    _refuse_doubtful_stream(table, columns)
    if table.names:
        _check_headings([table.names[column] for column in columns])
    return columns


def _refuse_doubtful_stream(table: Table, columns: list[int]) -> None:
    """In the y–z plane either may be the stream's direction: the first is, if it is the longer."""
    spans = np.ptp(table.values, axis=0)
    is_y_and_z = len(spans) == 3 and columns == [1, 2] and spans[0] == 0
    if is_y_and_z and spans[2] > 1.001 * spans[1]:
        raise InputError(
            f"line {table.lines[0]}: the points lie in the y–z plane, and the stream may run along "
            "either: keep those two columns, under a header that names x (along it) and y"
        )


def _check_headings(headings: list[str]) -> None:
    """Refuse columns that say they are something other than x and y in one unit."""
    for place, heading in enumerate(headings):
        quantity = quantity_of(heading)
        if quantity in ("angle", "width") or (quantity == "radius" and place == 0):
            raise InputError(
                f"the column {heading!r:.40} is not a coordinate: give x, along the stream, and y, "
                "the distance from the axis, under those names"
            )
    along, *across = map(unit_of, headings)
    for over in across:
        if along and over and along != over:
            raise InputError(f"x is in {along} but y is in {over}: use one unit for both")


def _named_columns(table: Table) -> list[int]:
    """The columns of x and y by their headings; [] if those leave it unclear."""
    if any(map(is_prose, table.names)):
        return []
    x, y, z = ([k for k, n in enumerate(table.names) if quantity_of(n) == axis] for axis in "xyz")
    if len(x) != 1:
        return []
    sides = [k for k, name in enumerate(table.names) if side_of(name) and k not in x]
    if sorted(str(side_of(table.names[k])) for k in sides) == ["lower", "upper"]:
        return x + sides
    varies = np.ptp(table.values, axis=0) > 1e-9 * np.abs(table.values).max()
    if len(y) == len(z) == 1 and varies[y[0]] and varies[z[0]]:
        if not varies[x[0]]:
            return sorted(y + z)
        line = table.lines[np.argmax(table.values[:, z[0]] != table.values[0, z[0]])]
        raise InputError(f"line {line}: both y and z vary, so the points are not in one plane")
    across = y if varies[y].any() else z
    return x + across if len(across) == 1 else []


def _unnamed_columns(table: Table) -> list[int]:
    """What is left without constants and a running number; x and two sides if they mirror."""
    values = table.values
    columns = list(range(values.shape[1]))
    constant = np.ptp(values, axis=0) <= 1e-9 * np.abs(values).max()
    if len(columns) > 2 and constant[-1]:
        columns.pop()
    if len(columns) > 3 and constant[0]:
        columns.pop(0)
    if len(columns) == 3:
        first, second, third = values[:, columns].T
        numbered = first[0] in (0, 1) and np.all(np.diff(first) == 1)
        if np.ptp(second + third) < 0.01 * np.ptp(second) and not numbered:
            return columns
        spare = [numbered or constant[columns[0]], constant[columns[1]]]
        if spare.count(True) == 1:
            columns.pop(spare.index(True))
    if len(columns) != 2:
        raise InputError(
            f"line {table.lines[0]}: cannot tell which of {values.shape[1]} columns are x and y: "
            "name them in a header (x, y or x, upper, lower), or keep only x, y and a constant z"
        )
    return columns
