"""Murray & Chu's instance folders: tau.csv, tauprime.csv, Cprime.csv and nodes.csv."""

from pathlib import Path

import numpy as np

from truckdrone.data.sheets import Sheet, split_numbers
from truckdrone.data.text import integer, read_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats
from truckdrone.models.sites import Sites, numbered


def read(folder: Path) -> Sites:
    nodes, listed = folder / "nodes.csv", folder / "Cprime.csv"
    for name in ("tau.csv", "tauprime.csv", "nodes.csv" if nodes.exists() else "Cprime.csv"):
        if not (folder / name).is_file():
            raise InputError(
                f"{folder} is a folder, but lacks the {name} of a Murray & Chu instance"
            )
    truck, drone = _times(folder / "tau.csv"), _times(folder / "tauprime.csv")
    if len(truck) != len(drone):
        raise InputError(f"{folder}: tau.csv and tauprime.csv differ in size")
    xy = _coordinates(nodes, len(truck)) if nodes.exists() else None
    return Sites(
        numbered(len(truck)),
        xy,
        drone=_listed(listed, len(truck)) if listed.exists() else _light(nodes),
        truck_times=truck,
        drone_times=drone,
        parameters={"endurance": 20.0, "launch_time": 1.0, "recovery_time": 1.0},
        problem_parameters={"pdstsp": {"endurance": 30.0}},
    )


def _sheet(path: Path) -> Sheet:
    sheet = split_numbers(read_text(path), path)
    if sheet.rows and sheet.rows[0][1][0].lower().startswith("sep="):  # Excel's hint
        del sheet.rows[0]
    sheet.drop_trailing_blanks()
    sheet.find_decimal_mark(cell for _, cells in sheet.rows for cell in cells)
    return sheet


def _listed(path: Path, count: int) -> Flags:
    eligible = np.zeros(count, bool)
    for row, cells in _sheet(path).rows:
        where = f"{path}, row {row}"
        for customer in (integer(cell, where) for cell in cells):
            if not 1 <= customer < count:
                raise InputError(f"{where}: {customer} is not a customer (1 to {count - 1})")
            eligible[customer] = True
    return eligible


def _light(path: Path) -> Flags:
    """The fourth column is 1 for a heavy parcel. At the depot it is the drone's speed."""
    sheet, light = _sheet(path), [False]
    for row, cells in sheet.rows[1:-1]:
        heavy = sheet.number(cells[3], f"{path}, row {row}") if cells[3:] else None
        if heavy not in (0, 1):
            raise InputError(
                f"{path}, row {row}: without a Cprime.csv, the fourth cell must be 1 for a heavy "
                "parcel, or else 0"
            )
        light.append(not heavy)
    return np.array(light)


def _times(path: Path) -> Floats:
    """The matrix with its last column, the ending depot, folded onto the depot."""
    sheet = _sheet(path)
    size = len(sheet.rows)
    if size < 2:
        raise InputError(f"{path} needs a row for the starting and the ending depot at least")
    for row, cells in sheet.rows:
        if len(cells) != size:
            raise InputError(f"{path}, row {row}: {len(cells)} numbers in a matrix of {size} rows")
    times = np.empty((size, size))
    for i, (row, cells) in enumerate(sheet.rows):
        for j, cell in enumerate(cells):
            times[i, j] = sheet.time(cell, f"{path}, row {row}, column {j + 1}")
    times[:, 0] = times[:, -1]
    np.fill_diagonal(times, 0.0)
    return times[:-1, :-1]


def _coordinates(path: Path, count: int) -> Floats:
    sheet = _sheet(path)
    if len(sheet.rows) != count + 1:
        raise InputError(f"{path} has {len(sheet.rows)} rows, but the matrices have {count + 1}")
    points = []
    for row, cells in sheet.rows:
        if len(cells) < 3:
            raise InputError(f"{path}, row {row}: expected a node's number, x and y")
        points.append([sheet.number(cell, f"{path}, row {row}") for cell in cells[1:3]])
    return np.array(points[:-1])
