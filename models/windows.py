"""Time windows: a table's columns `ready` and `due` bound the start of each service."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from truckdrone.models.clock_times import FORMS, ClockFace, clock_time
from truckdrone.models.columns import header_of, matching_headers, numbers_of
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, frozen
from truckdrone.models.instance import Instance
from truckdrone.models.sites import Sites
from truckdrone.models.timeline import service_times
from truckdrone.models.verdict import Activity, Verdict

#: Of each list, the first header that a table has is used.
WINDOW_HEADERS = (
    ("ready", "ready_time", "earliest", "tw_start", "tw_early", "window_start"),
    ("due", "due_time", "due_date", "latest", "tw_end", "tw_late", "window_end", "deadline"),
)
#: A service may be late by this share of the day so far, but by no more than this many time units,
_LATE_SHARE, _MOST_LATE = 1e-9, 1e-3
#: and by what the clock loses in its last digits.
_ROUNDING = 1e-14
#: A plan's duration counts for at most this many times its work, if the rest of it is waiting.
_MOST_WAITING = 100
#: A spreadsheet's numbers for the years 2000 to 2100, and the days that one table's windows span.
_SERIAL_DAYS, _DAYS_APART = (36_526, 73_051), 31
#: A millionth of this share of a value is still above its rounding.
_RESOLVED = 1e-8


class Windows(NamedTuple):
    """By node. Nobody leaves the depot before `ready[0]`, and all are done by the last `due`."""

    ready: Floats
    due: Floats

    @property
    def restrict(self) -> bool:
        return bool(self.ready.any() or np.isfinite(self.due).any())


def window_headers(sites: Sites) -> list[str | None]:
    """Those of the columns `ready` and `due`, as they are typed."""
    return [name and matching_headers(sites, name)[0] for name in _window_names(sites)]


def _window_names(sites: Sites) -> list[str | None]:
    found = ((own for own in names if matching_headers(sites, own)) for names in WINDOW_HEADERS)
    return [next(names, None) for names in found]


def _require_times(sites: Sites, headers: list[str]) -> None:
    """Each column occurs once, and they hold either numbers or clock times."""
    on_the_clock = sites.clock_face.assumed.keys() & headers if sites.clock_face else set()
    for name in filter(None, _window_names(sites)):
        header = header_of(sites, name) or name
        cells = sites.own_columns[header]
        if isinstance(cells, tuple):
            odd = [cell for cell in cells if cell and clock_time(cell) is None]
            worst = next((cell for cell in odd if not re.fullmatch(r"[\d.,]+", cell)), None)
            raise InputError(
                f"the column {header} holds {worst!r}; a window needs {FORMS}"
                if worst
                else f"the column {header} mixes clock times with {(odd or cells)[0]!r}; "
                "write all its cells in one way"
            )
        if on_the_clock and header not in on_the_clock and np.nan_to_num(cells, posinf=0).any():
            raise InputError(
                f"the column {header} holds plain numbers, but {min(on_the_clock)} holds clock "
                "times; write both in one way"
            )


def no_windows(instance: Instance) -> Windows:
    return Windows(
        frozen(np.zeros(len(instance.ids))), frozen(np.full(len(instance.ids), math.inf))
    )


def read_windows(instance: Instance) -> Windows:
    """A blank cell sets no limit."""
    headers = window_headers(instance.sites)
    if not any(headers):
        name = instance.sites.name or "the instance"
        raise InputError(f"time_windows needs a column ready or due, and {name} has neither")
    _require_times(instance.sites, [*filter(None, headers)])
    instance.columns_read.update(filter(None, headers))
    ready, due = (numbers_of(instance.sites, own, "", False)[instance.rows] for own in headers)
    ready, due = np.where(ready > 0, ready, 0.0), np.where(np.isnan(due), math.inf, due)
    for node in np.flatnonzero((ready > due) | np.isinf(ready)):
        raise InputError(
            f"the window of {instance.ids[node]!r} is empty: it is ready at "
            f"{time_text(instance, ready[node])}, and due at {time_text(instance, due[node])}"
        )
    ready[instance.end], due[0] = 0.0, math.inf
    if instance.ends_open:  # nobody returns to the depot
        due[instance.end :] = math.inf
    return Windows(frozen(ready), frozen(due))


def _windows_of(instance: Instance) -> Windows | None:
    found = vars(instance).get("windows")
    return found if isinstance(found, Windows) else None


def has_windows(instance: Instance) -> bool:
    """Are the built-in windows switched on? A variant may have its own `time_windows`."""
    return "time_windows" in instance.offered_parameters and vars(instance)["time_windows"]


def spreadsheet_days(windows: Windows) -> list[str]:
    """A note if the times look like a spreadsheet's dates that have lost their format."""
    times = np.append(windows.ready, windows.due)
    times = times[np.isfinite(times) & (times > 0)]
    dates = len(times) and _SERIAL_DAYS[0] < times.min() <= times.max() < _SERIAL_DAYS[1]
    note = (
        "the windows look like a spreadsheet's day numbers, but were read as plain times; "
        "format those cells as dates"
    )
    return [note] if dates and (times % 1).any() and np.ptp(times) < _DAYS_APART else []


def day_start(instance: Instance) -> float:
    """When the first depot opens. Gaps and tolerances count from then, and not from time 0."""
    windows = _windows_of(instance)
    return 0.0 if windows is None else float(windows.ready[instance.depot_nodes].min())


def last_opening(instance: Instance) -> float:
    return 0.0 if (windows := _windows_of(instance)) is None else float(windows.ready.max())


def since_opening(instance: Instance, timeline: Iterable[Activity]) -> list[Activity]:
    """For showing it: the timeline without the trucks' wait for the depot to open."""
    start = day_start(instance)
    return [activity for activity in timeline if activity.start >= start]


def is_late(time: Any, due: Any, start: float) -> Any:
    """Is it later than rounding explains, on a day that began at `start`? It takes arrays too."""
    return time > due + np.minimum(_LATE_SHARE * np.abs(due - start), _MOST_LATE) + _ROUNDING * due


def objective_scale(instance: Instance, verdict: Verdict) -> float:
    """The size of a valid plan's objective, without the part that a late clock alone accounts for.

    With Unix timestamps a makespan is 1.8e9, of which only the last few digits depend on the plan.
    """
    size, end = abs(verdict.objective or 0.0), max((a.end for a in verdict.timeline), default=0.0)
    working = sum(a.end - a.start for a in verdict.timeline if a.kind != "wait")
    duration = min(end - day_start(instance), _MOST_WAITING * working or math.inf)
    if not 0 <= duration < end or "trucks_used" in verdict.figures:  # a cost has no such part
        return size
    return min(size, max(duration, size * duration / end, _RESOLVED * size))


def clock_face(instance: Instance) -> ClockFace | None:
    """Set if the instance has read a column of clock times. Its schedules then show those too."""
    face = instance.sites.clock_face
    return face if face and instance.columns_read & face.assumed.keys() else None


def time_text(instance: Instance, time: float) -> str:
    face = clock_face(instance)
    return face.shown(time) if face and math.isfinite(time) else f"{time:.14g}"


def window_faults(instance: Instance, windows: Windows, log: list[Activity]) -> list[str]:
    """A reason for each service that begins too late, and for a late return."""
    if np.isinf(windows.due).all():
        return []
    begins, end = service_times(instance, log), instance.end
    late = np.flatnonzero(is_late(begins, windows.due, windows.ready[0])).tolist()
    return [
        f"{'the plan ends' if node == end else f'{instance.ids[node]!r} is served'} at "
        f"{time_text(instance, begins[node])}, but is due at "
        f"{time_text(instance, windows.due[node])}"
        for node in late
    ]


def windows_by_site(instance: Instance) -> dict[str, tuple[float, float]]:
    """For showing them; empty if there are none. The depot's is for leaving and returning."""
    if (windows := _windows_of(instance)) is None or not has_windows(instance):
        return {}
    ready, due = (own.tolist() for own in windows)
    due[0] = due[instance.end] if instance.closed else due[0]
    return {site: (ready[node], due[node]) for site, node in instance.node_of.items()}
