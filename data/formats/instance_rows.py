"""An instance per row, `x1 y1 ... xn yn`, depot first (Bogyrbayeva et al., 2023)."""

from pathlib import Path

import numpy as np

from truckdrone.data.text import NUMBER, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites, numbered


def recognises(text: str) -> bool:
    cells = text.lstrip().partition("\n")[0].split()
    return len(cells) >= 4 and all(map(NUMBER.fullmatch, cells))


def parse(text: str, path: Path) -> list[Sites]:
    found: list[Sites] = []
    for where, line in numbered_lines(text, path):
        values = [number(cell, where) for cell in line.split()]
        if len(values) % 2:
            raise InputError(f"{where}: {len(values)} numbers cannot be pairs of x and y")
        if found and len(values) != 2 * len(found[0].ids):
            raise InputError(f"{where}: {len(values) // 2} nodes, unlike the rows above")
        found.append(Sites(numbered(len(values) // 2), np.reshape(values, (-1, 2))))
    return found
