"""Find the table of numbers in lines of text: its delimiter, decimal mark, header and title."""

import collections
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jhelm.errors import InputError
from jhelm.files.cells import convert, numeric, quote, split, without_comment, without_units
from jhelm.files.headings import UNIT, is_prose, name_both_axes, quantity_of, unit_of
from jhelm.files.remarks import counts_from_zero, refuse_spoilt_rows, without_construction_lines

_DELIMITERS = (";", "\t", "|", ",", None)
_SAMPLE = 200
_LONGEST_HEADER = 2000


class Table(NamedTuple):
    """`values` (n, k) come from the lines `lines` (n,), counted from 1.

    `names` (k,) are the columns' headings, or empty. `preamble` is the other text above the table.
    """

    values: np.ndarray
    lines: np.ndarray
    names: list[str]
    preamble: list[str]


def read_table(lines: list[str], most_rows: int) -> Table:
    """The one table in these lines. No line that may have been meant as a row is passed over."""
    lines = without_construction_lines(lines)
    content = [(n, text) for n, line in enumerate(lines, 1) if (text := without_comment(line))]
    if len(content) > most_rows + _SAMPLE:
        raise InputError(f"too many points: the limit is {most_rows:,}, got {len(content):,} lines")
    content = without_units(content)
    sample = [text for _, text in content[:: 1 + len(content) // _SAMPLE]]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _score(sample, delimiter))
    layouts = [numeric(split(text, delimiter)) for text in reversed(sample)]
    counts = collections.Counter(layout for layout in layouts if len(layout) > 1)
    if not counts:
        found = f": line {content[-1][0]} is {quote(content[-1][1])}" if content else ""
        raise InputError(f"no line holds a point, as two numbers x and y{found}")
    layout = counts.most_common(1)[0][0]

    cells: list[str] = []
    numbers: list[int] = []
    others = []
    for number, text in content:
        fields = split(text, delimiter)
        if numeric(fields) == layout:
            cells.extend(fields[column] for column in layout)
            numbers.append(number)
        elif any(fields):
            others.append((number, text))
    above = [line.strip() for line in lines[: numbers[0] - 1]]
    above = [line for line in above if line.strip(',;"| \t') and not re.match('"?sep=', line)]
    place, names = _find_header(above, delimiter, layout)
    header = above[place : place + 1]
    if header:
        names = _with_units(names, above[place + 1 :], delimiter, layout)
    rows = np.array(numbers)
    values = convert(cells, np.repeat(rows, len(layout)), delimiter).reshape(len(rows), -1)
    refuse_spoilt_rows(others, delimiter, numbers, header, values)
    if not above and _numbers_the_columns(cells, values, numbers[0]):
        values, rows = values[1:], rows[1:]
    above = [line for line in above[:place] if not counts_from_zero(split(line, delimiter))]
    preamble = [_uncomment(line).strip(',;"| \t') for line in above]
    return Table(values, rows, names, [line for line in preamble if re.search(r"\w", line)])


def _uncomment(line: str) -> str:
    return re.sub(r"^(?:[#!%*]|//)+", "", line)


def _score(sample: list[str], delimiter: str | None) -> int:
    """Most for the delimiter that cuts lines into the same numbers and leaves no digit over."""
    layouts: collections.Counter = collections.Counter()
    for text in sample:
        fields = split(text, delimiter)
        layout = numeric(fields)
        if len(layout) > 1:
            with_digits = sum(bool(re.search(r"\d", field)) for field in fields)
            layouts[layout] += 2 if with_digits == len(layout) else 1
    return max(layouts.values(), default=0)


def _find_header(
    above: list[str], delimiter: str | None, layout: tuple[int, ...]
) -> tuple[int, list[str]]:
    """The place and the names of the last line that can be a header; with no names if none can.

    One that names both axes beats one that names other quantities, or only remarks on the axes.
    """
    best, rank = (len(above), list[str]()), 0
    for place in range(max(len(above) - _SAMPLE, 0), len(above)):
        for names in _readings(above[place], delimiter, layout):
            if name_both_axes(names) or all(map(quantity_of, names)):
                merit = 1 + (name_both_axes(names) and not any(map(is_prose, names)))
                if merit >= rank:
                    best, rank = (place, names), merit
                break
    return best


def _readings(line: str, delimiter: str | None, layout: tuple[int, ...]) -> Iterator[list[str]]:
    """Each way to cut a line into names for the numbers. It need not be cut as the rows are."""
    line = _uncomment(line).strip(" ")[:_LONGEST_HEADER]
    fields = _header_fields(line, delimiter)
    fields = [""] * (layout[-1] + 1 - len(fields) == 1) + fields
    if layout[-1] < len(fields) and (delimiter or len(fields) <= layout[-1] + 2):
        yield [fields[column] for column in layout]
    # After a lead such as Tecplot's "VARIABLES =", too.
    for text in (line, re.sub(r"^[\w ]{3,}[:=]", "", line)):
        for other in _DELIMITERS:
            fields = [field for field in _header_fields(text.strip(), other) if field]
            if len(fields) == len(layout):
                yield fields
            elif len(fields) == layout[-1] + 1:
                yield [fields[column] for column in layout]


def _header_fields(line: str, delimiter: str | None) -> list[str]:
    """Where spaces part the names, each keeps its unit."""
    if delimiter is not None:
        return split(line, delimiter)
    line = re.sub(rf"(?<=\S)\s+(?:in\s+)?({UNIT})(?!\w)", r"(\1)", line, flags=re.I)
    line = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda found: re.sub(r"[\s,]", "_", found[0]), line)
    return split(re.sub(r"(?<=\S)\s+(?=[(\[])", "", line).replace(",", " "), None)


def _with_units(
    names: list[str], below: list[str], delimiter: str | None, layout: tuple[int, ...]
) -> list[str]:
    """The headings, each with what stands under it, as in a row of units."""
    for line in below:
        for units in _readings(line, delimiter, layout):
            if any(map(unit_of, units)):
                return [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]
    return names


def _numbers_the_columns(cells: list[str], values: np.ndarray, line: int) -> bool:
    """Whether a first row of 0, 1, … is the header that pandas gives to columns without names."""
    width = values.shape[1]
    if len(values) < 3 or cells[:width] != list(map(str, range(width))):
        return False
    written_alike = all(
        any(cell.lstrip("+-").isdigit() for cell in cells[width + column :: width])
        for column in range(width)
    )
    first, second = np.hypot(*np.diff(values[:3, :2], axis=0).T)
    leads_on = 0 < first <= 2 * second
    if not written_alike and not leads_on:
        return True
    has_mirror_image = np.all(values[1:, :2] == [0, -1], axis=1).any()
    if written_alike and (has_mirror_image or (leads_on and len(values) > 8)):
        return False
    raise InputError(
        f"line {line}: this may be the point (0, 1) or the numbers of the columns: write it as "
        "0.0 and 1.0, or replace it with a header that names x and y"
    )
