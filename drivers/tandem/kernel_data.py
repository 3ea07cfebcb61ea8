"""An instance as plain numbers and arrays, for the Numba kernels."""

import math
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import inlined
from truckdrone.models.fstsp import Instance
from truckdrone.models.geometry import Floats

#: Beyond this many nodes, computing a distance beats fetching it, and memory stays linear.
TABULATED = 400


class Tandem(NamedTuple):
    #: Truck and drone times by pair; empty when they come from `xy`.
    legs: Floats
    hops: Floats
    xy: Floats
    manhattan: bool
    truck_pace: float
    drone_pace: float
    truck_service: Floats
    #: Infinite for a node that the drone may not serve.
    drone_service: Floats
    launch: Floats
    recovery: float
    #: The longest flight, and the truck's longest drive during one.
    max_flight: float
    max_drive: float
    #: That longest drive for a flight from the starting depot.
    max_first_drive: float
    waits: bool
    #: Does the truck's wait for a drone count towards the launch that follows?
    overlaps: bool


def tandem_of(instance: Instance, tabulated: int = TABULATED) -> Tandem:
    tables = instance.truck.table is not None or instance.drone.table is not None
    tables |= instance.end < tabulated
    nothing = np.empty((0, 0))
    aloft = min(instance.time_aloft, np.finfo(float).max)
    return Tandem(
        np.array(instance.legs) if tables else nothing,
        np.array(instance.drone.matrix) if tables else nothing,
        nothing if tables else np.array(instance.xy),
        instance.truck_metric == "manhattan",
        1 / instance.truck_speed,
        1 / instance.drone_speed,
        np.array(instance.truck_service),
        np.where(instance.drone_may_serve, instance.drone_service, math.inf),
        np.array(instance.launch_times),
        instance.recovery_time,
        aloft,
        aloft if instance.rule_set.drone_hovers else math.inf,
        instance.longest_drive(0),
        instance.rule_set.truck_waits,
        instance.launches_overlap,
    )


@inlined
def longest_drive(data: Tandem, launch: int) -> float:
    return data.max_drive if launch else data.max_first_drive


@inlined
def leg(data: Tandem, i: int, j: int) -> float:
    """The truck's time from leaving i to being done at j."""
    if len(data.legs):
        return data.legs[np.uintp(i), np.uintp(j)]
    dx, dy = data.xy[i, 0] - data.xy[j, 0], data.xy[i, 1] - data.xy[j, 1]
    length = abs(dx) + abs(dy) if data.manhattan else math.sqrt(dx * dx + dy * dy)
    return length * data.truck_pace + data.truck_service[j]


@inlined
def hop(data: Tandem, i: int, j: int) -> float:
    """The drone's flying time."""
    if len(data.hops):
        return data.hops[np.uintp(i), np.uintp(j)]
    dx, dy = data.xy[i, 0] - data.xy[j, 0], data.xy[i, 1] - data.xy[j, 1]
    return math.sqrt(dx * dx + dy * dy) * data.drone_pace
