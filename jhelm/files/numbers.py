"""Find the table of numbers in lines of text: its delimiter, decimal mark, header and title.

Of the lines around it, titles, labels and footnotes are passed over, and spoilt rows are refused.
"""

import collections
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jhelm.errors import InputError
from jhelm.files.cells import convert, numeric, quote, split, without_comment, without_units
from jhelm.files.headings import UNIT, is_prose, name_both_axes, quantity_of, unit_of

_DELIMITERS = (";", "\t", "|", ",", None)
_SAMPLE = 200
_LONGEST_HEADER = 2000
_SPOILT_NUMBER = re.compile(
    r"[-+(]?\d*[.,]\d.*|[-+.,\dOolI]*|[-+]?(?:nan|inf\w*)|n/?a|#.*|\?+", re.I
)
_SIDE_LABEL = re.compile(r"\D*(?:upper|lower|top|bottom|surface|side)\D*", re.I)
_POINT_LABEL = re.compile(
    r"(?:nose|tip|apex|tail|[lt]\.?e\.?|(?:\w+ing )?edge|start|origin|p(?:oint|t)?\d*):?", re.I
)
_CONSTRUCTION_LINE = re.compile(r"\W*(?:camber|chord|mean)(?: camber)?[ _-]?line\W*", re.I)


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


def without_construction_lines(lines: list[str]) -> list[str]:
    """The lines, with blanks for a camber or chord line that is listed after the outline.

    Such a block runs from its title to the end of the first run of points below it.
    """
    kept, after_points, skipping, was_point = [], False, False, False
    for line in lines:
        is_point = bool(re.match(r"[\s\"(]*[-+]?[.,]?\d", line))
        if after_points and len(line) < 40 and _CONSTRUCTION_LINE.fullmatch(line):
            skipping = True
        elif was_point and not is_point:
            skipping = False
        after_points, was_point = after_points or is_point, is_point
        kept.append("" if skipping else line)
    return kept


def refuse_spoilt_rows(
    others: list[tuple[int, str]],
    delimiter: str | None,
    rows: list[int],
    header: list[str],
    values: np.ndarray,
) -> None:
    """Pass over the numbered lines that are not `rows` only if none may have been meant as one."""
    width = values.shape[1]
    is_loop = len(values) > 8 and np.all(np.abs(values[-1] - values[0]) <= 0.02 * np.ptp(values))
    for number, text in others:
        if not _is_harmless(text, delimiter, number, rows, header, width):
            is_title = rows[0] < number < rows[-1] and re.match(r"\W*[^\W\d]{4}", text)
            raise InputError(
                f"line {number}: expected {width} numbers, as on line {rows[0]}, got {quote(text)}"
                + (". A file may hold only one outline, not several elements" if is_title else "")
            )
        # Once the points have come full circle none can be missing, so prose ends the table.
        if is_loop and number > rows[-1]:
            return


def _is_harmless(
    text: str, delimiter: str | None, number: int, rows: list[int], header: list[str], width: int
) -> bool:
    """Whether a line that is not a row is a title, a label or a footnote, not a spoilt row."""
    if rows[0] < number < rows[-1]:
        return [text.strip()] == header or bool(_SIDE_LABEL.fullmatch(text))
    fields = [field for field in split(text, delimiter) if field]
    if number < rows[0]:
        # A count of the points or a section's number, or the four bounds of an MSES domain.
        is_count = len(fields) == 1 and re.fullmatch(r"\d\d+\.?|[2-9]\.?", fields[0])
        is_box = len(numeric(fields)) >= 4 and fields[0] != fields[1] and fields[2] != fields[3]
        if is_count or (width == 2 and is_box and delimiter != ","):
            return True
        if counts_from_zero(split(text, delimiter)) or counts_the_rows(fields, len(rows)):
            return True
    elif width == 5 and re.fullmatch(r"\d+ 0", " ".join(fields)):
        return True  # among rows of group, point, x, y and z, the point 0 closes its group
    if _is_labelled_row(fields, width, below=number > rows[-1]):
        return False
    if re.match(r"[^\W\d].*[:=]", fields[0] if fields else ""):
        return True  # a named value, such as "Moment(cm0): 0"
    if len(fields) == width and all(re.search(r"\d[.,]\d", field) for field in fields):
        return False
    if len(fields) == width and delimiter and numeric(fields) and re.search(r"\d", fields[0]):
        return False
    words = re.split(r"[\s;|]+|,(?!\d)", " ".join(fields))
    starts_as_row = re.match(r"[-+]?\d*[.,]\d+(?:[eEdD][-+]?\d+)?(?:\s|$)", " ".join(fields))
    if len(fields) <= width and (starts_as_row or (number > rows[-1] and numeric(fields[:1]))):
        return False
    return not (re.search(r"\d|nan", text.lower()) and all(map(_SPOILT_NUMBER.fullmatch, words)))


def counts_from_zero(fields: list[str]) -> bool:
    """Whether this is pandas' header for an index and columns without names."""
    return len(fields) > 2 and fields == ["", *map(str, range(len(fields) - 1))]


def counts_the_rows(fields: list[str], rows: int) -> bool:
    """Whether these whole numbers give the size of a grid, or of each side, with so many points."""
    counts = [int(field) for field in fields if re.fullmatch(r"[1-9]\d{0,8}", field)]
    return 1 < len(counts) == len(fields) and rows in (math.prod(counts), sum(counts))


def _is_labelled_row(fields: list[str], width: int, below: bool) -> bool:
    """Whether this is a point with a word or two. A title may look so, as "FX 63 137" does."""
    label, point = fields[:-width], fields[-width:]
    if label and len(numeric(point)) == width:
        return len(label) <= 2 if below else bool(_POINT_LABEL.fullmatch(" ".join(label)))
    starts_with_two = len(fields) > 1 and numeric(fields[:1]) and re.match(r"[-+.]*\d", fields[1])
    return bool(starts_with_two and (below or re.search(r"[.,]", fields[0])))
