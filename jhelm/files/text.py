"""Read a text file that a person, Windows or a spreadsheet may have saved."""

import codecs
import re
from pathlib import Path

from jhelm.errors import InputError

MOST_BYTES = 100_000_000

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPORT = "export the points of its outline as CSV or text, with x and y on each line"
_CONTAINERS = {
    b"PK\x03\x04": "a workbook or a zip archive: save the points as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook: save the points as CSV",
    b"\x1f\x8b": "compressed: unpack it first",
    b"%PDF-": f"a PDF document: {_EXPORT}",
    b"AC10": f"a DWG drawing: {_EXPORT}",
    b"AutoCAD Binary DXF": f"a DXF drawing: {_EXPORT}",
}
# Drawings hold numbers too, but with curves, layers and transforms that bare points would lose.
_DRAWINGS = {
    r"<svg[\s>]": "an SVG drawing",
    r"\A\s*<[?!a-z][^>]*>[\s\S]*</": "an XML or HTML document",
    r"^\s*0\s*[\r\n]\s*SECTION\s*$": "a DXF drawing",
    r"\A\s*ISO-10303-21;": "a STEP model",
    r"\A.{72}S[ 0]{6}1\s*$": "an IGES model",
    r"^\s*facet normal\s": "an STL mesh",
    r"^v(?: +[-+.\de]+){3}\s*[\r\n]v ": "an OBJ mesh",
    r"\A%!PS": "a PostScript drawing",
}


def read_lines(path: Path) -> list[str]:
    """The file's lines, whatever its encoding and line ends. Errors do not name the file."""
    try:
        if path.is_dir():
            raise InputError("this is a directory, not a file")
        size = path.stat().st_size
        too_big = size > MOST_BYTES
        with path.open("rb") as file:
            # A pipe tells no size, so only the limit bounds it.
            data = b"" if too_big else file.read(-1 if size and path.is_file() else MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_big or len(data) > MOST_BYTES:
        raise InputError(f"the file is too big: the limit is {MOST_BYTES // 10**6} MB")
    text = _decode(data).rstrip("\x1a\0")
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x1a]", text[:4096])) > 16:
        raise InputError("this is a binary file, not a list of coordinates")
    text = text.replace("\ufeff", "")
    for pattern, kind in _DRAWINGS.items():
        if re.search(pattern, text[:20_000], re.MULTILINE | re.IGNORECASE):
            raise InputError(f"the file is {kind}: {_EXPORT}")
    return re.split(r"\r*\n|\r", text)


def _decode(data: bytes) -> str:
    for start, kind in _CONTAINERS.items():
        if data.startswith(start):
            raise InputError(f"the file is {kind}")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        # Without a mark, UTF-16 shows by the zero half of each digit.
        if encoding is None and head[offset::2].count(0) > len(head) / 4:
            encoding = name
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"the file is binary, or is {encoding.upper()} cut short") from None
    # Digits are the same in every code page, so a wrong guess can only garble the title.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
