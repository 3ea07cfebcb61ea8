"""A checked plan's timeline, arranged for showing it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance
from truckdrone.models.verdict import Activity, Verdict


def track_of(instance: Instance, activity: Activity) -> Floats:
    """The points that an activity passes, which for a drive follow the roads if there are any."""
    if activity.kind != "drive" or instance.sites.roads is None or not activity.origin:
        return np.array(activity.line)
    roads, vertices = instance.sites.on_roads
    ends = [vertices[instance.rows[instance.node_of[s]]] for s in (activity.origin, activity.site)]
    [path] = roads.paths(ends[:1], ends[1:])
    return roads.xy[path if len(path) > 1 else path * 2]


def by_vehicle(verdict: Verdict) -> dict[str, list[Activity]]:
    """Each truck, then the drones that it carries; the activities of each in order of time."""

    def rank(vehicle: str) -> tuple[Any, ...]:
        kind, _, number = vehicle.partition(" ")
        numbers = [int(part) for part in number.split(".") if part]
        return kind == "drone" and len(numbers) < 2, numbers

    own: dict[str, list[Activity]] = {}
    for activity in sorted(verdict.timeline, key=lambda activity: activity.start):
        own.setdefault(activity.vehicle, []).append(activity)
    return {vehicle: own[vehicle] for vehicle in sorted(own, key=rank)}


def without_bends(verdict: Verdict) -> Verdict:
    """For reading: a drive runs on through each bend at which nothing else happens."""
    aloft = (a for a in verdict.timeline if a.vehicle.startswith("drone"))
    events = {f"{time:.9g}" for a in aloft for time in (a.start, a.end)}
    joined: list[Activity] = []
    latest: dict[str, int] = {}
    for activity in verdict.timeline:
        last = joined[latest[activity.vehicle]] if activity.vehicle in latest else activity
        bend = last is not activity and last.kind == activity.kind in ("drive", "sail")
        if bend and not last.site and f"{last.end:.9g}" not in events:
            joined[latest[activity.vehicle]] = replace(activity, start=last.start)
        else:
            latest[activity.vehicle] = len(joined)
            joined.append(activity)
    return replace(verdict, timeline=tuple(joined))


def service_times(instance: Instance, timeline: Sequence[Activity]) -> Floats:
    """By node, when its service begins; NaN if it has none. The last depot has the makespan."""
    times = np.full(len(instance.ids), np.nan)
    # A drone may land at a customer whom the truck serves, and a service may take no time.
    for kinds, moment in (("fly",), "end"), (("drive", "sail"), "end"), (("serve",), "start"):
        for activity in reversed(timeline):
            if activity.kind in kinds and activity.site:
                times[instance.node_of[activity.site]] = getattr(activity, moment)
    if instance.has_depot:
        times[0], times[instance.end] = 0.0, max((own.end for own in timeline), default=0.0)
    return times


def launch_times(instance: Instance, timeline: Sequence[Activity]) -> Floats:
    """By the node of a customer whom a drone serves, when the drone sets off on its way there."""
    times = np.full(len(instance.ids), np.nan)
    for activity in reversed(timeline):
        if activity.kind == "fly" and activity.site:
            times[instance.node_of[activity.site]] = activity.start
    return times
