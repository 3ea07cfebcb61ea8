"""The files of Nguyen, Dang, Hà & Pham (2022): `KEY,value` lines in hours, then `id x y weight`.

They are for several trucks without drones, beside drones that fly from the depot.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites

_PARAMETERS = {
    "NUM DRONES": "depot_drones",
    "NUM TRUCKS": "trucks",
    "TRUCK CAP": "capacity",
    "DRONE CAP": "payload",
    "TRUCK SPEED": "truck_speed",
    "DRONE SPEED": "drone_speed",
    "DRONE ENDURANCE": "endurance",
    "DRONE TIME LIMIT": "depot_drone_duration",
    "TRUCK TIME LIMIT": "max_duration",
    "TRUCK UNIT COST": "truck_price",
    "DRONE UNIT COST": "drone_price",
}
#: The keys that Mbiadou Saleu et al.'s files, which look alike, do not have.
_OWN_KEY = re.compile(r"^\s*(TRUCK|DRONE) (CAP|TIME LIMIT|UNIT COST)\s*,", re.IGNORECASE | re.M)


def recognises(text: str) -> bool:
    return text.lstrip().upper().startswith(tuple(_PARAMETERS)) and bool(_OWN_KEY.search(text))


def parse(text: str, path: Path) -> list[Sites]:
    stated: dict[str, Any] = {}
    ids, rows = [], []
    for where, line in numbered_lines(text, path):
        key, _, value = line.partition(",")
        if name := _PARAMETERS.get(key.strip().upper()):
            if name in stated:
                raise InputError(f"{where}: {key} occurs twice")
            stated[name] = number(value, where)
            continue
        if len(cells := line.split()) != 4:
            raise InputError(f"{where}: expected an id, x, y and a weight, found {line!r}")
        ids.append(cells[0])
        rows.append([number(cell, where) for cell in cells[1:]])
        if rows[-1][2] < 0:
            raise InputError(f"{where}: the weight {cells[3]} is negative")
    if missing := [key for key, name in _PARAMETERS.items() if name not in stated]:
        raise InputError(f"{path} lacks its {', '.join(missing)}")
    if not rows:
        raise InputError(f"{path} has a header but no rows; it needs a depot at least")
    values, from_depot = np.array(rows), {"drones": stated["depot_drones"]}
    return [
        Sites(
            tuple(ids),
            values[:, :2],
            columns={"weight": values[:, 2]},
            parameters=stated | {"objective": "cost", "truck_metric": "manhattan"},
            problem_parameters={"vrpd": {"drones": 0}, "pdstsp": from_depot, "htdd": from_depot},
        )
    ]
