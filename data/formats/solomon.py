"""Solomon's files with time windows: the fleet, then a row of seven numbers for each site."""

import re
from pathlib import Path

import numpy as np

from truckdrone.data.text import integer, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites

_COLUMNS = "number, x, y, demand, ready time, due date and service time"


def recognises(text: str) -> bool:
    return (
        re.search(r"^[^\S\n]*CUST\s*NO\.?\s+XCOORD", text[:2000], re.MULTILINE | re.IGNORECASE)
        is not None
    )


def parse(text: str, path: Path) -> list[Sites]:
    lines = numbered_lines(text, path)
    header = next(at for at, (_, line) in enumerate(lines) if recognises(line))
    rows = [(where, line.split()) for where, line in lines[header + 1 :]]
    for where, cells in rows:
        if len(cells) != 7:
            raise InputError(f"{where}: expected {_COLUMNS}, found {' '.join(cells)!r}")
    if not rows:
        raise InputError(f"{path} has a header but no rows; it needs a depot at least")
    values = np.array([[number(cell, where) for cell in cells[1:]] for where, cells in rows])
    for row in np.flatnonzero((values[:, 2:] < 0).any(axis=1)):
        raise InputError(f"{rows[row][0]}: a demand or a time is negative")
    demand, ready, due, service = values[:, 2:].T
    return [
        Sites(
            tuple(cells[0] for _, cells in rows),
            values[:, :2],
            columns={
                "weight": demand,
                "truck_service_time": service,
                "drone_service_time": service,
            },
            own_columns={"ready": ready, "due": due},
            parameters={**_fleet(lines[:header]), "time_windows": True},
        )
    ]


def _fleet(lines: list[tuple[str, str]]) -> dict[str, float]:
    """Some copies of the files leave it out."""
    at = next((at for at, (_, line) in enumerate(lines) if "CAPACITY" in line.upper()), None)
    if at is None:
        return {}
    where, line = lines[min(at + 1, len(lines) - 1)]
    if len(cells := line.split()) != 2:
        raise InputError(
            f"{where}: expected the number of vehicles and their capacity, found {line!r}"
        )
    return {"trucks": integer(cells[0], where), "capacity": number(cells[1], where)}
