"""Times between sites that come as a row for each pair."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from truckdrone.data.sheets import Sheet
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats

_FROM = re.compile(r"\W*(from|origin|source|src|start|i$)", re.IGNORECASE)
_TO = re.compile(r"\W*(to(\b|_|id|node)|dest|target|dst|end|j$)", re.IGNORECASE)
_UNITS = {"s", "sec", "secs", "second", "seconds", "min", "mins", "minute", "minutes"}
_UNITS |= {"h", "hr", "hrs", "hour", "hours"}
#: With only these words, a header names the whole time from one site to the other.
_WHOLE = {"time", "times", "duration", "durations", "traveltime", "travel", "total", "in", *_UNITS}
#: With one of these, it names a moment, a part of the time, or something else.
_OTHER = {"departure", "depart", "arrival", "arrive", "start", "end", "date", "timestamp", "stamp"}
_OTHER |= {"text", "zone", "service", "wait", "waiting", "access", "egress", "distance", "speed"}


class Pairs(NamedTuple):
    """Where a sheet holds its list."""

    first_row: int
    #: Those of from, to and time.
    columns: list[int]
    notes: list[str]


def _words(header: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()))


def _names_a_time(header: str) -> bool:
    words = _words(header)
    timed = words & _UNITS or any("time" in word or "duration" in word for word in words)
    return bool(timed) and not words & _OTHER


def _time_column(name: str, header: list[str], others: list[int]) -> tuple[int, list[str]]:
    timed = [place for place in others if _names_a_time(header[place])]
    whole = [place for place in timed if _words(header[place]) <= _WHOLE]
    # Those that differ only in their unit say the same.
    meanings = {frozenset(_words(header[place]) - _UNITS - {"in"}) for place in whole}
    found = (whole[:1] if len(meanings) == 1 else whole) or timed or others
    if len(found) != 1:
        raise InputError(
            f"{name}: the times may be in any of {', '.join(header[place] for place in found)}; "
            "name their column `time`, and no other one `duration` or the like"
        )
    plain = timed == found
    return found[0], [f"the times are those of the column {header[found[0]]}"] * (not plain)


def _id_column(
    pattern: re.Pattern[str], header: list[str], below: list[str], ids: set[str], taken: int | None
) -> int | None:
    """Of several such headers, as `origin_lat` and `origin_id`, the first that is above an id."""
    named = [at for at, cell in enumerate(header) if pattern.match(cell) and at != taken]
    return min(named, key=lambda at: "".join(below[at : at + 1]) not in ids, default=None)


def columns_of_pairs(sheet: Sheet, ids: Sequence[str]) -> Pairs | None:
    """None if the sheet holds a matrix."""
    known = set(ids)
    for at, (_, header) in enumerate(sheet.rows[:5]):
        below = sheet.rows[min(at + 1, len(sheet.rows) - 1)][1]
        start = _id_column(_FROM, header, below, known, None)
        end = _id_column(_TO, header, below, known, start)
        if start is not None and end is not None and header[end] not in known and len(header) > 2:
            others = [
                place for place, cell in enumerate(header) if cell and place not in (start, end)
            ]
            time, notes = _time_column(sheet.name, header, others)
            return Pairs(at + 1, [start, end, time], notes)
    pairs = all(len(cells) == 3 and {*cells[:2]} <= known for _, cells in sheet.rows)
    return Pairs(0, [0, 1, 2], []) if pairs and len(sheet.rows) > len(ids) else None


def read_pairs(sheet: Sheet, pairs: Pairs, ids: Sequence[str]) -> Floats:
    place, columns = {site: at for at, site in enumerate(ids)}, pairs.columns
    rows = sheet.rows[pairs.first_row :]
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
