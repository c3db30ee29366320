"""Cut a line of text into cells, and turn the cells into numbers."""

import csv
import re

import numpy as np

from jhelm.errors import InputError
from jhelm.files.headings import UNIT, unit_of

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
_UNIT_AFTER_NUMBER = re.compile(rf"(?<=[\d.]) ?({UNIT})(?=[\s,;|\"]|$)", re.I)


def quote(text: str) -> str:
    """The start of a line, for a message."""
    return repr(text.strip()[:40])


def without_comment(line: str) -> str:
    """The line with plain signs and spaces, less any comment and the brackets of a pair."""
    if not line.isascii():
        line = line.translate(_PLAIN_FORMS)
    if (comment := _COMMENT.search(line)) and not re.match(r"#[A-Z/0]+[!?A]", line):
        line = line[: comment.start()]
    if pair := re.fullmatch(r"\s*[(\[]([^()\[\]]*)[)\]],?\s*", line):
        line = pair[1]
    return line.rstrip()


def without_units(content: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Numbered lines less the unit after each number, where most have one, as CAD writes them."""
    sample = content[:: 1 + len(content) // 200]
    if 2 * sum(len(_UNIT_AFTER_NUMBER.findall(text)) > 1 for _, text in sample) <= len(sample):
        return content
    first_lines: dict[str | None, int] = {}
    for number, text in content:
        units = _UNIT_AFTER_NUMBER.findall(text)
        for unit in set(units) if len(units) > 1 else ():
            first_lines.setdefault(unit_of(unit), number)
    if len(first_lines) > 1:
        (one, _), (other, line), *_ = first_lines.items()
        raise InputError(f"line {line}: the points are in {one} and in {other}: use one unit")
    return [(number, _UNIT_AFTER_NUMBER.sub("", text)) for number, text in content]


def split(text: str, delimiter: str | None) -> list[str]:
    """The cells of a line. A delimiter of None stands for spaces."""
    if delimiter is None:
        return _RUN_TOGETHER.sub(" ", text).replace('"', " ").split()
    if '"' in text and len(text) < csv.field_size_limit():
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = text.split(delimiter)
    return [field.strip(" \t'") for field in fields]


def numeric(fields: list[str]) -> tuple[int, ...]:
    """Which fields are numbers."""
    return tuple([k for k, field in enumerate(fields) if _NUMBER.fullmatch(field)])


def convert(cells: list[str], lines: np.ndarray, delimiter: str | None) -> np.ndarray:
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
