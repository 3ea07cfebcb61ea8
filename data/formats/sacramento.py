"""The VRPD files of Sacramento, Pisinger & Ropke: a count, a header, then `x y demand`.

They list no depot, which lies at the origin.
"""

import re
from pathlib import Path

import numpy as np

from truckdrone.data.text import integer, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites, numbered


def recognises(text: str) -> bool:
    return re.match(r"\s*Customers[ \t]+\S+\s+Coordinate\s+X", text, re.IGNORECASE) is not None


def parse(text: str, path: Path) -> list[Sites]:
    lines = numbered_lines(text, path)
    (top, first), lines = lines[0], lines[2:]
    rows = [[0.0, 0.0, 0.0]]
    for where, line in lines:
        rows.append([number(cell, where) for cell in line.split()])
        if len(rows[-1]) != 3 or rows[-1][2] < 0:
            raise InputError(f"{where}: expected x, y and a demand, found {line!r}")
    if (count := integer(first.split()[1], top)) != len(lines):
        raise InputError(f"{path} announces {count} customers, but lists {len(lines)}")
    values = np.array(rows)
    return [Sites(numbered(len(rows)), values[:, :2], columns={"weight": values[:, 2]})]
