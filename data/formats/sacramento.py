"""The VRPD files of Sacramento, Pisinger & Ropke: a count, a header, then `x y demand`.

They list no depot, which lies at the origin.
"""

import re
from pathlib import Path

import numpy as np

from truckdrone.data.text import integer, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites, numbered

#: What some copies state between the count and the header, in minutes.
_LIMITS = {"maximum flight time": "endurance", "working time": "max_duration"}
_HEADER = re.compile(r"Coordinate\s+X", re.IGNORECASE)


def recognises(text: str) -> bool:
    counted = re.match(r"\s*Customers[ \t:]+\S+\s", text, re.IGNORECASE)
    return counted is not None and any(
        _HEADER.match(line.strip()) for line in text[:2000].split("\n")
    )


def _stated(lines: list[tuple[str, str]]) -> tuple[dict[str, float], tuple[str, ...]]:
    """The parameters in these lines, and notes."""
    found, notes = {}, []
    for where, line in lines:
        label, _, value = " ".join(line.lower().split()).partition(":")
        name = next((name for words, name in _LIMITS.items() if label.startswith(words)), None)
        if name is None or value.split()[1:] not in ([], ["min"], ["minutes"]):
            notes.append(f"the file's line {line!r} is not honoured")
        else:
            found[name] = number(value.strip().partition(" ")[0], where)
    minutes = ["the file's limits are in minutes, so give the speeds per minute"] * bool(found)
    return found, (*notes, *minutes)


def parse(text: str, path: Path) -> list[Sites]:
    lines = numbered_lines(text, path)
    header = next(at for at, (_, line) in enumerate(lines) if _HEADER.match(line))
    (top, first), (stated, notes), lines = lines[0], _stated(lines[1:header]), lines[header + 1 :]
    rows = [[0.0, 0.0, 0.0]]
    for where, line in lines:
        rows.append([number(cell, where) for cell in line.split()])
        if len(rows[-1]) != 3 or rows[-1][2] < 0:
            raise InputError(f"{where}: expected x, y and a demand, found {line!r}")
    if (count := integer(first.replace(":", " ").split()[-1], top)) != len(lines):
        raise InputError(f"{path} announces {count} customers, but lists {len(lines)}")
    values = np.array(rows)
    weights = {"weight": values[:, 2]}
    return [
        Sites(numbered(len(rows)), values[:, :2], columns=weights, parameters=stated, notes=notes)
    ]
