"""Murray & Raj's `tbl_locations.csv`: id, type, latitude, longitude, altitude and pounds."""

import re
from pathlib import Path

import numpy as np

from truckdrone.data.sheets import Sheet, split_numbers
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Projection
from truckdrone.models.sites import Sites

KILOGRAMS_PER_POUND = 0.45359237
_DEPOT, _CUSTOMER = 0, 1


def recognises(text: str) -> bool:
    return re.match(r'[\s"%]*nodeID\W+nodeType\W+latDeg', text, re.IGNORECASE) is not None


def numbered_rows(text: str, path: Path, width: int) -> tuple[Sheet, list[tuple[str, list[str]]]]:
    """The rows of one of their tables, each with its place. A % marks a comment."""
    sheet = split_numbers(text, path)
    sheet.drop_trailing_blanks()
    rows = [(f"{path}, row {row}", cells) for row, cells in sheet.rows]
    rows = [
        (where, cells) for where, cells in rows if not re.match("%|nodeID", cells[0], re.IGNORECASE)
    ]
    for where, cells in rows:
        if len(cells) < width:
            raise InputError(f"{where}: expected {width} cells, found {len(cells)}")
    sheet.find_decimal_mark(cell for _, cells in rows for cell in cells)
    return sheet, rows


def parse(text: str, path: Path) -> list[Sites]:
    sheet, rows = numbered_rows(text, path, 6)
    ids, values = [], []
    for where, cells in rows:
        kind, latitude, longitude, altitude, pounds = (sheet.number(c, where) for c in cells[1:6])
        if (
            kind not in (_DEPOT, _CUSTOMER)
            or abs(latitude) > 90
            or abs(longitude) > 360
            or cells[6:]
        ):
            raise InputError(
                f"{where}: expected an id, 0 or 1, latitude, longitude, altitude and weight"
            )
        if kind == _CUSTOMER and pounds < 0:
            raise InputError(f"{where}: the weight {pounds:g} is negative")
        ids.append(cells[0])
        values.append((kind, longitude, latitude, altitude, max(pounds, 0.0)))
    table = np.array(values).reshape(-1, 5)
    if (depots := np.count_nonzero(table[:, 0] == _DEPOT)) != 1:
        raise InputError(f"{path}: one row must have the type 0 of the depot, but {depots} have")
    order = np.argsort(table[:, 0], kind="stable")
    projection = Projection(*table[order[0], 1:3].tolist())
    return [
        Sites(
            tuple(ids[row] for row in order),
            projection.to_plane(table[order, 1:3]),
            projection=projection,
            columns={"weight": table[order, 4] * KILOGRAMS_PER_POUND},
            notes=("the sites' altitudes are not honoured",) * bool(np.ptp(table[:, 3])),
        )
    ]
