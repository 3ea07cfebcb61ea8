"""List the operations that an optimal plan may need, as columns for a model.

An operation runs from one meeting of truck and drone to the next, so its duration is a constant.
It is written (j, i, ..., k): the drone's customer, or RIDE, followed by the truck's path.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from truckdrone.formulations.fstsp.route import add_overlaps
from truckdrone.models.fstsp import Instance
from truckdrone.models.fstsp.shortcuts import Shortcuts

RIDE = 0
Path = tuple[int, ...]


def useful_operations(instance: Instance) -> dict[Path, float]:
    """Each operation's duration. A flight is left out if a shorter one and a ride do as well."""
    rules, end = instance.rule_set, instance.end
    shortcuts = Shortcuts(instance) if rules.truck_revisits else None
    legs = (shortcuts.times if shortcuts else instance.legs).tolist()
    places = range(end if instance.closed or instance.ends_open else end + 1)
    # With revisits a closed tour ends at node 0, which the truck may also pass on the way.
    starts = places if shortcuts else range(end)
    ends = range(end if instance.closed else end + 1) if shortcuts else range(1, end + 1)
    durations = {}

    def add(j: int, stops: Path, duration: float) -> None:
        if j != RIDE:
            duration += instance.launch_times[stops[0]] + instance.recovery_time
        durations[j, *(shortcuts.spell_out(stops) if shortcuts else stops)] = duration

    for i in starts:
        for k in set(ends) - {i}:
            add(RIDE, (i, k), legs[i][k])
        for j in set(instance.eligible) - {i}:
            for path, duration in _flights(instance, legs, i, j, ends):
                add(j, path, duration)
    for i in places if rules.truck_waits else ():
        for j in set(instance.eligible) - {i}:
            if instance.may_fly(i, j, i):
                add(j, (i, i), instance.flight(i, j, i))
    return durations


def _flights(
    instance: Instance, legs: list[list[float]], i: int, j: int, ends: Sequence[int]
) -> Iterator[tuple[Path, float]]:
    """The truck's paths from i during a flight to j: the quickest for each set and last node."""
    rules, aloft = instance.rule_set, instance.time_aloft
    flight = [[instance.flight(a, j, b) for b in range(len(legs))] for a in range(len(legs))]
    onward = [k for k in ends if k != j and (k != i or rules.truck_revisits)]
    least_launch_time = 0.0 if instance.launches_overlap else instance.launch_times[i]

    def never_delays(start: int, landing: int, driving: float) -> bool:
        return flight[start][landing] <= min(driving, aloft)

    layer: dict[tuple[int, int], tuple[float, Path]] = {(0, i): (0.0, (i,))}
    while layer:
        longer: dict[tuple[int, int], tuple[float, Path]] = {}
        for (passed, at), (time, path) in layer.items():
            for k in onward:
                key, arrival = (passed | 1 << k, k), time + legs[at][k]
                if not passed >> k & 1 and arrival < longer.get(key, (math.inf,))[0]:
                    longer[key] = arrival, (*path, k)
        layer = {}
        for key, (time, path) in longer.items():
            k = path[-1]
            if time > instance.longest_drive(i):
                continue
            left, later_launch = time, False
            for before, at in pairwise(path[:-1]):
                left -= legs[before][at]
                no_dearer = instance.launch_times[at] <= least_launch_time
                in_range = left <= instance.longest_drive(at)
                later_launch |= no_dearer and in_range and never_delays(at, k, left)
            if later_launch:
                continue
            if instance.may_fly(i, j, k):
                yield path, max(time, flight[i][k])
            if k not in (0, i, instance.end) and not never_delays(i, k, time):
                layer[key] = time, path


def overlaps(m: Any, instance: Instance, uses: Any) -> Any:
    """The launch time that the truck's waits take up, for a variable `uses` by operation."""
    if not instance.launches_overlap:
        return 0
    waiting, launches = defaultdict[int, Any](int), defaultdict[int, Any](int)
    for (j, *path), use in uses.items():
        if j != RIDE:
            driving = instance.legs[path[:-1], path[1:]].sum()
            late = instance.flight(path[0], j, path[-1]) - driving
            waiting[path[-1]] += min(max(late, 0.0), instance.launch_time) * use
            launches[path[0]] += use
    return add_overlaps(m, instance, waiting, launches)
