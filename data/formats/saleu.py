"""The PDSTSP files of Mbiadou Saleu et al.: `KEY,value` lines, then `id x y truck-only`."""

from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import flagged_site, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites

_PARAMETERS = {
    "NUM DRONES": "drones",
    "TRUCK SPEED": "truck_speed",
    "DRONE SPEED": "drone_speed",
    "DRONE ENDURANCE": "endurance",
}


def recognises(text: str) -> bool:
    return text.lstrip().upper().startswith((*_PARAMETERS, "NUM TRUCKS"))


def parse(text: str, path: Path) -> list[Sites]:
    parameters: dict[str, Any] = {"truck_metric": "manhattan"}
    rows = []
    for where, line in numbered_lines(text, path):
        key, _, value = line.partition(",")
        if key.strip().upper() in _PARAMETERS:
            parameters[_PARAMETERS[key.strip().upper()]] = number(value, where)
            continue
        if key.strip().upper() == "NUM TRUCKS":
            if number(value, where) != 1:
                raise InputError(f"{where}: only one truck is supported")
            continue
        rows.append(flagged_site(line, where))
    points, eligible = (
        np.array([row.point for row in rows]),
        np.array([row.eligible for row in rows]),
    )
    return [Sites(tuple(row.id for row in rows), points, drone=eligible, parameters=parameters)]
