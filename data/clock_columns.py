"""Turn a table's clock times into numbers, which count from the midnight before the depot opens."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from truckdrone.data.sheets import NO_VALUE
from truckdrone.models.clock_times import DAY, SECONDS_PER, ClockFace, TimeUnit, clock_time
from truckdrone.models.columns import matching_headers
from truckdrone.models.geometry import frozen
from truckdrone.models.sites import Sites
from truckdrone.models.windows import WINDOW_HEADERS

Moments = dict[str, list[datetime | timedelta | None]]
#: By site, the time since the midnight that is time 0; None for a blank cell.
Times = list[timedelta | None]
_BLANK = ("", "inf", "nat", *NO_VALUE)


def _moments(sites: Sites, day_first: bool) -> Moments:
    """The columns in which every cell is a clock time, or blank."""
    found = {}
    for header, cells in sites.own_columns.items():
        filled = [c for c in cells if c.lower() not in _BLANK] if isinstance(cells, tuple) else []
        if filled and all(clock_time(cell, day_first) is not None for cell in filled):
            found[header] = [clock_time(str(cell), day_first) for cell in cells]
    return found


def _dates(moments: Moments) -> list[datetime]:
    return [own for column in moments.values() for own in column if isinstance(own, datetime)]


def _read_either_way(sites: Sites) -> tuple[Moments, str | None]:
    """Dates such as 02/03/2026 are read in the way in which they lie closest together."""

    def rank(moments: Moments) -> tuple[int, timedelta]:
        days = [own.date() for own in _dates(moments)]
        return -len(moments), max(days) - min(days) if days else timedelta()

    day_first, month_first = _moments(sites, True), _moments(sites, False)
    chosen = min(day_first, month_first, key=rank)
    if day_first == month_first or day_first.keys() != month_first.keys():
        return chosen, None
    return chosen, f"the dates were read with the {'day' if chosen is day_first else 'month'} first"


def _midnight(columns: list[Moments]) -> datetime | None:
    """Before the first date of the first of these sets of columns that has one."""
    for dates in filter(None, map(_dates, columns)):
        first = min(dates, key=lambda own: own.replace(tzinfo=own.tzinfo or UTC))
        return first.replace(hour=0, minute=0, second=0, microsecond=0)
    return None


def _since(midnight: datetime | None, moment: datetime | timedelta | None) -> timedelta | None:
    """A date without a time zone is in the same zone as the midnight."""
    if not isinstance(moment, datetime):
        return moment
    assert midnight is not None
    if None in (moment.tzinfo, midnight.tzinfo):
        return moment.replace(tzinfo=None) - midnight.replace(tzinfo=None)
    return moment - midnight


def _roll_over(ready: Times, due: Times, undated: list[tuple[bool, bool]]) -> list[int]:
    """Move the times of day that must mean the next day. Returns the sites that have one."""
    opens, moved = ready[0] or timedelta(), []
    for site, (ready_undated, due_undated) in enumerate(undated):
        begin, end = before = ready[site], due[site]
        if end is not None and due_undated and begin is not None:
            end += DAY * max(0, math.ceil((begin - end) / DAY))
        if end is not None:
            tomorrow = due_undated and end < opens
        else:  # it is ready long before the depot opens, or soon after that
            tomorrow = begin is not None and ready_undated and opens - begin > DAY / 2
        if tomorrow:
            begin = begin + DAY if begin is not None and ready_undated else begin
            end = end + DAY if end is not None else None
        ready[site], due[site] = begin, end
        moved += [site] * ((begin, end) != before)
    return moved


def with_clock_times(sites: Sites, unit: TimeUnit) -> Sites:
    moments, doubt = _read_either_way(sites)
    if not moments:
        return sites
    ready, due = (
        next((h for name in names for h in matching_headers(sites, name) if h in moments), "")
        for names in WINDOW_HEADERS
    )
    of_windows = {header: moments[header] for header in (ready, due) if header}
    midnight = _midnight([{ready: moments.get(ready, [])[:1]}, of_windows, moments])
    times = {h: [_since(midnight, own) for own in column] for h, column in moments.items()}
    blank: Times = [None] * len(sites.ids)
    pairs = zip(moments.get(ready, blank), moments.get(due, blank), strict=True)
    undated = [(isinstance(begin, timedelta), isinstance(end, timedelta)) for begin, end in pairs]
    moved = _roll_over(times.get(ready, [*blank]), times.get(due, [*blank]), undated)

    assumed: dict[str, tuple[str, ...]] = dict.fromkeys(moments, (doubt,) if doubt else ())
    names = ", ".join(repr(sites.ids[site]) for site in moved[:5]) + ", ..." * (len(moved) > 5)
    for header in of_windows if moved else ():
        assumed[header] += (f"these windows were taken to reach into the next day: {names}",)
    numbers = {
        header: frozen(
            [math.nan if own is None else own.total_seconds() / SECONDS_PER[unit] for own in column]
        )
        for header, column in times.items()
    }
    return replace(
        sites,
        own_columns={**sites.own_columns, **numbers},
        clock_face=ClockFace(unit, midnight, assumed),
    )
