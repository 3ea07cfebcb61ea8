"""A table whose places stand in one column, as well-known text such as POINT (13.4 52.5)."""

import re
from dataclasses import replace

import numpy as np

from truckdrone.data.sheets import Sheet
from truckdrone.data.text import number
from truckdrone.models.columns import column_key
from truckdrone.models.errors import InputError

_HEADERS = ("geometry", "wkt", "geom", "the_geom", "wkt_geom", "geometry_wkt")
_POINT = re.compile(
    r"(?:SRID=(?P<srid>\d+);)?\s*(?:MULTI)?POINT\s*(?:ZM|Z|M)?\s*\(+\s*"
    r"(?P<x>[^\s,()]+)\s+(?P<y>[^\s,()]+)[^,()]*\)+",
    re.IGNORECASE,
)
_DEGREES = "4326"
#: Without a coordinate system, points that lie further apart than this are not taken for degrees.
_WIDEST_AREA = 5.0


def column_in(header: list[str]) -> int | None:
    return next((at for at, cell in enumerate(header) if column_key(cell) in _HEADERS), None)


def as_columns(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """The sheet with two columns of coordinates in place of the geometry; and notes."""
    (top, header), *body = sheet.rows
    at, points, systems = column_in(header) or 0, [], set()
    for row, cells in body:
        where, cell = f"{sheet.name}, row {row}, column {header[at]}", "".join(cells[at : at + 1])
        if (found := _POINT.fullmatch(cell)) is None:
            raise InputError(f"{where}: expected a point such as POINT (3 4), found {cell[:60]!r}")
        points.append((number(found["x"], where), number(found["y"], where)))
        systems.add(found["srid"])
    if len(systems) > 1:
        raise InputError(f"{sheet.name}: the points are in different coordinate systems")
    xy, stated = np.reshape(points, (-1, 2)), any(systems)
    like_degrees = (xy % 1).any() and (np.abs(xy) <= (180, 90)).all()
    like_degrees = like_degrees and np.ptp(xy, axis=0).max() < _WIDEST_AREA
    degrees = systems == {_DEGREES} if stated else like_degrees
    rows = [(top, [*header[:at], *(("lon", "lat") if degrees else ("x", "y")), *header[at + 1 :]])]
    for (row, cells), point in zip(body, points, strict=True):
        # With an exponent, no number can be taken for one that has a thousands separator.
        rows.append((row, [*cells[:at], *(f"{axis:.17e}" for axis in point), *cells[at + 1 :]]))
    taken = "longitude and latitude" if degrees else "x and y"
    note = f"the points name no coordinate system, and were read as {taken}"
    return replace(sheet, rows=rows), [note] * (not stated)
