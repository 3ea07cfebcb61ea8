"""A fleet's routes as linked lists, and their timing.

A stop is a customer, or one of the two depots that each route has of its own. An independent drone
is a route whose truck never leaves. A flight is a row too, taken from a stack of spare ones.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, record
from truckdrone.models.geometry import Floats, Ints

#: A link of 0 means none. A flown customer's `next` and `previous` are on its `flight`.
STOP = record(int, "next", "previous", "route", "flight")
#: For a stop and a drone: the flights that leave and land there, and the first out-and-back one.
SLOT = record(int, "leaves", "lands", "loops")
#: `head` is the first customer. `other` is the next out-and-back flight at its stop, or the next
#: spare row. The ranks order it among the tasks of a driver with a queue. With windows, `held` is
#: its earliest launch.
FLIGHT = record(
    int, "launch", "land", "drone", "head", "other", "parcels", "launch_rank", "land_rank"
) + record(float, "time", "load", "earliest_end", "latest_launch", "held")
#: For a stop. A tail is the time from an event to the route's end. With windows, the latest times
#: are those that keep them.
TIMES = record(float, "arrival", "departure", "arrival_tail", "departure_tail", "hover_room")
TIMES += record(float, "latest_arrival", "latest_departure")
#: For a stop and a drone: when it is free after its out-and-back flights, unless it is `away`.
ABOARD = record(float, "free", "free_tail", "latest_free") + record(bool, "away")
#: For a route. It is `broken` if it breaks a limit or a window.
TOTALS = record(float, "time", "load", "flying") + record(bool, "broken")
#: The route of a customer who is not served.
NOWHERE = -1
#: Putting off one launch may make another drone hover. So many passes settle most such chains.
_PASSES = 4


class Fleet(NamedTuple):
    #: By node. `drone_service` is infinite for a customer that no drone may serve.
    legs: Floats
    hops: Floats
    drone_service: Floats
    launch: Floats
    weight: Floats
    neighbours: Ints
    #: Each stop's node.
    node: Ints
    #: By route: its drones, and their pace and limits.
    drones: Ints
    pace: Floats
    max_flight: Floats
    payload: Floats
    #: The first routes are trucks.
    trucks: int
    parcels: int
    capacity: float
    recovery: float
    max_drive: float
    waits: bool
    cost_weight: float
    drone_cost: float
    #: May an insertion break a limit on time that its test overlooks?
    timed: bool
    #: By node: the two ends of its window, and the service that `legs` include.
    ready: Floats
    due: Floats
    truck_service: Floats


class Links(NamedTuple):
    """What defines a plan; all times follow from it."""

    stops: Any
    slots: Any
    flights: Any


class Routes(NamedTuple):
    stops: Any
    slots: Any
    flights: Any
    times: Any
    aboard: Any
    totals: Any


@inlined
def first_stop(fleet: Fleet, route: int) -> int:
    """The route's last stop is the next number."""
    return len(fleet.weight) + 2 * route


@inlined
def measure(fleet: Fleet, routes: Routes, route: int, flight: int) -> None:
    stops, flights = routes.stops, routes.flights
    at, j = fleet.node[flights[flight].launch], flights[flight].head
    time, load, count = 0.0, 0.0, 0
    while j:
        time += fleet.pace[route] * fleet.hops[at, j] + fleet.drone_service[j]
        load, count, at, j = load + fleet.weight[j], count + 1, j, stops[j].next
    time += fleet.pace[route] * fleet.hops[at, fleet.node[flights[flight].land]]
    flights[flight].time, flights[flight].load, flights[flight].parcels = time, load, count
    if fleet.timed:  # then a flight has one customer
        out = fleet.hops[fleet.node[flights[flight].launch], at]
        flights[flight].earliest_end = fleet.ready[at] + time - out
        flights[flight].latest_launch = fleet.due[at] - out


@inlined
def _looping(fleet: Fleet, routes: Routes, stop: int, drone: int) -> float:
    flight, time = routes.slots[stop, drone].loops, 0.0
    while flight:
        time += fleet.launch[fleet.node[stop]] + routes.flights[flight].time + fleet.recovery
        flight = routes.flights[flight].other
    return time


@inlined
def _count(fleet: Fleet, routes: Routes, route: int, flight: int) -> None:
    time = routes.flights[flight].time
    routes.totals[route].load += routes.flights[flight].load
    routes.totals[route].flying += time
    routes.totals[route].broken |= time > fleet.max_flight[route]


@inlined
def _flown(fleet: Fleet, routes: Routes, route: int, flight: int, launched: float) -> float:
    """When a flight that can be launched at that time reaches its landing place."""
    _count(fleet, routes, route, flight)
    own = routes.flights[flight]
    if not fleet.timed:
        return launched + own.time
    launched = max(launched, own.held)
    routes.totals[route].broken |= launched > own.latest_launch
    return max(launched + own.time, own.earliest_end)


@inlined
def launch_time(fleet: Fleet, routes: Routes, flight: int) -> float:
    """Of a flight that lands at a later stop."""
    origin, drone = routes.flights[flight].launch, routes.flights[flight].drone
    launched = routes.aboard[origin, drone].free + fleet.launch[fleet.node[origin]]
    return max(launched, routes.flights[flight].held) if fleet.timed else launched


@inlined
def _hover(fleet: Fleet, routes: Routes, route: int, flight: int, arrival: float) -> bool:
    """Note how much later the truck may reach a landing. False if the launch was put off for it."""
    stops, flights, times = routes.stops, routes.flights, routes.times
    origin, stop, settled = flights[flight].launch, flights[flight].land, True
    # The launch may as well be put off until the truck leaves.
    room = fleet.max_drive - (arrival - times[origin].departure)
    if not fleet.timed:
        routes.totals[route].broken |= room < 0
    elif arrival - launch_time(fleet, routes, flight) > fleet.max_drive:
        routes.flights[flight].held, settled = (arrival - fleet.max_drive) * (1 + 1e-13), False
    while origin != stop and fleet.max_drive < math.inf:
        times[origin].hover_room = min(times[origin].hover_room, room)
        origin = stops[origin].next
    return settled


@inlined
def _time_forwards(fleet: Fleet, routes: Routes, route: int) -> bool:
    """The earliest times. False if a launch was put off, so that they must be found again."""
    stops, slots, flights, times, aboard, totals = routes
    node, drones, first = fleet.node, fleet.drones[route], first_stop(fleet, route)
    totals[route].load = totals[route].flying = now = 0.0
    totals[route].broken, stop, before = False, first, first
    settled = True
    while stop:
        at = node[stop]
        arrival = now + (stop != first) * fleet.legs[node[before], at]
        if fleet.timed:
            arrival = max(arrival, fleet.ready[at] + fleet.truck_service[at])
            totals[route].broken |= arrival > fleet.due[at] + fleet.truck_service[at]
        times[stop].arrival, times[stop].hover_room, now = arrival, math.inf, arrival
        totals[route].load += fleet.weight[at]
        for d in range(drones):
            free, landing = arrival, slots[stop, d].lands
            if landing:
                back = _flown(fleet, routes, route, landing, launch_time(fleet, routes, landing))
                free = max(arrival, back) + fleet.recovery
                settled &= _hover(fleet, routes, route, landing, arrival)
            elif stop != first and (slots[before, d].leaves or aboard[before, d].away):
                aboard[stop, d].away = True
                continue
            loop, leaving = slots[stop, d].loops, slots[stop, d].leaves
            while loop:
                free = _flown(fleet, routes, route, loop, free + fleet.launch[at]) + fleet.recovery
                loop = flights[loop].other
            aboard[stop, d].free, aboard[stop, d].away = free, False
            now = max(now, launch_time(fleet, routes, leaving) if leaving else free)
        times[stop].departure, before, stop = now, stop, stops[stop].next
    totals[route].time = now
    return settled


@inlined
def latest_landing(fleet: Fleet, routes: Routes, stop: int, drone: int) -> float:
    """By when drone and truck must both be at a stop, for all that follows to be in time."""
    flight, busy, latest = routes.slots[stop, drone].loops, fleet.recovery, math.inf
    while flight:
        busy += fleet.launch[fleet.node[stop]]
        latest = min(latest, routes.flights[flight].latest_launch - busy)
        busy += routes.flights[flight].time + fleet.recovery
        flight = routes.flights[flight].other
    return min(latest, routes.aboard[stop, drone].latest_free - busy)


@bare_kernel
def _keep_windows(fleet: Fleet, routes: Routes, route: int) -> None:
    """The earliest times, with launches put off as the endurance demands; and the latest times."""
    (stops, slots, flights, times, aboard, _), node = routes, fleet.node
    stop = first = first_stop(fleet, route)
    while stop > 0 and fleet.drones[route] > 0:
        for d in range(fleet.drones[route]):
            for flight in slots[stop, d].leaves, slots[stop, d].loops:
                while flight:
                    flights[flight].held = flights[flight].earliest_end - fleet.max_flight[route]
                    flight = flights[flight].other if flights[flight].land == stop else 0
        stop = stops[stop].next
    settled = False
    for _ in range(_PASSES):
        settled = settled or _time_forwards(fleet, routes, route)
    if not settled or routes.totals[route].time > fleet.due[-1]:
        routes.totals[route].broken = True

    stop, leaves = first + 1, fleet.due[-1]
    while stop:
        at, times[stop].latest_departure = node[stop], leaves
        arrives = min(leaves, fleet.due[at] + fleet.truck_service[at])
        for d in range(fleet.drones[route]):
            if not aboard[stop, d].away:
                free, leaving = leaves, slots[stop, d].leaves
                if leaving:
                    back = latest_landing(fleet, routes, flights[leaving].land, d)
                    free = min(free, flights[leaving].latest_launch, back - flights[leaving].time)
                    free -= fleet.launch[at]
                aboard[stop, d].latest_free = free
                unneeded = fleet.recovery * (slots[stop, d].lands == 0)
                arrives = min(arrives, latest_landing(fleet, routes, stop, d) + unneeded)
        times[stop].latest_arrival, stop = arrives, stops[stop].previous
        leaves = arrives - fleet.legs[node[stop], at]


@bare_kernel
def retime(fleet: Fleet, routes: Routes, route: int) -> None:
    """Earliest times and tails, and the route's totals."""
    stops, slots, flights, times, aboard, _ = routes
    node, drones, first = fleet.node, fleet.drones[route], first_stop(fleet, route)
    if fleet.timed:
        _keep_windows(fleet, routes, route)
    else:
        _time_forwards(fleet, routes, route)

    stop, tail = first + 1, 0.0
    while stop:
        times[stop].departure_tail = onward = tail
        for d in range(drones):
            if not aboard[stop, d].away:
                own, leaving = onward, slots[stop, d].leaves
                if leaving:
                    back = flights[leaving].time + landing_tail(
                        fleet, routes, flights[leaving].land, d
                    )
                    own = fleet.launch[node[stop]] + max(onward, back)
                aboard[stop, d].free_tail = own
                recovery = (slots[stop, d].lands > 0) * fleet.recovery
                tail = max(tail, recovery + _looping(fleet, routes, stop, d) + own)
        times[stop].arrival_tail, before = tail, stops[stop].previous
        tail, stop = tail + fleet.legs[node[before], node[stop]], before


@inlined
def landing_tail(fleet: Fleet, routes: Routes, stop: int, drone: int) -> float:
    """From when drone and truck are both at the stop, to the route's end."""
    onward = routes.aboard[stop, drone].free_tail
    return fleet.recovery + _looping(fleet, routes, stop, drone) + onward


@inlined
def link(stops: Any, before: int, stop: int, after: int) -> None:
    stops[stop].previous, stops[stop].next = before, after
    if before:
        stops[before].next = stop
    if after:
        stops[after].previous = stop


@inlined
def unlink(stops: Any, stop: int) -> None:
    before, after = stops[stop].previous, stops[stop].next
    if before:
        stops[before].next = after
    if after:
        stops[after].previous = before
    stops[stop].route, stops[stop].flight = NOWHERE, 0


@inlined
def open_flight(slots: Any, flights: Any, launch: int, land: int, drone: int) -> int:
    """A flight with no customers yet. Row 0 points to the first spare row."""
    flight, slot = flights[0].other, slots[launch, drone]
    own = flights[flight]
    flights[0].other = own.other
    own.launch, own.land, own.drone, own.head, own.other = launch, land, drone, 0, 0
    if launch != land:
        slot.leaves = slots[land, drone].lands = flight
    elif not slot.loops:
        slot.loops = flight
    else:  # it is the last from its stop
        last = slot.loops
        while flights[last].other:
            last = flights[last].other
        flights[last].other = flight
    return flight


@inlined
def close_flight(slots: Any, flights: Any, flight: int) -> None:
    own = flights[flight]
    slot = slots[own.launch, own.drone]
    if own.launch != own.land:
        slot.leaves = slots[own.land, own.drone].lands = 0
    elif slot.loops == flight:
        slot.loops = own.other
    else:
        before = slot.loops
        while flights[before].other != flight:
            before = flights[before].other
        flights[before].other = own.other
    own.other, flights[0].other = flights[0].other, flight
