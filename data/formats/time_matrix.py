"""A user's times: row i, column j is the time from i to j.

Ids may stand above the columns and before the rows, in any order. Without them, the order is the
customer table's with the depot first. `inf`, `null` or `NA` closes an arc.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from truckdrone.data.formats import replies
from truckdrone.data.formats.reply_order import stated_order
from truckdrone.data.formats.time_lists import Pairs, columns_of_pairs, read_pairs
from truckdrone.data.sheets import NO_VALUE, Sheet, cell_text, read_content, split_numbers
from truckdrone.data.text import parse_json
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.sites import Sites


class Times(NamedTuple):
    #: In the order of the sites.
    matrix: Floats
    #: What reading had to assume.
    notes: list[str]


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


def read_times(path: Path, sites: Sites, encoding: str | None = None) -> Times:
    content = read_content(path, encoding)
    if (
        isinstance(content, str)
        and content.lstrip().startswith(("{", "["))
        and content.rstrip().endswith(("}", "]"))
    ):
        document = parse_json(f'{{"whole": {content}}}', path, "JSON")["whole"]
        return times_of_document(document, sites, str(path))
    return times_of_sheet(_sheet_of(content, path), sites)


def without_ids(sites: Sites, name: str) -> list[str]:
    """A note if the order of times without ids is in doubt."""
    note = (
        f"{name} has no ids, and the depot {sites.ids[0]!r} is not the table's first row; its "
        "first row and column were taken for the depot's. If they follow the table, add the ids"
    )
    return [note] * bool(sites.depot_row)


def times_of_document(document: Any, sites: Sites, name: str) -> Times:
    """A routing service's reply, a list of rows, or a dict of dicts by id."""
    if isinstance(document, Mapping) and _is_keyed_by_id(document, sites.ids):
        return _times_by_id(document, sites, name)
    times = replies.times_in(document, len(sites.ids), name)
    rows, columns, notes = stated_order(sites, document, name)
    as_given = np.arange(len(times))
    times = times[np.ix_(*(as_given if own is None else own for own in (rows, columns)))]
    np.fill_diagonal(times, 0.0)
    if rows is None:
        return Times(times, notes + without_ids(sites, name))
    moved = not np.array_equal(rows, as_given)
    return Times(times, notes + [f"{name} was read in the order that it states itself"] * moved)


def _is_keyed_by_id(document: Mapping[Any, Any], ids: Sequence[str]) -> bool:
    nested = bool(document) and all(isinstance(row, Mapping) for row in document.values())
    return nested and not (replies.KEYS & document.keys()).difference(ids)


def _times_by_id(document: Mapping[Any, Any], sites: Sites, name: str) -> Times:
    rows = [
        [cell_text(origin), cell_text(site), cell_text(time) or "inf"]
        for origin, own in document.items()
        for site, time in own.items()
    ]
    sheet = Sheet(name, list(enumerate(rows, 1)), typed=True)
    times = read_pairs(sheet, Pairs(0, [0, 1, 2], []), sites.ids)
    note = f"in {name}, the outer key was taken for the site where a trip begins"
    return Times(times, [note] * (not np.array_equal(times, times.T)))


def times_of_sheet(sheet: Sheet, sites: Sites) -> Times:
    ids = sites.ids
    sheet.drop_trailing_blanks()
    if pairs := columns_of_pairs(sheet, ids):
        notes = [f"in {sheet.name}, {note}" for note in pairs.notes]
        return Times(read_pairs(sheet, pairs, ids), notes)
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
    labelled &= headed or sum(len(cells) > size for _, cells in rows) > size // 2
    if labelled:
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
    return Times(times, [] if headed or labelled else without_ids(sites, sheet.name))
