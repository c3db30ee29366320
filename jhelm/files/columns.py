"""Which of a table's columns are the coordinates."""

from typing import NamedTuple

import numpy as np

from jhelm.errors import InputError
from jhelm.files.headings import is_bare_axis, is_prose, part_of, quantity_of, sides_among, unit_of
from jhelm.files.numbers import Table


class Columns(NamedTuple):
    """x (n,), and the y (n,) of the outline or of each of its sides, which may be a radius."""

    x: np.ndarray
    sides: list[np.ndarray]
    is_radius: bool = False


def coordinate_columns(table: Table) -> Columns:
    """The coordinates in a table, by its headings or else by its numbers."""
    if "format_version" in table.names:
        raise InputError("this is a table of jhelm's results, not a body's outline")
    named = _named_columns(table)
    if not named and (both := _from_camber_and_thickness(table)):
        return both
    columns = named or _unnamed_columns(table)
    _refuse_doubtful_stream(table, columns)
    headings = [table.names[column] for column in columns] if table.names else ["", ""]
    _refuse_other_quantities(headings)
    _refuse_mixed_units(headings)
    x, *sides = table.values[:, columns].T
    return Columns(x, sides, len(sides) == 1 and quantity_of(headings[1]) == "radius")


def _from_camber_and_thickness(table: Table) -> Columns | None:
    """Both sides, with half the thickness laid off upright, as a propeller's tables have it."""
    along = _columns_of(table, "x")
    parts = {part_of(name): k for k, name in enumerate(table.names) if k not in along}
    kind = "half thickness" if "half thickness" in parts else "thickness"
    if len(along) != 1 or not {"camber", kind} <= parts.keys() or any(map(is_prose, table.names)):
        return None
    columns = [*along, parts["camber"], parts[kind]]
    _refuse_mixed_units([table.names[column] for column in columns])
    x, camber, thickness = table.values[:, columns].T
    # Such tables often give each of the two over its own greatest value.
    if (thickness.max() in (1, 100) and np.ptp(x) in (1, 100)) or camber.max() >= np.ptp(x):
        raise InputError(
            "the camber or the thickness seems to be given over its own greatest value: give both "
            "in the unit of x"
        )
    half = thickness / 2 if kind == "thickness" else thickness
    return Columns(x, [camber + half, camber - half])


def _columns_of(table: Table, axis: str) -> list[int]:
    """The columns whose headings name an axis. A plain "x" goes before one such as "velocity_x"."""
    found = [k for k, name in enumerate(table.names) if quantity_of(name) == axis]
    return [k for k in found if is_bare_axis(table.names[k])] or found


def _refuse_doubtful_stream(table: Table, columns: list[int]) -> None:
    """In the y–z plane either may be the stream's direction: the first is, if it is the longer."""
    spans = np.ptp(table.values, axis=0)
    is_y_and_z = len(spans) == 3 and columns == [1, 2] and spans[0] == 0
    if is_y_and_z and spans[2] > 1.001 * spans[1]:
        raise InputError(
            f"line {table.lines[0]}: the points lie in the y–z plane, and the stream may run along "
            "either: keep those two columns, under a header that names x (along it) and y"
        )


def _refuse_other_quantities(headings: list[str]) -> None:
    for place, heading in enumerate(headings):
        quantity = quantity_of(heading)
        if quantity in ("angle", "width") or (quantity == "radius" and place == 0):
            raise InputError(
                f"the column {heading!r:.40} is not a coordinate: give x, along the stream, and y, "
                "the distance from the axis, under those names"
            )


def _refuse_mixed_units(headings: list[str]) -> None:
    along, *across = map(unit_of, headings)
    for over in across:
        if along and over and along != over:
            raise InputError(f"x is in {along} but y is in {over}: use one unit for both")


def _named_columns(table: Table) -> list[int]:
    """The columns of x and y by their headings; [] if those leave it unclear."""
    if any(map(is_prose, table.names)):
        return []
    x, y, z = (_columns_of(table, axis) for axis in "xyz")
    if len(x) != 1:
        return []
    if sides := sides_among(table.names):
        return x + sides
    varies = np.ptp(table.values, axis=0) > 1e-9 * np.abs(table.values).max()
    if len(y) == len(z) == 1 and varies[y[0]] and varies[z[0]]:
        if not varies[x[0]]:
            return sorted(y + z)
        line = table.lines[np.argmax(table.values[:, z[0]] != table.values[0, z[0]])]
        raise InputError(f"line {line}: both y and z vary, so the points are not in one plane")
    has_parts = {*map(part_of, table.names)} - {None} > {"camber"}
    if has_parts and all(part_of(table.names[k]) for k in y):
        return []  # "yc" and "yt" are the camber and the half thickness
    across = y if varies[y].any() else z
    return x + across if len(across) == 1 else []


def _count_within_groups(group: np.ndarray, point: np.ndarray) -> bool:
    """Whether these number the curves of a CAD program, and the points along each."""
    is_new, goes_on = np.diff(group) == 1, np.diff(point) == 1
    follows = np.where(is_new, goes_on | (point[1:] == point[0]), goes_on & (np.diff(group) == 0))
    return bool(group[0] in (0, 1) and point[0] in (0, 1) and follows.all())


def _unnamed_columns(table: Table) -> list[int]:
    """What is left without constants and a running number; x and two sides if they mirror."""
    values = table.values
    columns = list(range(values.shape[1]))
    constant = np.ptp(values, axis=0) <= 1e-9 * np.abs(values).max()
    if len(columns) > 2 and constant[-1]:
        columns.pop()
    if len(columns) > 3 and _count_within_groups(*values.T[:2]):
        del columns[:2]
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
