"""Murray & Chu's instance folders: tau.csv, tauprime.csv, Cprime.csv and nodes.csv."""

from pathlib import Path

import numpy as np

from truckdrone.data.sheets import Sheet, split_numbers
from truckdrone.data.text import integer, read_text
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.sites import Sites, numbered


def read(folder: Path) -> Sites:
    for name in ("tau.csv", "tauprime.csv", "Cprime.csv"):
        if not (folder / name).is_file():
            raise InputError(
                f"{folder} is a folder, but lacks the {name} of a Murray & Chu instance"
            )
    truck, drone = _times(folder / "tau.csv"), _times(folder / "tauprime.csv")
    if len(truck) != len(drone):
        raise InputError(f"{folder}: tau.csv and tauprime.csv differ in size")
    eligible = np.zeros(len(truck), bool)
    for row, cells in _sheet(folder / "Cprime.csv").rows:
        where = f"{folder / 'Cprime.csv'}, row {row}"
        for customer in (integer(cell, where) for cell in cells):
            if not 1 <= customer < len(truck):
                raise InputError(f"{where}: {customer} is not a customer (1 to {len(truck) - 1})")
            eligible[customer] = True
    nodes = folder / "nodes.csv"
    return Sites(
        numbered(len(truck)),
        _coordinates(nodes, len(truck)) if nodes.exists() else None,
        drone=eligible,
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
