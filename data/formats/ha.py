"""The TSP-D files of Ha et al.: a header in km and hours, then `id x y truck-only`.

Times are turned into minutes, in which their results are published.
"""

from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import flagged_site, integer, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import FOR_VARIANTS, Sites

_MINUTES = 60
_SPEEDS = {"TRUCK_SPEED": "truck_speed", "DRONE_SPEED": "drone_speed"}
_DURATIONS = {
    "ENDURANCE": "endurance",
    "LAUNCH_TIME": "launch_time",
    "RETRIEVE_TIME": "recovery_time",
}
_METRICS = {"MAN_2D": "manhattan", "EUC_2D": "euclidean"}
#: These only describe the file.
_LABELS = ("AREA_SIZE", "DEPOT_LOCATION", "NAME", "TYPE", "COMMENT", "NODE_COORD_TYPE")
#: The files write a minute as 0.016666667 hours, and twenty as 0.333333.
_DECIMALS = 4


def recognises(text: str) -> bool:
    header = text[:2000].upper()
    return "CUSTOMER_SIZE" in header and "DRONE_SPEED" in header


def parse(text: str, path: Path) -> list[Sites]:
    header: dict[str, tuple[str, str]] = {}
    rows = []
    for where, line in numbered_lines(text, path):
        key, colon, value = line.partition(":")
        if colon:
            if key.strip().upper() in header:
                raise InputError(f"{where}: {key.strip()} occurs twice")
            header[key.strip().upper()] = value.strip(), where
        elif line.upper() not in ("NODE_COORD_SECTION", "EOF"):
            rows.append(flagged_site(line, where))
    for key, depots in ("CUSTOMER_SIZE", 1), ("DIMENSION", 0):
        if key in header and integer(*header.pop(key)) + depots != len(rows):
            raise InputError(f"{path}: {key} does not fit the {len(rows)} nodes that are listed")
    parameters = _parameters(header, path)
    prices = {"truck_cost": number(*header.pop("TRUCK_COST"))} if "TRUCK_COST" in header else {}
    notes = []
    if (
        "WAITING_TIME" in header
        and number(*header["WAITING_TIME"]) * _MINUTES >= parameters["endurance"]
    ):
        del header["WAITING_TIME"]  # nobody can wait that long
    if unused := [key for key in header if key not in _LABELS]:
        notes.append(f"the file's {', '.join(unused)} is not honoured")
    return [
        Sites(
            tuple(row.id for row in rows),
            np.array([row.point for row in rows]),
            drone=np.array([row.eligible for row in rows]),
            parameters=parameters,
            problem_parameters={
                "fstsp": {"rules": "ha"},
                "tspd": {"rules": "ha"},
                # The least costs on these files were published under other rules than the times.
                FOR_VARIANTS: {**prices, "rules": None},
            },
            notes=tuple(notes),
        )
    ]


def _parameters(header: dict[str, tuple[str, str]], path: Path) -> dict[str, Any]:
    """Takes what it uses out of `header`."""
    for key in (key for key in (*_SPEEDS, *_DURATIONS) if key not in header):
        raise InputError(f"{path}: the header has no {key}")
    metric, where = header.pop("EDGE_WEIGHT_TYPE", ("MAN_2D", ""))
    if metric.upper() not in _METRICS:
        raise InputError(f"{where}: expected {' or '.join(_METRICS)}, found {metric!r}")
    found: dict[str, Any] = {"truck_metric": _METRICS[metric.upper()]}
    found |= {name: number(*header.pop(key)) / _MINUTES for key, name in _SPEEDS.items()}
    return found | {
        name: round(number(*header.pop(key)) * _MINUTES, _DECIMALS)
        for key, name in _DURATIONS.items()
    }
