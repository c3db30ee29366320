"""`read_profile`: a body from a file of coordinates."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import on_host
from jhelm.errors import InputError
from jhelm.files.columns import coordinate_columns
from jhelm.files.numbers import Table, read_table
from jhelm.files.text import read_lines
from jhelm.geometry.points.chord_line import TAIL_FIRST, camber_of, normalized
from jhelm.geometry.points.fitted import MOST_POINTS, as_coordinates, as_flag, as_level, warn_caller
from jhelm.geometry.points.halves import find_half, starts_off
from jhelm.geometry.points.order import PointError, put_in_order
from jhelm.geometry.points.outline import Outline
from jhelm.geometry.points.profile import Profile
from jhelm.geometry.points.symmetry import LopsidedError
from jhelm.geometry.points.tail import is_tail_first

_END_MARKERS = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_AERODYN = re.compile(r"(\d{1,9})[\s,;]+NumCoords\b", re.I)
_SHIFTED = (
    "this half starts off y = 0, and is moved onto it: if y is a radius, pass --axis 0 (axis=0)"
)
_PARTED = ". If the file holds several elements, keep only one"
_NO_EDGE_OPTION = (
    "--edge and --no-edge (edge=) are for symmetric bodies, and this outline is not symmetric: "
    "each of its sides ends at the trailing edge"
)


class Listing(NamedTuple):
    """A file's points as it lists them, the line of each, its title, and if y is a radius."""

    x: np.ndarray
    y: np.ndarray
    lines: np.ndarray
    title: str
    is_radius: bool = False


@on_host()
def read_profile(
    path: str | os.PathLike[str],
    *,
    nose: str | None = None,
    corners: bool = True,
    edge: bool | None = None,
    half: bool | None = None,
    axis: float | None = None,
    normalize: bool = False,
) -> Profile | Outline:
    """Read a Selig, Lednicer, CSV or TSV file of a whole outline, or of half of a symmetric one.

    A symmetric body is a `Profile`, and any other an `Outline`; the options are theirs. `normalize`
    turns, scales and mirrors the points, to put the nose at (0, 0) and the tail at (1, 0). A file
    that is ambiguous or out of scope raises `InputError`, which names the line or the fault.
    """
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the path of a coordinate file, got {path!r:.60}")
    shown = name if name.isprintable() else repr(name)
    try:
        x, y, lines, title, is_radius = read_listing(Path(os.path.expanduser(name)))
        points = np.column_stack(as_coordinates(x, y))
        axis = (0.0 if is_radius else None) if axis is None else as_level(axis)
        is_confirmed = half is not None or axis is not None
        is_raised = is_radius and points[:, 1].min() > 0.01 * np.ptp(points[:, 1])
        if is_raised and not starts_off(points, 0.0):
            raise InputError("the radii go round a ring, such as a duct, which is not modelled")
        is_off_zero = starts_off(points, 0.0)
        # An axis that changes nothing is left out, so that what is stored needs no later format.
        axis = None if axis == 0 and not is_off_zero else axis
        if as_flag(normalize, "normalize"):
            if axis is None and is_off_zero:
                warn_caller(_SHIFTED)
            points = normalized(points, half, axis, may_mirror=not is_confirmed or half is False)
            axis = 0.0 if axis is not None and starts_off(points, 0.0) else None
        options: dict[str, Any] = {"nose": nose, "corners": corners, "half": half, "title": title}
        halved: dict[str, Any] = options | {"edge": edge, "axis": axis}
        try:
            profile = Profile(*points.T, **halved)
        except LopsidedError:
            if edge is not None:
                raise InputError(_NO_EDGE_OPTION) from None
        else:
            _warn_of_other_shapes(profile, points, is_confirmed)
            return profile
        return Outline(*points.T, **options)
    except PointError as error:
        raise InputError(f"{shown}: line {lines[error.index]}: {error.fault}") from None
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None


def _warn_of_other_shapes(profile: Profile, points: np.ndarray, is_confirmed: bool) -> None:
    """Warn if a file that reads as a symmetric body may hold something else."""
    part, edge = profile.reading.part, profile.reading.edge
    # A small flat face may be the base of a section that is listed tail first.
    if (is_confirmed and part == "half") or (edge and edge[1] > profile.half_width / 2):
        return
    if profile.nose is None and is_tail_first(points[put_in_order(points).path]):
        warn_caller(TAIL_FIRST)
    elif part == "half" and (camber := camber_of(find_half(points).take(points))):
        warn_caller(
            "the points are mirrored into a symmetric body, but may be a camber line: for a thin "
            f"foil use arc:{camber:.3g} (Arc), or list both sides of a section with thickness. "
            "Pass --half (half=True) to confirm"
        )


def read_listing(path: Path) -> Listing:
    """The points in a file, whatever shape they make."""
    table = _without_counts(_without_reference_point(read_table(read_lines(path), MOST_POINTS)))
    title = table.preamble[0] if table.preamble else ""
    return _listing(table, re.sub(r"^Name[,;\t]\s*", "", title))


def _without_reference_point(table: Table) -> Table:
    """Drop the first row of an AeroDyn file, which is the point that its moments are about."""
    counts = [found[1] for line in table.preamble if (found := _AERODYN.match(line))]
    if not counts:
        return table
    if int(counts[0]) != len(table.values) or len(table.values) < 3:
        raise InputError(
            f"NumCoords is {counts[0]}, which counts the reference point and the outline, but "
            f"{len(table.values)} rows follow"
        )
    return table._replace(values=table.values[1:], lines=table.lines[1:], preamble=[])


def _without_counts(table: Table) -> Table:
    """Drop a first row that counts the points: of each side as Lednicer's does, or of one curve."""
    counts, points = table.values[0, :2], table.values[1:, :2]
    if len(points) > 4 and counts.tolist() == [len(points), 1] and counts[0] > 2 * points.max():
        return table._replace(values=table.values[1:], lines=table.lines[1:])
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


def _listing(table: Table, title: str) -> Listing:
    values, lines = table.values, table.lines
    if not np.all(np.isfinite(values)):
        line = lines[np.argmin(np.isfinite(values).all(axis=1))]
        raise InputError(f"line {line}: number too big")
    x, sides, is_radius = coordinate_columns(table)
    y = sides[0]
    is_marker = (x == y) & np.isin(np.abs(x), _END_MARKERS)
    if len(x) > 4 and is_marker.any() and np.abs(y[~is_marker]).max(initial=0) < _END_MARKERS[0]:
        first = np.argmax(is_marker)
        parts_two = first > 8 and np.sum(~is_marker[first:]) > 8
        fault = f"this is a marker, not a point: delete it{_PARTED if parts_two else ''}"
        raise InputError(f"line {lines[first]}: {fault}")
    x, lines = (np.tile(column, len(sides)) for column in (x, lines))
    return Listing(x, np.concatenate(sides), lines, title, is_radius)
