"""Murray & Raj's files: the locations, the folders that add the truck's times, and the vehicles.

Their pounds become kilograms.
"""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from truckdrone.data.formats.time_matrix import read_times
from truckdrone.data.sheets import Sheet, split_numbers
from truckdrone.data.text import read_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Projection
from truckdrone.models.sites import Sites

_KILOGRAMS_PER_POUND = 0.45359237
LOCATIONS, _TRUCK_TIMES = "tbl_locations.csv", "tbl_truck_travel_data_PG.csv"
#: The types in the second column of the locations, and of the vehicles.
_DEPOT, _CUSTOMER = 0, 1
_TRUCK, _DRONE = 1, 2
#: The vehicles' columns from the third on. Of the truck's, only the service time means anything.
_DRONE_COLUMNS = (
    *("takeoff_speed", "drone_speed", "landing_speed", "yaw_rate", "altitude", "payload"),
    *("launch_time", "recovery_time", "drone_service_time", "battery"),
)


def recognises(text: str) -> bool:
    return re.match(r'[\s"%]*nodeID\W+nodeType\W+latDeg', text, re.IGNORECASE) is not None


def _rows(text: str, path: Path, width: int) -> tuple[Sheet, list[tuple[str, list[str]]]]:
    """The rows of one of their tables, each with its place. A % marks a comment."""
    sheet = split_numbers(text, path)
    sheet.drop_trailing_blanks()
    rows = [(f"{path}, row {row}", cells) for row, cells in sheet.rows]
    rows = [
        (where, cells)
        for where, cells in rows
        if not re.match("%|nodeID|vehicleID", cells[0], re.IGNORECASE)
    ]
    for where, cells in rows:
        if len(cells) < width:
            raise InputError(f"{where}: expected {width} cells, found {len(cells)}")
    sheet.find_decimal_mark(cell for _, cells in rows for cell in cells)
    return sheet, rows


def parse(text: str, path: Path) -> list[Sites]:
    sheet, rows = _rows(text, path, 6)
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
            columns={"weight": table[order, 4] * _KILOGRAMS_PER_POUND},
            notes=("the sites' altitudes are not honoured",) * bool(np.ptp(table[:, 3])),
        )
    ]


def read_folder(folder: Path) -> Sites:
    [sites] = parse(read_text(folder / LOCATIONS), folder / LOCATIONS)
    if not (folder / _TRUCK_TIMES).exists():
        return replace(sites, notes=(*sites.notes, f"the folder has no {_TRUCK_TIMES}"))
    return replace(sites, truck_times=read_times(folder / _TRUCK_TIMES, sites).matrix)


def _vehicle_file(vehicle: str, source: Path) -> Path:
    """A number names a file in the instance's folder, or in the one above."""
    folder = source if source.is_dir() else source.parent
    if not vehicle.isdigit():
        return next(filter(Path.exists, [Path(vehicle), folder / vehicle]), Path(vehicle))
    name = f"tbl_vehicles_{vehicle}.csv"
    for file in filter(Path.exists, [folder / name, folder.resolve().parent / name]):
        return file
    raise InputError(f"there is no {name} in {folder} or beside it; name the file, as vehicle=FILE")


def read_vehicles(vehicle: str, source: Path) -> dict[str, float]:
    """The parameters of a type of drone, by its number or its file, for the instance `source`."""
    path = _vehicle_file(vehicle, source)
    sheet, rows = _rows(read_text(path), path, 2 + len(_DRONE_COLUMNS))
    by_type = defaultdict(set)
    for where, cells in rows:
        kind, *values = (sheet.number(cell, where) for cell in cells[1 : 2 + len(_DRONE_COLUMNS)])
        by_type[kind].add(tuple(values))
    if by_type.keys() != {_TRUCK, _DRONE} or any(len(own) > 1 for own in by_type.values()):
        raise InputError(f"{path} must describe one truck (type 1), and drones (type 2) all alike")
    truck, drone = (
        dict(zip(_DRONE_COLUMNS, by_type[own].pop(), strict=True)) for own in (_TRUCK, _DRONE)
    )
    payload = drone["payload"] * _KILOGRAMS_PER_POUND
    return drone | {"payload": payload, "truck_service_time": truck["drone_service_time"]}
