"""Times between sites that come as from-to rows, or as the JSON of a routing service."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.sheets import Sheet
from truckdrone.data.text import MAX_NUMBER, parse_json
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats

_FROM = re.compile(r"\W*(from|origin|source|src|start|i$)", re.IGNORECASE)
_TO = re.compile(r"\W*(to(\b|_|id|node)|dest|target|dst|end|j$)", re.IGNORECASE)
_TIME = re.compile(r".*(time|duration|sec|min|hour)", re.IGNORECASE)


def _first_match(
    pattern: re.Pattern[str], header: list[str], taken: Sequence[int | None] = ()
) -> int | None:
    return next(
        (at for at, cell in enumerate(header) if pattern.match(cell) and at not in taken), None
    )


def columns_of_pairs(sheet: Sheet, ids: Sequence[str]) -> tuple[int, list[int]] | None:
    """The row at which the pairs begin, and the columns of from, to and time; None for a matrix."""
    for at, (_, header) in enumerate(sheet.rows[:5]):
        start = _first_match(_FROM, header)
        end = _first_match(_TO, header, [start])
        if start is not None and end is not None and header[end] not in ids and len(header) > 2:
            others = [
                place for place, cell in enumerate(header) if cell and place not in (start, end)
            ]
            time = _first_match(_TIME, header, [start, end])
            if time is None and len(others) != 1:
                raise InputError(f"{sheet.name}: name the column of the times `time` or `duration`")
            return at + 1, [start, end, others[0] if time is None else time]
    known = set(ids)
    pairs = all(len(cells) == 3 and {*cells[:2]} <= known for _, cells in sheet.rows)
    return (0, [0, 1, 2]) if pairs and len(sheet.rows) > len(ids) else None


def read_pairs(sheet: Sheet, first: int, columns: list[int], ids: Sequence[str]) -> Floats:
    place, rows = {site: at for at, site in enumerate(ids)}, sheet.rows[first:]
    sheet.find_decimal_mark(
        cell for _, cells in rows for cell in cells[columns[2] : columns[2] + 1]
    )
    times = np.full((len(ids), len(ids)), np.nan)
    for number, cells in rows:
        where = f"{sheet.name}, row {number}"
        start, end, cell = ("".join(cells[at : at + 1]) for at in columns)
        for site in (site for site in (start, end) if site not in place):
            raise InputError(f"{where}: {site!r} is not an id of the customer table")
        if start != end:
            time, earlier = sheet.time(cell, where), times[place[start], place[end]]
            if not math.isnan(earlier) and earlier != time:
                raise InputError(f"{where}: there is a second time from {start!r} to {end!r}")
            times[place[start], place[end]] = time
    np.fill_diagonal(times, 0.0)
    for i, j in np.argwhere(np.isnan(times)):
        raise InputError(
            f"{sheet.name} has no time from {ids[i]!r} to {ids[j]!r}; list every pair in both "
            "directions, with inf where there is no way"
        )
    return times


def _durations(document: dict[str, Any], path: Path) -> Any:
    """OSRM and openrouteservice have `durations`. VROOM has them by profile, or once `matrix`."""
    if document.get("code", "Ok") != "Ok" or "error" in document:
        cause = document.get("message") or document.get("error") or document["code"]
        raise InputError(f"{path} holds a routing service's error: {str(cause)[:200]}")
    if isinstance(profiles := document.get("matrices"), dict):
        if len(profiles) != 1:
            raise InputError(
                f"{path} must have one profile, but has {', '.join(profiles) or 'none'}"
            )
        [document] = (own if isinstance(own, dict) else {} for own in profiles.values())
    if (found := document.get("durations", document.get("matrix"))) is None:
        raise InputError(f"{path} has no `durations`; ask the routing service for those")
    return found


def read_json_times(text: str, path: Path, size: int) -> Floats:
    """In the order of the customer table, the depot first. `null` closes an arc."""
    bare = text.lstrip().startswith("[")
    rows = _durations(parse_json(f'{{"durations": {text}}}' if bare else text, path, "JSON"), path)
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{path}: the durations must be a list of rows")
    if len(rows) != size or {*map(len, rows)} != {size}:
        raise InputError(
            f"{path} must have {size} rows of {size} times, one for each pair of sites"
        )
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row, 1):
            if cell is not None and not (type(cell) in (int, float) and 0 <= cell <= MAX_NUMBER):
                raise InputError(
                    f"{path}, row {i}, column {j}: expected a time or null, found {cell!r:.60}"
                )
    times = np.nan_to_num(np.array(rows, float), nan=math.inf)
    np.fill_diagonal(times, 0.0)
    return times
