"""The one way in for text: encodings, line ends, and numbers with the place they came from."""

import codecs
import math
import re
from pathlib import Path

from truckdrone.models.errors import InputError

MAX_BYTES = 512 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def read_text(path: Path) -> str:
    """A file's text with plain newlines: UTF-8 or UTF-16, or failing those Windows-1252."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB")
    marked = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    for encoding in marked[:1] or ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not a text file in UTF-8, UTF-16 or Windows-1252")


def number(cell: str, where: str) -> float:
    """A finite number; `where` names the cell in the error."""
    value = float(cell) if NUMBER.fullmatch(cell.strip()) else math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: expected a finite number, found {cell.strip()!r}")
    return value


def whole_number(cell: str, where: str) -> int:
    value = number(cell, where)
    if value < 0 or not value.is_integer():
        raise InputError(f"{where}: expected a whole number, 0 or more, found {cell.strip()!r}")
    return int(value)


def numbered_lines(text: str, path: Path) -> list[tuple[str, str]]:
    """The lines that hold anything, each with its place for error messages."""
    lines = enumerate(text.split("\n"), 1)
    return [(f"{path}, line {count}", line.strip()) for count, line in lines if line.strip()]


def point(line: str, where: str) -> tuple[float, float]:
    """The two numbers with which a line starts."""
    cells = line.split()
    if len(cells) < 2:
        raise InputError(f"{where}: expected x and y, found {line!r}")
    return number(cells[0], where), number(cells[1], where)
