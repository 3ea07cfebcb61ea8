"""Time windows: a table's columns `ready` and `due` bound the start of each service."""

import math
from typing import NamedTuple

import numpy as np

from truckdrone.models.columns import header_of, numbers_of
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, frozen
from truckdrone.models.instance import Instance
from truckdrone.models.sites import Sites
from truckdrone.models.timeline import service_times
from truckdrone.models.verdict import Activity, exceeds

#: Of each list, the first header that a table has is used.
_HEADERS = (
    ("ready", "ready_time", "earliest", "tw_start", "tw_early", "window_start"),
    ("due", "due_time", "due_date", "latest", "tw_end", "tw_late", "window_end", "deadline"),
)


class Windows(NamedTuple):
    """By node. Nobody leaves the depot before `ready[0]`, and all are done by the last `due`."""

    ready: Floats
    due: Floats

    @property
    def restrict(self) -> bool:
        return bool(self.ready.any() or np.isfinite(self.due).any())


def window_headers(sites: Sites) -> list[str | None]:
    """Those of the columns `ready` and `due`, as they are typed."""
    return [
        next(filter(None, (header_of(sites, own) for own in names)), None) for names in _HEADERS
    ]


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
    instance.columns_read.update(filter(None, headers))
    ready, due = (numbers_of(instance.sites, own, "", False)[instance.rows] for own in headers)
    ready, due = np.where(ready > 0, ready, 0.0), np.where(np.isnan(due), math.inf, due)
    for node in np.flatnonzero((ready > due) | np.isinf(ready)):
        raise InputError(
            f"the window of {instance.ids[node]!r} is empty: it is ready at {ready[node]:g}, "
            f"and due at {due[node]:g}"
        )
    ready[instance.end], due[0] = 0.0, math.inf
    if instance.ends_open:  # nobody returns to the depot
        due[instance.end] = math.inf
    return Windows(frozen(ready), frozen(due))


def window_faults(instance: Instance, windows: Windows, log: list[Activity]) -> list[str]:
    """A reason for each service that begins too late, and for a late return."""
    if np.isinf(windows.due).all():
        return []
    begins, end = service_times(instance, log), instance.end
    late = (node for node in range(1, end + 1) if exceeds(begins[node], windows.due[node]))
    return [
        f"{'the plan ends' if node == end else f'{instance.ids[node]!r} is served'} at "
        f"{begins[node]:.10g}, but is due at {windows.due[node]:.10g}"
        for node in late
    ]


def windows_by_site(instance: Instance) -> dict[str, tuple[float, float]]:
    """For showing them; empty if there are none. The depot's is for leaving and returning."""
    if not getattr(instance, "time_windows", False):
        return {}
    ready, due = (own.tolist() for own in vars(instance)["windows"])
    due[0] = due[instance.end] if instance.closed else due[0]
    return {site: (ready[node], due[node]) for site, node in instance.node_of.items()}
