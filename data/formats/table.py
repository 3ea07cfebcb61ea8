"""The customer table: `id,x,y` or `id,lat,lon`, and optional columns.

Lines of the form `# set name=value` above the header give parameters.
"""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from truckdrone.data.formats import wkt
from truckdrone.data.sheets import NO_VALUE, SEPARATORS, Sheet, split_text
from truckdrone.models.columns import AMOUNTS, REPEATED, column_key, without_unit
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Projection, frozen
from truckdrone.models.parameters import YES_NO
from truckdrone.models.sites import Sites, numbered

ROLES = ("depot", "customer", "stop", "destination")
_KNOWN = ("id", "x", "y", "lat", "lon", "drone", "truck", "role", "type", "set", *AMOUNTS)
#: The first that a table has is used, and only if it has no column of the name itself.
_SYNONYMS = {
    "id": ("name", "customer_id", "site_id", "node_id", "customer", "site", "node", "label"),
    "x": ("x_coord", "xcoord", "x_coordinate", "easting"),
    "y": ("y_coord", "ycoord", "y_coordinate", "northing"),
    "lat": ("latitude",),
    "lon": ("longitude", "lng", "long"),
    "weight": ("demand",),
    "drone": ("drone_eligible",),
    "drone_service_time": ("service_time",),
}
_SETTING = re.compile(r'"?#\s*set\s+(\w+)\s*=\s*(.*?)[",;|\s]*', re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(totals?|sum(me)?):?", re.IGNORECASE)
_DEPOT = re.compile(
    r"(?<![a-z])(d[eé]p[oô]t|hub|warehouse|station|base|dc|origin|start|home|lager)(?![a-z])"
)
#: The header stands within so many rows that hold anything.
_TITLE_ROWS = 50


class _Row(NamedTuple):
    where: str
    cells: dict[str, str]
    sheet: Sheet

    def number(self, column: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
        where, cell = f"{self.where}, column {column}", self.cells[column]
        value = self.sheet.number(cell, where)
        if not lowest <= value <= highest:
            raise InputError(f"{where}: {cell} is outside {lowest:g} to {highest:g}")
        return value

    def word(self, column: str, known: tuple[str, ...], blank: str) -> str:
        word = self.cells.get(column, "").lower() or blank
        if word not in known:
            raise InputError(
                f"{self.where}, column {column}: expected one of {', '.join(known)}, found {word!r}"
            )
        return word


def parse(text: str, path: Path) -> list[Sites]:
    lines = [line for line in text.split("\n", 5000)[:5000] if line.strip(SEPARATORS + ' "')]
    splits = [
        (at, mark, next(csv.reader([line[:10_000]], delimiter=mark, skipinitialspace=True)))
        for at, line in enumerate(lines[:_TITLE_ROWS])
        for mark in SEPARATORS
    ]
    if (found := _header_among([cells for *_, cells in splits])) is None:
        raise _no_header(path)
    at, separator, _ = splits[found]
    sheet = split_text(text, separator, path, skipped=text.split("\n", 5000).index(lines[at]))
    return [_sites(sheet, lines[:at])]


def _header_among(rows: list[list[str]]) -> int | None:
    """The first row that names coordinates, or else the first that names a geometry."""
    headers = [at for at, cells in enumerate(rows) if _header(cells)]
    plain = (at for at in headers if _has_coordinates(_names_in(rows[at])))
    return next(plain, headers[0] if headers else None)


def parse_sheets(sheets: list[Sheet], path: Path) -> list[Sites]:
    """Each sheet of a workbook that has a header is an instance."""
    found = []
    for sheet in sheets:
        top = [cells for _, cells in sheet.rows[:_TITLE_ROWS]]
        if (at := _header_among(top)) is not None:
            title = [" ".join(cells) for cells in top[:at]]
            found.append(_sites(Sheet(sheet.name, sheet.rows[at:], typed=True), title))
    if not found:
        raise _no_header(path)
    return found


def _no_header(path: Path) -> InputError:
    return InputError(
        f"{path} is in no known format; a customer table needs a header with the columns "
        "id, x, y or id, lat, lon, or a column `geometry` of points"
    )


def _sites(sheet: Sheet, title: list[str]) -> Sites:
    notes: list[str] = []
    if not _has_coordinates(_names_in(sheet.rows[0][1])):
        sheet, notes = wkt.as_columns(sheet)
    rows, path = list(_rows(sheet)), sheet.name
    if not rows:
        raise InputError(f"{path} has a header but no rows; it needs a depot at least")
    _refuse_total(rows)
    roles = [row.word("role", ROLES, "customer") for row in rows]
    types = [row.cells.get("type", "").lower() for row in rows]
    marked_by = "type" if "role" not in rows[0].cells and "depot" in types else "role"
    if marked_by == "type":
        roles = ["depot" if kind == "depot" else "customer" for kind in types]
    elif "role" not in rows[0].cells:
        roles[0] = "depot"
        notes += _likelier_depot(sheet, rows)
    for role, fewest, most in ("depot", 1, len(rows)), ("destination", 0, 1):
        if not fewest <= roles.count(role) <= most:
            places = [row.where for row, own in zip(rows, roles, strict=True) if own == role]
            raise InputError(
                f"{places[1] if places else path}, column {marked_by}: one row must have the role "
                f"{role}, but {len(places)} have"
            )
    depot = roles.index("depot")
    rows.insert(0, rows.pop(depot))
    roles.insert(0, roles.pop(depot))

    ids = _ids(rows)
    xy, projection = _coordinates(rows)
    columns = {
        name: np.array([row.number(name, 0) if row.cells[name] else math.nan for row in rows])
        for name in AMOUNTS
        if name in rows[0].cells
    }
    # A column of this name may as well number the trucks of some earlier plan.
    answers = [row.cells.get("truck", "").lower() for row in rows]
    if any(answers) and set(answers) <= {"", *YES_NO}:
        columns["truck"] = np.array([YES_NO.get(answer, math.nan) for answer in answers], float)
    unread = {"x", "y"} if projection else {"lat", "lon"}
    unread |= {"truck"} - columns.keys()
    if marked_by != "type" or set(types) - {"", "depot", "customer"}:
        unread.add("type")
    texts = _column_texts(sheet, [depot, *(at for at in range(len(rows)) if at != depot)])
    stated = (_SETTING.fullmatch(line.strip()) for line in title)
    return Sites(
        ids,
        xy,
        projection=projection,
        drone=np.array([YES_NO[row.word("drone", tuple(YES_NO), "yes")] for row in rows]),
        columns=columns,
        own_columns={header: _as_numbers(cells, sheet) for header, cells in texts.items()},
        column_texts=texts,
        sets=tuple(row.cells["set"] or row.where for row in rows)
        if "set" in rows[0].cells
        else None,
        stops=frozenset(site for site, role in zip(ids, roles, strict=True) if role == "stop"),
        further_depots={
            ids[at]: f"{rows[at].where}, column {marked_by}"
            for at in range(1, len(ids))
            if roles[at] == "depot"
        },
        destination=ids[roles.index("destination")] if "destination" in roles else None,
        parameters={match[1].lower(): match[2] for match in stated if match},
        notes=tuple(notes),
        depot_row=depot,
        unread_columns=_unread_headers(sheet, set(_KNOWN) - unread),
    )


def _likelier_depot(sheet: Sheet, rows: list[_Row]) -> list[str]:
    """A note if some column sets one row apart as a depot, and that is not the first."""
    (_, header), *body = sheet.rows
    for place, name in enumerate(header):
        cells = ["".join(own[place : place + 1]).lower() for _, own in body]
        flagged = _DEPOT.search(name.lower())
        marked = [
            at
            for at, own in enumerate(cells)
            if _DEPOT.search(own) or (flagged and YES_NO.get(own))
        ]
        if marked[:1] == [0]:
            return []
        if len(marked) == 1:
            first, other = (rows[at].cells.get("id", rows[at].where) for at in (0, marked[0]))
            return [
                f"the first row, {first!r}, is the depot, though {other!r} looks like one; "
                "to choose, add a column `role`"
            ]
    return []


def _column_texts(sheet: Sheet, order: list[int]) -> dict[str, tuple[str, ...]]:
    """Every column but the ids and coordinates, for a user's own code, with its rows in `order`."""
    (_, header), *body = sheet.rows
    found = {}
    for place, name in enumerate(_header(header) or []):
        if header[place] and name not in ("id", "x", "y", "lat", "lon"):
            cells = tuple("".join(body[row][1][place : place + 1]) for row in order)
            found[header[place] + REPEATED * (header[place] in found)] = cells
    return found


def _as_numbers(cells: tuple[str, ...], sheet: Sheet) -> Floats | tuple[str, ...]:
    """The cells as they are, unless all are numbers, blank, or yes and no."""
    words = {"": math.nan, "inf": math.inf, "-inf": -math.inf, **dict.fromkeys(NO_VALUE, math.nan)}
    if {cell.lower() for cell in cells} <= {*words, *YES_NO}:
        words |= YES_NO
    own = replace(sheet)  # the decimal mark of a column of text says nothing about the others
    own.find_decimal_mark(cells)
    try:
        return frozen(
            [words[c.lower()] if c.lower() in words else own.number(c, "") for c in cells]
        )
    except InputError:
        return cells


def _unread_headers(sheet: Sheet, read: set[str]) -> tuple[str, ...]:
    """As they are typed, of the other columns that hold anything."""
    (_, header), *body = sheet.rows
    return tuple(
        header[place] or f"column {place + 1}"
        for place, name in enumerate(_header(header) or [])
        if name not in read and any(any(cells[place : place + 1]) for _, cells in body)
    )


def _names(header: str, *columns: str) -> bool:
    spellings = (own for column in columns for own in (column, *_SYNONYMS[column]))
    return without_unit(column_key(header)) in spellings


def names_a_coordinate(header: str) -> bool:
    return _names(header, "x", "y", "lat", "lon")


def names_the_ids(header: str) -> bool:
    return _names(header, "id")


def _has_coordinates(names: list[str]) -> bool:
    return {"x", "y"} <= set(names) or {"lat", "lon"} <= set(names)


def _header(cells: list[str]) -> list[str] | None:
    """The columns' names; None if this row is no header."""
    names = _names_in(cells)
    return names if _has_coordinates(names) or wkt.column_in(cells) is not None else None


def _names_in(cells: list[str]) -> list[str]:
    names = [column_key(cell) for cell in cells]
    bare = [without_unit(name) for name in names]
    for name in _KNOWN:
        for spelling in (name, *_SYNONYMS.get(name, ())):
            if name not in names and spelling in bare:
                names[bare.index(spelling)] = name
    return names


def _rows(sheet: Sheet) -> Iterator[_Row]:
    (top, header), *body = sheet.rows
    names = _header(header) or []
    for name in _KNOWN:
        if names.count(name) > 1 and name != "type":
            raise InputError(f"{sheet.name}, row {top}: the column {name} occurs twice")
    used = [place for place, name in enumerate(names) if name in _KNOWN]
    numeric = [p for p in used if names[p] in ("x", "y", "lat", "lon", *AMOUNTS)]
    sheet.find_decimal_mark(cells[p] for _, cells in body for p in numeric if p < len(cells))
    needed = max(place for place in used if names[place] != "type")
    width = max(place for place, name in enumerate(names) if name) + 1
    for number, cells in body:
        where = f"{sheet.name}, row {number}"
        if sheet.typed:
            cells += [""] * (len(names) - len(cells))
        elif len(cells) <= needed or any(cells[len(names) :]):
            raise InputError(f"{where}: {len(cells)} cells under a header of {width}")
        yield _Row(
            where, {names[place]: cells[place] for place in used if place < len(cells)}, sheet
        )


def _refuse_total(rows: list[_Row]) -> None:
    """A customer may be called Total, but would not lie at the sum of the others."""
    *others, last = rows
    if len(others) > 1 and _TOTAL.fullmatch(last.cells.get("id", "")):
        axes = ("x", "y") if {"x", "y"} <= last.cells.keys() else ("lat", "lon")
        sums = [sum(row.number(axis) for row in others) for axis in axes]
        if any(sums) and np.allclose([last.number(axis) for axis in axes], sums, atol=0):
            raise InputError(f"{last.where}: this row adds up the others; remove it, or rename it")


def _ids(rows: list[_Row]) -> tuple[str, ...]:
    if "id" not in rows[0].cells:
        return numbered(len(rows))
    seen: dict[str, None] = {}
    for row in rows:
        site = row.cells["id"]
        if not site or site in seen:
            cause = f"{site!r} occurs more than once" if site else "it is blank"
            raise InputError(f"{row.where}, column id: {cause}")
        seen[site] = None
    return tuple(seen)


def _coordinates(rows: list[_Row]) -> tuple[Floats, Projection | None]:
    if {"x", "y"} <= rows[0].cells.keys():
        return np.array([(row.number("x"), row.number("y")) for row in rows]), None
    degrees = [(row.number("lon", -180, 360), row.number("lat", -90, 90)) for row in rows]
    projection = Projection(*degrees[0])
    return projection.to_plane(degrees), projection


def format_table(sites: Sites, parameters: Mapping[str, Any]) -> str:
    """Sites as a table that `parse` reads back."""
    assert sites.xy is not None and sites.drone is not None
    axes = ("x", "y") if sites.projection is None else ("lon", "lat")
    columns: dict[str, Any] = {"id": sites.ids}
    columns |= zip(axes, sites.from_plane(sites.xy).T.tolist(), strict=True)
    columns["drone"] = np.where(sites.drone, "yes", "no")
    columns |= {name: values.tolist() for name, values in sites.columns.items()}
    for header, cells in sites.own_columns.items():
        if without_unit(column_key(header)) not in _KNOWN:
            numbers = isinstance(cells, np.ndarray)
            columns[header] = [
                "" if numbers and math.isnan(x) else x for x in np.array(cells).tolist()
            ]
    if sites.sets:
        columns["set"] = sites.sets
    if sites.stops or sites.further_depots:
        roles = dict.fromkeys([sites.ids[0], *sites.further_depots], "depot")
        roles |= dict.fromkeys(sites.stops, "stop")
        columns["role"] = [roles.get(site, "customer") for site in sites.ids]
    text = io.StringIO()
    text.writelines(f"# set {name}={value}\n" for name, value in parameters.items())
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
