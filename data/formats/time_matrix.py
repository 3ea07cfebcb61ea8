"""A user's times: row i, column j is the time from i to j.

Ids may stand above the columns and before the rows, in any order. Without them, the order is the
customer table's with the depot first. `inf`, `null` or `NA` closes an arc.
"""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from truckdrone.data.formats.time_lists import columns_of_pairs, read_json_times, read_pairs
from truckdrone.data.sheets import NO_VALUE, Sheet, read_content, split_numbers
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats


def _sheet_of(content: str | list[Sheet], path: Path) -> Sheet:
    if isinstance(content, str):
        return split_numbers(content, path)
    filled = [
        sheet for sheet in content if sum(sum(map(bool, row)) > 1 for _, row in sheet.rows) > 1
    ]
    if len(filled) != 1:
        raise InputError(f"{path} must have one sheet with a matrix, but has {len(filled)}")
    return filled[0]


def _folded(label: str) -> str:
    return unicodedata.normalize("NFC", label).casefold()


def _places(labels: Sequence[str], ids: Sequence[str], where: str) -> list[int]:
    alike = {_folded(site): site for site in ids}
    if len(alike) == len(ids):  # else the spelling tells ids apart
        labels = [alike.get(_folded(text), text) for text in labels]
    place = {label: at for at, label in enumerate(labels)}
    for label in set(labels).difference(ids):
        raise InputError(f"{where}: {label!r} is not an id of the customer table")
    for site in set(ids).difference(labels):
        raise InputError(f"{where}: the id {site!r} is missing")
    if len(labels) > len(ids):
        twice = next(label for at, label in enumerate(labels) if place[label] != at)
        raise InputError(f"{where}: the id {twice!r} occurs more than once")
    return [place[site] for site in ids]


def read_times(path: Path, ids: Sequence[str], encoding: str | None = None) -> Floats:
    content = read_content(path, encoding)
    if (
        isinstance(content, str)
        and content.lstrip().startswith(("{", "["))
        and content.rstrip().endswith(("}", "]"))
    ):
        return read_json_times(content, path, len(ids))
    return times_of_sheet(_sheet_of(content, path), ids)


def times_of_sheet(sheet: Sheet, ids: Sequence[str]) -> Floats:
    sheet.drop_trailing_blanks()
    if pairs := columns_of_pairs(sheet, ids):
        return read_pairs(sheet, *pairs, ids)
    rows, size = sheet.rows, len(ids)
    while len(rows) > size and (
        sum(map(bool, rows[0][1])) < min(size, 2) or rows[0][1][0].startswith("#")
    ):
        rows = rows[1:]  # a title
    margin = min(
        (next(at for at, cell in enumerate(cells) if cell) for _, cells in rows), default=0
    )
    margin *= sheet.typed or len(rows) > size
    rows = [(number, cells[margin:]) for number, cells in rows]
    width = max((len(cells) for _, cells in rows), default=0)
    top = rows[0][1] if rows else []
    labelled = len(rows) > 1 and width > size
    headed = len(rows) > size or (labelled and set(ids) <= set(top) and top[0] not in ids)
    columns = list(range(size))
    if headed:
        names = top[1:] if labelled and len(top) == width else top
        columns, rows = _places(names, ids, f"{sheet.name}, row {rows[0][0]}"), rows[1:]
    if len(rows) != size:
        raise InputError(f"{sheet.name} has {len(rows)} rows of times, but there are {size} sites")
    if labelled and (headed or sum(len(cells) > size for _, cells in rows) > size // 2):
        order = _places([cells[0] for _, cells in rows], ids, f"{sheet.name}, first column")
        rows, columns = (
            [(rows[at][0], rows[at][1][1:]) for at in order],
            columns if headed else order,
        )
    else:
        rows = [rows[at] for at in columns]

    sheet.find_decimal_mark(cell for _, cells in rows for cell in cells)
    times, missing = np.zeros((size, size)), np.zeros((size, size), bool)
    for i, (number, cells) in enumerate(rows):
        if len(cells) != size and (len(cells), columns[i]) != (size - 1, size - 1):
            raise InputError(
                f"{sheet.name}, row {number}: {len(cells)} times, but there are {size} sites"
            )
        cells[columns[i] : columns[i] + 1] = ["0"]  # the diagonal may hold anything
        if (plain := sheet.plain_amounts(cells)) is not None:
            times[i] = plain[columns]
            continue
        for j in range(size):
            cell = cells[columns[j]]
            times[i, j] = sheet.time(cell, f"{sheet.name}, row {number}, column {ids[j]}")
            missing[columns[i], columns[j]] = cell.lower() in NO_VALUE
    below = np.tri(size, k=-1, dtype=bool)
    if size > 2 and (missing[below].all() or missing[below.T].all()):
        raise InputError(
            f"{sheet.name} has times in one triangle only; fill in the other, or write inf for "
            "the arcs that are closed"
        )
    return times
