"""The one way in for tables: rows of text cells, from CSV, TSV or a workbook."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import MAX_BYTES, MAX_NUMBER, decode, number, read_bytes
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats

SEPARATORS = ",;\t|"
MAX_CELLS = 50_000_000
_INVISIBLE = " \t\n\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\ufeff"
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_ROW = re.compile(r"[0-9. ]+")
#: How spreadsheets, R, pandas and routing services write that there is no way.
_INFINITE = ("inf", "+inf", "infinity", "\N{INFINITY}")
NO_VALUE = ("null", "na", "n/a", "#n/a", "<na>", "nan", "none")


@dataclass
class Sheet:
    name: str
    #: The rows that hold anything, each with its number in the file.
    rows: list[tuple[int, list[str]]]
    #: From a workbook, where numbers were numbers and blank cells at a row's end do not exist.
    typed: bool = False
    #: Whether a comma in a cell is known, or else usual, as the decimal mark.
    decimal_comma: bool = False
    #: The file leaves open whether 1,234 or 1.234 is a whole number.
    _doubtful: str = ""

    def drop_trailing_blanks(self) -> None:
        for _, cells in self.rows:
            while not cells[-1]:
                cells.pop()

    def find_decimal_mark(self, cells: Iterable[str]) -> None:
        marked = [cell for cell in cells if "," in cell or "." in cell]
        sure = {max(".,", key=cell.rfind) for cell in marked if not _GROUPED.fullmatch(cell)}
        usual = "," if self.decimal_comma else "."
        if len(sure) == 1:
            self._doubtful = "." if sure == {","} and not self.typed else "," * (sure == {"."})
        elif sure or len({cell[-4] for cell in marked}) > 1 or usual == ".":
            self._doubtful = ","

    def number(self, cell: str, where: str) -> float:
        if self._doubtful and self._doubtful in cell and _GROUPED.fullmatch(cell):
            raise InputError(
                f"{where}: {cell} may be a decimal or a thousand; use one decimal mark throughout, "
                "and no thousands separators"
            )
        return number(
            cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell, where
        )

    def time(self, cell: str, where: str) -> float:
        """An entry of a time matrix: infinite for a closed arc."""
        if cell.lower() in (*_INFINITE, *NO_VALUE):
            return math.inf
        if not cell:
            raise InputError(f"{where}: the cell is blank; write inf if there is no way")
        if (time := self.number(cell, where)) < 0:
            raise InputError(f"{where}: the time {cell} is negative")
        return time

    def plain_amounts(self, cells: list[str]) -> Floats | None:
        """The cells at once if all are ordinary, as in most rows of a large matrix."""
        if self._doubtful != "." and _PLAIN_ROW.fullmatch(" ".join(cells)):
            with suppress(ValueError):
                values = np.array(cells, float)
                return values if values.max() <= MAX_NUMBER else None
        return None


def read_content(path: Path, encoding: str | None = None) -> str | list[Sheet]:
    """A text file's text, or a workbook's sheets."""
    raw = read_bytes(path)
    if raw.startswith(b"PK\x03\x04") and (b"xl/workbook" in raw or ".xls" in path.name.lower()):
        return _read_workbook(raw, path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or encrypted Excel file; save it as plain .xlsx or .csv"
        )
    text = decode(raw, path, encoding)
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def split_text(text: str, separator: str, path: Path, skipped: int = 0) -> Sheet:
    """The cells below the first `skipped` lines."""
    body = io.StringIO(text.split("\n", skipped)[-1])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    rows = []
    try:
        for raw in reader:
            if any(cells := [cell.strip(_INVISIBLE) for cell in raw]):
                rows.append((skipped + reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, row {skipped + reader.line_num}: {error}") from None
    return Sheet(str(path), rows, decimal_comma=separator != ",")


def split_numbers(text: str, path: Path) -> Sheet:
    """The cells of a table that has no header to go by, split as its last row is."""
    last = re.sub(r"\s*([,;|])\s*", r"\1", text.rstrip().rpartition("\n")[2])  # less its padding
    return split_text(text, next((mark for mark in "\t;|," if mark in last), " "), path)


def _read_workbook(raw: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to more than {MAX_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            books = [
                openpyxl.load_workbook(io.BytesIO(raw), True, data_only=v) for v in (True, False)
            ]
            pairs = zip(*(book.worksheets for book in books), strict=True)
            return [_sheet(path, *pair) for pair in pairs if pair[0].sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # whatever the library makes of a damaged file
        raise InputError(f"{path} is no readable .xlsx workbook: {error}") from None


def _sheet(path: Path, values: Any, formulas: Any) -> Sheet:
    name, rows, seen = f"{path}, sheet {values.title}", [], 0
    values.reset_dimensions()  # some programs state them wrongly
    formulas.reset_dimensions()
    for count, (row, written) in enumerate(zip(values, formulas.values, strict=False), 1):
        seen += 1 + len(row)
        if seen > MAX_CELLS:
            raise InputError(f"{name} has more than {MAX_CELLS:,} cells")
        # A formula that no spreadsheet has worked out must not pass for a blank cell.
        if any(cells := [_text(cell, formula) for cell, formula in zip(row, written, strict=True)]):
            rows.append((count, cells))
    return Sheet(name, rows, typed=True)


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        return "" if formula is None or cell.data_type == "str" else str(formula)
    text = cell_text(value)
    whole = type(value) in (int, float) and text.removeprefix("-").isdigit()
    if whole and re.fullmatch("0+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))  # shown with leading zeros
    return text


def cell_text(value: Any) -> str:
    """A Python value as a table would hold it; blank if it is missing."""
    if isinstance(value, np.datetime64 | np.timedelta64):  # in nanoseconds, it would be an int
        value = value.astype(f"{value.dtype.kind}8[us]")
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return ""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(int(value) if whole else value).strip(_INVISIBLE)


def sheet_of_columns(name: str, columns: Mapping[str, Any]) -> Sheet:
    """The header is row 0, so that the others count from 1."""
    for header, cells in columns.items():
        if isinstance(cells, str | Set) or not hasattr(cells, "__len__"):
            raise InputError(f"{name}: the column {header} must be a list of cells")
    if len({len(cells) for cells in columns.values()}) > 1:
        raise InputError(f"{name}: the columns differ in length")
    rows = [list(columns), *([*map(cell_text, row)] for row in zip(*columns.values(), strict=True))]
    return Sheet(
        name, [(number, cells) for number, cells in enumerate(rows) if any(cells)], typed=True
    )
