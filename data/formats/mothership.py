"""Poikonen & Golden's mothership files: `J=`, `MT=`, `Vd=`, `Vv=`, then coordinates."""

import re
from pathlib import Path

import numpy as np

from truckdrone.data.text import integer, number, numbered_lines, point
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites, numbered

_PARAMETERS = {"MT": "endurance", "Vd": "drone_speed", "Vv": "truck_speed"}


def recognises(text: str) -> bool:
    return re.search(r"^\s*J\s*=", text[:2000], re.MULTILINE) is not None


def parse(text: str, path: Path) -> list[Sites]:
    parameters, points, targets = {}, [], None
    for where, line in numbered_lines(text, path):
        key, equals, value = (part.strip() for part in line.partition("="))
        if line.startswith("//") or (key.startswith("p:") and not value):
            continue
        if not equals:
            points.append(point(line, where))
        elif key == "J":
            targets = integer(value, where)
        elif key in _PARAMETERS:
            parameters[_PARAMETERS[key]] = number(value, where)
        else:
            raise InputError(f"{where}: unknown key {key!r}; known: J, {', '.join(_PARAMETERS)}")
    if targets != len(points) - 1:
        raise InputError(f"{path} announces {targets} targets and a depot, but lists {len(points)}")
    return [Sites(numbered(len(points)), np.array(points), parameters=parameters)]
