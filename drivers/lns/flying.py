"""What the search needs of a problem whose trucks carry drones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from truckdrone.drivers.lns.neighbourhoods import Arc, FlightTimes
from truckdrone.models.geometry import Floats
from truckdrone.models.routing import WithCarriedDrones

Carrying = TypeVar("Carrying", bound=WithCarriedDrones)
#: In the instance whose best plan has the least driving, flights take this share of their time.
_HASTE = 0.1


def flight_times(instance: WithCarriedDrones) -> FlightTimes:
    """A flight is timed by the slower of the two vehicles."""
    flying, rules = instance.drone.matrix, instance.rule_set

    def times(j: int, spans: Sequence[Arc]) -> Floats:
        i, k = np.array(spans).T
        flight = flying[i, j] + instance.drone_service[j] + flying[j, k]
        driving = instance.legs[i, k] * (i != k)
        hovers = rules.drone_hovers & ((i != 0) | rules.depot_flight_hovers)
        aloft = np.where(hovers, np.maximum(flight, driving), flight)
        allowed = (i != j) & (k != j) & ((i != k) | rules.truck_waits) & instance.drone_may_serve[j]
        allowed &= (aloft <= instance.time_aloft) & (flight < instance.drone.prohibitive)
        allowed[allowed] = [instance.may_fly(a, j, b) for a, b in np.array(spans)[allowed].tolist()]
        return np.where(allowed, np.maximum(flight, driving), np.inf)

    return times


def grounded(instance: Carrying) -> Carrying:
    return replace(
        instance, sites=replace(instance.sites, drone=np.zeros(len(instance.sites.ids), bool))
    )


def extremes(instance: Carrying) -> Iterator[Carrying]:
    """Instances whose quickest plans are valid in this one, and of very different kinds.

    A variant's objective is unknown, but seldom far from one of these: the least makespan, the
    least driving, and no flights at all.
    """
    yield instance
    given = instance.given_times()["drone"].matrix
    # A flight is surely in range if each of its two legs is within half of the endurance.
    in_range = 2 * given + instance.drone_service.max() <= instance.time_aloft
    hurried = np.where(in_range, _HASTE * given, np.maximum(given, instance.time_aloft))
    if instance.time_aloft > 0:
        yield replace(
            instance,
            sites=replace(instance.sites, drone_times=hurried * (1 - np.eye(len(given)))),
            endurance=instance.time_aloft,
            launch_time=0.0,
            recovery_time=0.0,
        )
    yield grounded(instance)
