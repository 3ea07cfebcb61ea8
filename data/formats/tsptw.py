"""The TSP with time windows as it is usually stored: a count, a matrix, and a window per site."""

from pathlib import Path

import numpy as np

from truckdrone.data.text import NUMBER, integer, number, numbered_lines
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites, numbered

#: With fewer sites, the rows could as well be the points of another format.
_FEWEST_SITES = 3


def _lines(text: str, path: Path) -> list[tuple[str, list[str]]]:
    return [(where, line.split()) for where, line in numbered_lines(text, path) if line[0] != "#"]


def recognises(text: str) -> bool:
    top = [cells for _, cells in _lines(text[:200_000], Path())[:3]]
    if len(top) < 3 or len(top[0]) != 1 or not top[0][0].isascii() or not top[0][0].isdigit():
        return False
    square = len(top[1]) == len(top[2]) == int(top[0][0][:9]) >= _FEWEST_SITES
    return square and all(map(NUMBER.fullmatch, top[1] + top[2]))


def parse(text: str, path: Path) -> list[Sites]:
    (top, [count]), *lines = _lines(text, path)
    size = integer(count, top)
    if len(lines) != 2 * size:
        raise InputError(
            f"{path} announces {size} sites, so it needs {size} rows of times and {size} windows, "
            f"but has {len(lines)} rows"
        )
    rows = []
    for at, (where, cells) in enumerate(lines):
        rows.append([number(cell, where) for cell in cells])
        if len(cells) != (size if at < size else 2) or min(rows[-1]) < 0:
            wanted = f"{size} times" if at < size else "the two ends of a window"
            raise InputError(f"{where}: expected {wanted}, found {' '.join(cells)[:60]!r}")
    ready, due = np.array(rows[size:]).T
    return [
        Sites(
            numbered(size),
            distances=np.array(rows[:size]) * (1 - np.eye(size)),
            own_columns={"ready": ready, "due": due},
            parameters={"time_windows": True},
        )
    ]
