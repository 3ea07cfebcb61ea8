"""The customer table: `id,x,y` or `id,lat,lon`, and optional columns.

Lines of the form `# set name=value` above the header give parameters.
"""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from truckdrone.data.text import number
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Projection
from truckdrone.models.parameters import YES_NO
from truckdrone.models.sites import Sites, numbered

#: Optional columns of numbers. A blank cell takes the parameter of the same name, or 0.
AMOUNTS = ("weight", "radius", "drone_service_time", "truck_service_time")
ROLES = ("depot", "customer", "stop", "destination")
_KNOWN = ("id", "x", "y", "lat", "lon", "drone", "role", "set", *AMOUNTS)
#: Used only where the table has no column of the name itself.
_SYNONYMS = {
    "name": "id",
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "long": "lon",
    "demand": "weight",
    "service_time": "drone_service_time",
}
_SETTING = re.compile(r"#\s*set\s+(\w+)\s*=\s*(.*?)[,;\s]*")


class _Row(NamedTuple):
    where: str
    cells: dict[str, str]
    decimal_comma: bool

    def number(self, column: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
        where, cell = f"{self.where}, column {column}", self.cells[column]
        value = number(cell.replace(",", ".") if self.decimal_comma else cell, where)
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
    rows = list(_rows(text, path))
    if not rows:
        raise InputError(f"{path} has a header but no rows; it needs a depot at least")
    roles = [row.word("role", ROLES, "customer") for row in rows]
    if "role" not in rows[0].cells:
        roles[0] = "depot"
    for role, fewest in ("depot", 1), ("destination", 0):
        if not fewest <= roles.count(role) <= 1:
            raise InputError(f"{path} needs one row with role {role}, but has {roles.count(role)}")
    depot = roles.index("depot")
    rows.insert(0, rows.pop(depot))
    roles.insert(0, roles.pop(depot))

    ids = _ids(rows)
    xy, projection = _coordinates(rows)
    sites = Sites(
        ids,
        xy,
        projection=projection,
        drone=np.array([YES_NO[row.word("drone", tuple(YES_NO), "yes")] for row in rows]),
        columns={
            name: np.array([row.number(name, 0) if row.cells[name] else math.nan for row in rows])
            for name in AMOUNTS
            if name in rows[0].cells
        },
        sets=tuple(row.cells["set"] or row.where for row in rows)
        if "set" in rows[0].cells
        else None,
        stops=frozenset(site for site, role in zip(ids, roles, strict=True) if role == "stop"),
        destination=ids[roles.index("destination")] if "destination" in roles else None,
        parameters=_stated_parameters(text, path),
    )
    return [sites]


def _stated_parameters(text: str, path: Path) -> dict[str, str]:
    lines = text.split("\n")
    stated = (_SETTING.fullmatch(line.strip()) for line in lines[: _find_header(lines, path)[0]])
    return {match[1]: match[2] for match in stated if match}


def _header(cells: list[str]) -> list[str] | None:
    names = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]
    for synonym, name in _SYNONYMS.items():
        if synonym in names and name not in names:
            names[names.index(synonym)] = name
    return names if {"x", "y"} <= set(names) or {"lat", "lon"} <= set(names) else None


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """The header's line, the separator and the columns' names. A title may stand above."""
    for skipped, line in enumerate(lines[:50]):
        for separator in ",;\t|":
            names = _header(next(csv.reader([line[:10_000]], delimiter=separator), []))
            if names is not None:
                return skipped, separator, names
    raise InputError(
        f"{path} is in no known format; a customer table needs a header with the columns "
        "id, x, y or id, lat, lon"
    )


def _rows(text: str, path: Path) -> Iterator[_Row]:
    lines = text.split("\n")
    skipped, separator, names = _find_header(lines, path)
    for name in _KNOWN:
        if names.count(name) > 1:
            raise InputError(f"{path}, row {skipped + 1}: the column {name} occurs twice")
    needed = max(place for place, name in enumerate(names) if name in _KNOWN) + 1
    body = io.StringIO("\n".join(lines[skipped + 1 :]))
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for raw in reader:
            cells, where = list(map(str.strip, raw)), f"{path}, row {skipped + 1 + reader.line_num}"
            if not any(cells):
                continue
            if len(cells) < needed or any(cells[len(names) :]):
                raise InputError(f"{where}: {len(cells)} cells under a header of {len(names)}")
            yield _Row(where, dict(zip(names, cells, strict=False)), separator != ",")
    except csv.Error as error:
        raise InputError(f"{path}, row {skipped + 1 + reader.line_num}: {error}") from None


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
    """Sites in the plane as a table that `parse` reads back exactly."""
    assert sites.xy is not None and sites.drone is not None
    text = io.StringIO()
    text.writelines(f"# set {name}={value}\n" for name, value in parameters.items())
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", "x", "y", "drone", *sites.columns, *(["set"] if sites.sets else [])])
    for row, site in enumerate(sites.ids):
        amounts = [values[row].item() for values in sites.columns.values()]
        amounts += [sites.sets[row]] if sites.sets else []
        writer.writerow(
            [site, *sites.xy[row].tolist(), "yes" if sites.drone[row] else "no", *amounts]
        )
    return text.getvalue()
