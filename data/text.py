"""The one way in for text: encodings, line ends, and numbers with the place they came from."""

import codecs
import math
import os
import re
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from truckdrone.data.packing import refuse_foreign, unpacked
from truckdrone.models.errors import InputError

MAX_BYTES = 512 * 2**20
MAX_NESTING = 100
#: Squares and sums of the numbers must stay finite.
MAX_NUMBER = 1e100
_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class GuessedText(str):
    """Text that was taken for Windows-1252, as nothing in a file tells code pages apart."""


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is compressed."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            raw = b"" if too_large else file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if too_large or len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB")
    raw = unpacked(raw, path, MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} unpacks to more than {MAX_BYTES >> 20} MiB")
    return raw


def decode(raw: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain newlines: UTF-8 or UTF-16, or failing those Windows-1252 or `encoding`."""
    refuse_foreign(raw, path)
    marked = [name for mark, name in _MARKS if raw.startswith(mark)]
    zeros = raw[:400:2].count(0), raw[1:400:2].count(0)
    if max(zeros) > len(raw[:400]) // 4 > 2 * min(zeros):  # UTF-16 without a mark
        marked.append("utf-16-be" if zeros[0] > zeros[1] else "utf-16-le")
    for name in marked[:1] or ([encoding] if encoding else ["utf-8", "cp1252"]):
        try:
            text = raw.decode(name)
        except LookupError:
            raise InputError(f"unknown encoding {name!r}") from None
        except UnicodeError as error:
            if name == "utf-8" and isinstance(error, UnicodeDecodeError):
                _refuse_damaged_utf8(raw, error.start, path)
            continue
        if "\0" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            text = text.lstrip("\ufeff").removesuffix("\x1a")
            return GuessedText(text) if name == "cp1252" and not encoding else text
    raise InputError(
        f"{path} is not a text file in {encoding or 'UTF-8, UTF-16 or Windows-1252'}; "
        "save it as UTF-8, or name a table's code page, as in encoding=cp1250"
    )


def _refuse_damaged_utf8(raw: bytes, at: int, path: Path) -> None:
    """Taken for a code page, a UTF-8 file with a stray byte would have all its accents garbled."""
    special = re.findall(r"[^\x00-\x7f]", raw.decode("utf-8", "replace"))
    if 2 * special.count("\N{REPLACEMENT CHARACTER}") < len(special):
        line = raw.count(b"\n", 0, at) + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{raw[at]:02X} does not fit the file's UTF-8; "
            "mend it, or name the encoding"
        )


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_json(path: Path, what: str) -> dict[str, Any]:
    """A JSON object; `what` names the kind of file in an error."""
    return parse_json(read_text(path), path, what)


def parse_json(text: str, path: Path, what: str) -> dict[str, Any]:
    brackets = re.findall(r"[][{}]", re.sub(r'"[^"\\]*(?:\\.[^"\\]*)*"?', "", text))
    if max(accumulate(1 if b in "[{" else -1 for b in brackets), default=0) > MAX_NESTING:
        raise InputError(f"{path} is not {what}: it is nested over {MAX_NESTING} deep")
    try:
        return msgspec.json.decode(text.encode(), type=dict[str, Any])
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InputError(f"{path} is not {what}: {error}") from None


def number(cell: str, where: str) -> float:
    """A finite number; `where` names the cell in the error."""
    plain = cell.strip().replace("\N{MINUS SIGN}", "-")
    value = float(plain) if NUMBER.fullmatch(plain) else math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: expected a finite number, found {cell.strip()[:60]!r}")
    if abs(value) > MAX_NUMBER:
        raise InputError(f"{where}: {plain} is beyond {MAX_NUMBER:g} in size")
    return value


def integer(cell: str, where: str) -> int:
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


class FlaggedSite(NamedTuple):
    id: str
    point: tuple[float, float]
    #: May a drone serve it?
    eligible: bool


def flagged_site(line: str, where: str) -> FlaggedSite:
    """A line `id x y flag`, in which the flag 1 marks a customer for the truck alone."""
    cells = line.split()
    if len(cells) != 4 or cells[3] not in ("0", "1"):
        raise InputError(f"{where}: expected an id, x, y and 0 or 1, found {line!r}")
    return FlaggedSite(cells[0], point(" ".join(cells[1:]), where), cells[3] == "0")
