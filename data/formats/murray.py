"""Murray & Chu's instance folders: tau.csv, tauprime.csv, Cprime.csv and nodes.csv."""

from pathlib import Path

import numpy as np

from truckdrone.data.text import number, numbered_lines, read_text, whole_number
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
    for where, cells in _rows(folder / "Cprime.csv"):
        for customer in (whole_number(cell, where) for cell in cells):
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


def _rows(path: Path) -> list[tuple[str, list[str]]]:
    lines = numbered_lines(read_text(path), path)
    return [(where, line.rstrip(", ").split(",")) for where, line in lines]


def _times(path: Path) -> Floats:
    """The matrix with its last column, the ending depot, folded onto the depot."""
    rows = _rows(path)
    if len(rows) < 2:
        raise InputError(f"{path} needs a row for the starting and the ending depot at least")
    times = np.empty((len(rows), len(rows)))
    for i, (where, cells) in enumerate(rows):
        if len(cells) != len(rows):
            raise InputError(f"{where}: {len(cells)} numbers in a matrix of {len(rows)} rows")
        for j, cell in enumerate(cells):
            times[i, j] = number(cell, f"{where}, column {j + 1}")
            if times[i, j] < 0:
                raise InputError(f"{where}, column {j + 1}: the time {cell.strip()} is negative")
    times[:, 0] = times[:, -1]
    np.fill_diagonal(times, 0.0)
    return times[:-1, :-1]


def _coordinates(path: Path, count: int) -> Floats:
    rows = _rows(path)
    if len(rows) != count + 1:
        raise InputError(f"{path} has {len(rows)} rows, but the matrices have {count + 1}")
    for where, cells in rows:
        if len(cells) < 3:
            raise InputError(f"{where}: expected a node's number, x and y")
    return np.array([[number(cell, where) for cell in cells[1:3]] for where, cells in rows[:-1]])
