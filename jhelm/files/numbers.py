"""Find the table of numbers in lines of text: its delimiter, decimal mark, header and title."""

import collections
import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jhelm.errors import InputError
from jhelm.files.headings import UNIT, is_prose, name_both_axes, quantity_of, unit_of

_DELIMITERS = (";", "\t", "|", ",", None)
_SAMPLE = 200
_LONGEST_HEADER = 2000
_COMMENT = re.compile(r"""^\s*"?(?:[#!%*]|//)+|(?<![,;\t"])(?:#|!|//)|\s%|\t[#!] """)
_PLAIN_FORMS = str.maketrans(
    {chr(code + 0xFEE0): chr(code) for code in range(33, 127)}
    | dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | {"\u200b": "", "’": "'"}
)
_NUMBER = re.compile(
    r"[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+|[1-9]\d{0,2}(?:[.,' ]\d{3})+(?:[.,]\d+)?)"
    r"(?:[eEdD][-+]?\d+)?"
)
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Fixed-width Fortran output leaves no space before a minus sign.
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.\d)")
_SPOILT_NUMBER = re.compile(
    r"[-+(]?\d*[.,]\d.*|[-+.,\dOolI]*|[-+]?(?:nan|inf\w*)|n/?a|#.*|\?+", re.I
)
_SIDE_LABEL = re.compile(r"\D*(?:upper|lower|top|bottom|surface|side)\D*", re.I)
_POINT_LABEL = re.compile(
    r"(?:nose|tip|apex|tail|[lt]\.?e\.?|(?:\w+ing )?edge|start|origin|p(?:oint|t)?\d*):?",
    re.I,
)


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
    content = [(n, text) for n, line in enumerate(lines, 1) if (text := _without_comment(line))]
    if len(content) > most_rows + _SAMPLE:
        raise InputError(f"too many points: the limit is {most_rows:,}, got {len(content):,} lines")
    sample = [text for _, text in content[:: 1 + len(content) // _SAMPLE]]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _score(sample, delimiter))
    layouts = [_numeric(_split(text, delimiter)) for text in reversed(sample)]
    counts = collections.Counter(layout for layout in layouts if len(layout) > 1)
    if not counts:
        found = f": line {content[-1][0]} is {_quote(content[-1][1])}" if content else ""
        raise InputError(f"no line holds a point, as two numbers x and y{found}")
    layout = counts.most_common(1)[0][0]

    cells: list[str] = []
    numbers: list[int] = []
    others = []
    for number, text in content:
        fields = _split(text, delimiter)
        if _numeric(fields) == layout:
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
    for number, text in others:
        if not _is_harmless(text, delimiter, number, numbers, header, len(layout)):
            raise InputError(
                f"line {number}: expected {len(layout)} numbers, as on line {numbers[0]}, "
                f"got {_quote(text)}"
            )
    rows = np.array(numbers)
    values = _convert(cells, np.repeat(rows, len(layout)), delimiter).reshape(len(rows), -1)
    if not above and _numbers_the_columns(cells, values, numbers[0]):
        values, rows = values[1:], rows[1:]
    above = [line for line in above[:place] if not _counts_from_zero(_split(line, delimiter))]
    preamble = [_uncomment(line).strip(',;"| \t') for line in above]
    return Table(values, rows, names, [line for line in preamble if re.search(r"\w", line)])


def _quote(text: str) -> str:
    return repr(text.strip()[:40])


def _uncomment(line: str) -> str:
    return re.sub(r"^(?:[#!%*]|//)+", "", line)


def _without_comment(line: str) -> str:
    """The line with plain signs and spaces, less any comment and the brackets of a pair."""
    if not line.isascii():
        line = line.translate(_PLAIN_FORMS)
    if (comment := _COMMENT.search(line)) and not re.match(r"#[A-Z/0]+[!?A]", line):
        line = line[: comment.start()]
    if pair := re.fullmatch(r"\s*[(\[]([^()\[\]]*)[)\]],?\s*", line):
        line = pair[1]
    return line.rstrip()


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return _RUN_TOGETHER.sub(" ", text).replace('"', " ").split()
    if '"' in text and len(text) < csv.field_size_limit():
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = text.split(delimiter)
    return [field.strip(" \t'") for field in fields]


def _numeric(fields: list[str]) -> tuple[int, ...]:
    """Which fields are numbers."""
    return tuple([k for k, field in enumerate(fields) if _NUMBER.fullmatch(field)])


def _score(sample: list[str], delimiter: str | None) -> int:
    """Most for the delimiter that cuts lines into the same numbers and leaves no digit over."""
    layouts: collections.Counter = collections.Counter()
    for text in sample:
        fields = _split(text, delimiter)
        layout = _numeric(fields)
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
        return _split(line, delimiter)
    line = re.sub(rf"(?<=\S)\s+(?:in\s+)?({UNIT})(?!\w)", r"(\1)", line, flags=re.I)
    line = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda found: re.sub(r"[\s,]", "_", found[0]), line)
    return _split(re.sub(r"(?<=\S)\s+(?=[(\[])", "", line).replace(",", " "), None)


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


def _is_harmless(
    text: str, delimiter: str | None, number: int, rows: list[int], header: list[str], width: int
) -> bool:
    """Whether a line that is not a row is a title, a label or a footnote, not a spoilt row."""
    if rows[0] < number < rows[-1]:
        return [text.strip()] == header or bool(_SIDE_LABEL.fullmatch(text))
    fields = [field for field in _split(text, delimiter) if field]
    if number < rows[0]:
        # A count of the points or a section's number, or the four bounds of an MSES domain.
        is_count = len(fields) == 1 and re.fullmatch(r"\d\d+\.?|[2-9]\.?", fields[0])
        is_box = len(_numeric(fields)) >= 4 and fields[0] != fields[1] and fields[2] != fields[3]
        if is_count or (width == 2 and is_box and delimiter != ","):
            return True
        if _counts_from_zero(_split(text, delimiter)):
            return True
    if _is_labelled_row(fields, width, below=number > rows[-1]):
        return False
    if len(fields) == width and all(re.search(r"\d[.,]\d", field) for field in fields):
        return False
    if len(fields) == width and delimiter and _numeric(fields) and re.search(r"\d", fields[0]):
        return False
    words = re.split(r"[\s;|]+|,(?!\d)", " ".join(fields))
    starts_as_row = re.match(r"[-+]?\d*[.,]\d+(?:[eEdD][-+]?\d+)?(?:\s|$)", " ".join(fields))
    if len(fields) <= width and (starts_as_row or (number > rows[-1] and _numeric(fields[:1]))):
        return False
    return not (re.search(r"\d|nan", text.lower()) and all(map(_SPOILT_NUMBER.fullmatch, words)))


def _counts_from_zero(fields: list[str]) -> bool:
    """Whether this is pandas' header for an index and columns without names."""
    return len(fields) > 2 and fields == ["", *map(str, range(len(fields) - 1))]


def _is_labelled_row(fields: list[str], width: int, below: bool) -> bool:
    """Whether this is a point with a word or two. A title may look so, as "FX 63 137" does."""
    label, point = fields[:-width], fields[-width:]
    if label and len(_numeric(point)) == width:
        return len(label) <= 2 if below else bool(_POINT_LABEL.fullmatch(" ".join(label)))
    starts_with_two = len(fields) > 1 and _numeric(fields[:1]) and re.match(r"[-+.]*\d", fields[1])
    return bool(starts_with_two and (below or re.search(r"[.,]", fields[0])))


def _convert(cells: list[str], lines: np.ndarray, delimiter: str | None) -> np.ndarray:
    """The cells' values, with one decimal mark for the whole file."""
    mark = _decimal_mark(cells, lines, delimiter)
    grouping = {".": ",", ",": "."}[mark] + "' "
    plain = str.maketrans({mark: ".", "d": "e", "D": "e"} | dict.fromkeys(grouping, ""))
    return np.array([float(cell.translate(plain)) for cell in cells])


def _decimal_mark(cells: list[str], lines: np.ndarray, delimiter: str | None) -> str:
    """A point or a comma, going by the cells that can be read only one way."""
    sure: dict[str, int] = {}
    unsure: dict[str, int] = {}
    for k, cell in enumerate(cells):
        mark = "." if cell.rfind(".") > cell.rfind(",") else ","
        if mark not in cell or (mark in sure and cell.count(mark) == 1):
            continue
        if cell.count(mark) > 1:
            sure.setdefault({".": ",", ",": "."}[mark], k)
        else:
            (unsure if _MAY_BE_GROUPED.fullmatch(cell) else sure).setdefault(mark, k)
    if len(sure) == 2 or (not sure and len(unsure) == 2):
        first, second = sorted((sure or unsure).values())
        raise InputError(
            f"line {lines[second]}: {cells[second]!r:.40} and {cells[first]!r:.40} on line "
            f"{lines[first]} have different decimal marks: use one throughout"
        )
    if sure:
        return next(iter(sure))
    if not unsure:
        return "."
    mark, k = next(iter(unsure.items()))
    has_whole_numbers = any(mark not in cell and len(cell.lstrip("+-")) > 1 for cell in cells)
    if has_whole_numbers and (mark == "," or delimiter == ";"):
        raise InputError(
            f"line {lines[k]}: {cells[k]!r} may have a decimal mark or a thousands separator: "
            "save the file without thousands separators, or with more decimals"
        )
    return mark
