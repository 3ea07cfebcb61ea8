"""The PDSTSP files of Mbiadou Saleu et al.: `KEY,value` lines, then `id x y truck-only`."""

from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import number, numbered_lines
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
    ids, points, eligible = [], [], []
    for where, line in numbered_lines(text, path):
        key, _, value = line.partition(",")
        if key.strip().upper() in _PARAMETERS:
            parameters[_PARAMETERS[key.strip().upper()]] = number(value, where)
            continue
        if key.strip().upper() == "NUM TRUCKS":
            if number(value, where) != 1:
                raise InputError(f"{where}: only one truck is supported")
            continue
        cells = line.split()
        if len(cells) != 4 or cells[3] not in ("0", "1"):
            raise InputError(f"{where}: expected an id, x, y and 0 or 1, found {line!r}")
        ids.append(cells[0])
        points.append((number(cells[1], where), number(cells[2], where)))
        eligible.append(cells[3] == "0")
    return [Sites(tuple(ids), np.array(points), drone=np.array(eligible), parameters=parameters)]
