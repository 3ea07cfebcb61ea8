"""Tiny instances, awkward ones among them, and the simpler instances that one can be shrunk to."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from inspect import Parameter
from typing import Any

import numpy as np

from truckdrone.api.instances import with_columns
from truckdrone.models.columns import matching_headers
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, distance
from truckdrone.models.instance import DroneInstance, Instance, TruckInstance, parameters_of
from truckdrone.models.sites import Sites
from truckdrone.models.windows import window_headers

#: The values from which a parameter is drawn, as multiples of the truck's mean time for a leg.
_TIMES = {
    "endurance": (0.6, 0.8, 1.0, 1.3, 1.8, 2.5, math.inf),
    "launch_time": (0, 0, 0.05, 0.2),
    "recovery_time": (0, 0, 0.05, 0.2),
    "truck_service_time": (0, 0, 0, 0.3),
    "drone_service_time": (0, 0, 0, 0.2),
}
_SPEED_RATIOS = (0.7, 1, 1.5, 2, 2, 4)
_OTHERS = {"truck_metric": ("euclidean", "manhattan"), "drones": (1, 2), "trucks": (1, 2)}
#: The shares of the instances that get each kind of awkwardness.
_AWKWARD_LAYOUT, _TRUCK_ONLY, _TIME_MATRIX, _OPEN_ROUTE = 0.3, 0.5, 0.15, 0.1
#: The share of the random columns that hold only 0 and 1.
_FLAGS = 0.25
#: The share of the windows that open late, and of those that close.
_LIMITED = 0.6


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _mean_leg(instance: Instance) -> float:
    xy = instance.sites.xy
    assert xy is not None
    mean = distance(xy[:, None], xy).sum() / max(1, len(xy) ** 2 - len(xy))
    return float(mean / getattr(instance, "truck_speed", 1.0)) or 1.0


def with_random_columns(
    instance: Instance, names: Collection[str], rng: np.random.Generator
) -> Instance:
    """Random times or flags, for the columns that a user's code reads and the instance lacks."""
    count, columns = len(instance.customers), {}
    for name in sorted({*names} - {*instance.sites.own_columns, *instance.sites.columns}):
        times = [_rounded(time) for time in rng.uniform(0, count * _mean_leg(instance), count)]
        columns[name] = rng.integers(2, size=count) if rng.random() < _FLAGS else times
    return with_columns(instance, columns) if columns else instance


def with_random_windows(instance: Any, rng: np.random.Generator) -> Instance:
    """Windows that are switched on. The columns that a variant has drawn itself are kept."""
    if not any(window_headers(instance.sites)):
        count, leg = len(instance.customers), _mean_leg(instance)
        ready = rng.uniform(0, count * leg, count) * (rng.random(count) < _LIMITED)
        width = np.where(rng.random(count) < _LIMITED, rng.uniform(0, count * leg, count), math.nan)
        times = {"ready": ready, "due": ready + leg + width}
        instance = with_columns(instance, {k: [*map(_rounded, own)] for k, own in times.items()})
    windowed: Instance = replace(instance, time_windows=True)
    return windowed


def _awkward_layout(rng: np.random.Generator, xy: Floats, customers: int) -> Floats:
    """Twin sites, a customer at the depot, all on a line, or all on a grid with many ties."""
    xy, one, other = np.array(xy), *rng.integers(1, customers + 1, 2)
    match rng.integers(4):
        case 0:
            xy[one] = xy[other]
        case 1:
            xy[one] = xy[0]
        case 2:
            xy[:, 1] = xy[0, 1]
        case _:
            step = _rounded(np.ptp(xy) / 2) or 1.0
            xy = step * rng.integers(3, size=xy.shape).astype(float)
    return xy


def varied(plain: Instance, rng: np.random.Generator, fixed: Collection[str]) -> Instance:
    """A generated instance with its layout and parameters drawn anew, but for those `fixed`.

    The rules stay as they are, since a formulation need not know any others.
    """
    sites, count = replace(plain.sites, parameters={}), len(plain.customers)
    assert sites.xy is not None
    speed, leg = getattr(plain, "truck_speed", 1.0), _mean_leg(plain)
    free_layout = sites.roads is None and sites.obstacles is None and not sites.stops
    if free_layout and rng.random() < _AWKWARD_LAYOUT:
        sites = replace(sites, xy=_awkward_layout(rng, sites.xy, count))
    if isinstance(plain, DroneInstance) and not sites.stops:
        closed = rng.random(len(sites.ids)) < 0.35 * (rng.random() < _TRUCK_ONLY)
        sites = replace(sites, drone=~closed)
    drawn: dict[str, Any] = {name: _rounded(leg * rng.choice(own)) for name, own in _TIMES.items()}
    drawn |= {name: own[rng.integers(len(own))] for name, own in _OTHERS.items()}
    drawn["drone_speed"] = _rounded(speed * rng.choice(_SPEED_RATIOS))
    ends_anywhere = not (sites.further_depots or matching_headers(sites, "prize"))
    if count > 1 and rng.random() < _OPEN_ROUTE and ends_anywhere:
        drawn["destination"] = plain.ids[count]
    takes_matrix = isinstance(plain, TruckInstance) and "truck_times" in plain.further_files
    if takes_matrix and free_layout and rng.random() < _TIME_MATRIX:
        times = np.round(rng.uniform(0.2, 1.8, (len(sites.ids),) * 2), 1) * _rounded(leg)
        sites = replace(sites, truck_times=times * (1 - np.eye(len(times))))
    known = parameters_of(type(plain))
    changes = {k: v for k, v in drawn.items() if k in known and k not in fixed}
    try:
        return replace(plain, sites=sites, **changes)
    except InputError:  # such as a horsefly that is slower than its truck
        return replace(plain, sites=sites)


def _without_row(sites: Sites, row: int) -> Sites:
    kept = [other for other in range(len(sites.ids)) if other != row]

    def part(values: Any) -> Any:
        return tuple(values[k] for k in kept) if isinstance(values, tuple) else values[kept]

    per_site = {name: getattr(sites, name) for name in ("ids", "xy", "drone", "sets")}
    return replace(
        sites,
        **{name: part(values) for name, values in per_site.items() if values is not None},
        columns={name: part(values) for name, values in sites.columns.items()},
        own_columns={name: part(values) for name, values in sites.own_columns.items()},
        stops=sites.stops - {sites.ids[row]},
        further_depots={k: v for k, v in sites.further_depots.items() if k != sites.ids[row]},
        truck_times=None if sites.truck_times is None else sites.truck_times[np.ix_(kept, kept)],
    )


def simpler(instance: Instance, fixed: Collection[str]) -> Iterator[Instance]:
    """With a site fewer, a parameter at its default, or rounder coordinates."""
    sites = instance.sites
    assert sites.xy is not None and sites.drone is not None
    changes: list[dict[str, Any]] = []
    if len(instance.customers) > 1 or sites.stops:
        changes += [{"sites": _without_row(sites, row)} for row in range(1, len(sites.ids))]
    if sites.truck_times is not None:
        changes.append({"sites": replace(sites, truck_times=None)})
    if not sites.drone[1:].all():
        changes.append({"sites": replace(sites, drone=None)})
    for name, (_, default) in parameters_of(type(instance)).items():
        if name not in fixed and default not in (getattr(instance, name), Parameter.empty):
            changes.append({name: default})
    for decimals in (0, 1, 2) if sites.roads is None else ():
        if not np.array_equal(rounded := np.round(sites.xy, decimals), sites.xy):
            changes.append({"sites": replace(sites, xy=rounded)})
    for change in changes:
        with suppress(InputError):
            yield replace(instance, **change)
