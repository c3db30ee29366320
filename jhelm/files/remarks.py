"""The lines around a table: which are titles, labels and footnotes, and which are spoilt rows."""

import math
import re

import numpy as np

from jhelm.errors import InputError
from jhelm.files.cells import numeric, quote, split

_SPOILT_NUMBER = re.compile(
    r"[-+(]?\d*[.,]\d.*|[-+.,\dOolI]*|[-+]?(?:nan|inf\w*)|n/?a|#.*|\?+", re.I
)
_SIDE_LABEL = re.compile(r"\D*(?:upper|lower|top|bottom|surface|side)\D*", re.I)
_POINT_LABEL = re.compile(
    r"(?:nose|tip|apex|tail|[lt]\.?e\.?|(?:\w+ing )?edge|start|origin|p(?:oint|t)?\d*):?", re.I
)
_CONSTRUCTION_LINE = re.compile(r"\W*(?:camber|chord|mean)(?: camber)?[ _-]?line\W*", re.I)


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
