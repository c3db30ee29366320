"""Find the table of numbers in lines of text: its delimiter, decimal mark, header and title."""

import collections
import csv
import re
from typing import NamedTuple

import numpy as np

from jhelm.errors import InputError

_DELIMITERS = (";", "\t", "|", ",", None)
_SAMPLE = 200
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
    header = [line for line in above[-3:] if _headings(line, delimiter, layout)][-1:]
    names = _headings(header[0], delimiter, layout) if header else []
    if header:
        names = _with_units(names, above[above.index(header[0]) + 1 :], delimiter, layout)
    for number, text in others:
        if not _is_harmless(text, delimiter, number, numbers, header, len(layout)):
            raise InputError(
                f"line {number}: expected {len(layout)} numbers, as on line {numbers[0]}, "
                f"got {_quote(text)}"
            )
    rows = np.array(numbers)
    values = _convert(cells, np.repeat(rows, len(layout)), delimiter).reshape(len(rows), -1)
    above = above[: above.index(header[0])] if header else above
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


def _headings(line: str, delimiter: str | None, layout: tuple[int, ...]) -> list[str]:
    """The names over the numbers, if this line is a header: one that names x, and y or z."""
    line = _uncomment(line).strip(" ")
    fields = _split(line if delimiter else re.sub(r"\s+(?=[(\[])|,", "", line), delimiter)
    fields = [""] * (layout[-1] + 1 - len(fields) == 1) + fields
    names = [fields[column] for column in layout if column < len(fields)]
    axes = set(map(axis_named, names))
    fits = len(names) == len(layout) and (delimiter or len(fields) <= layout[-1] + 2)
    return names if fits and "x" in axes and axes & {"y", "z"} else []


def _with_units(
    names: list[str], below: list[str], delimiter: str | None, layout: tuple[int, ...]
) -> list[str]:
    """The headings, each with what stands under it, as in a row of units."""
    for line in below:
        fields = _split(_uncomment(line).strip(" "), delimiter)
        if len(fields) > layout[-1]:
            names = [f"{name} ({fields[k]})" for name, k in zip(names, layout, strict=True)]
    return names


def axis_named(name: str) -> str | None:
    """The axis that a heading such as "x", "Y/c", "pos_x" or "z (mm)" stands for."""
    found = re.search(r"(?<![a-z])([xyz])(?:c|coord\w*|pos\w*)?(?![a-z])", name.lower())
    return found[1] if found else None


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
        if is_count or (width == 2 and len(_numeric(fields)) >= 4 and delimiter != ","):
            return True
    if len(fields) == width and all(re.search(r"\d[.,]\d", field) for field in fields):
        return False
    if len(fields) == width and delimiter and _numeric(fields) and re.search(r"\d", fields[0]):
        return False
    words = re.split(r"[\s;|]+|,(?!\d)", " ".join(fields))
    starts_as_row = re.match(r"[-+]?\d*[.,]\d+(?:[eEdD][-+]?\d+)?(?:\s|$)", " ".join(fields))
    if len(fields) <= width and (starts_as_row or (number > rows[-1] and _numeric(fields[:1]))):
        return False
    return not (re.search(r"\d|nan", text.lower()) and all(map(_SPOILT_NUMBER.fullmatch, words)))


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
