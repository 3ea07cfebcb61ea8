"""A fleet's routes as linked lists, and their timing.

A stop is a customer, or one of the two depots that each route has of its own. An independent drone
is a route whose truck never leaves. A flight is a row too, taken from a stack of spare ones.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.models.geometry import Floats, Ints

#: Columns of `links` for a stop, where 0 means none. A flown customer's are on its flight.
NEXT, PREVIOUS, ROUTE, FLIGHT = range(4)
#: For a flight. OTHER is the next out-and-back flight at its stop, or the next spare row.
LAUNCH, LAND, DRONE, HEAD, OTHER = range(4, 9)
#: For a stop, and per drone three columns on: the flights that leave, land, and go out and back.
LEAVES, LANDS, LOOPS = range(9, 12)
#: The ROUTE of a customer who is not served.
NOWHERE = -1
#: Columns of `times`. A tail is the time from an event to the route's end.
ARRIVAL, DEPARTURE, ARRIVAL_TAIL, DEPARTURE_TAIL, HOVER_ROOM = range(5)
#: Per drone, two columns on: when it is free after its out-and-back flights, and the tail of that.
FREE, FREE_TAIL = range(5, 7)
#: Columns of `totals`, per route, and of `flights`.
TIME, LOAD, FLYING, PARCELS = range(4)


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


class Routes(NamedTuple):
    #: What defines the plan; the rest follows from it.
    links: Any
    flights: Floats
    times: Floats
    totals: Floats


@inlined
def first_stop(fleet: Fleet, route: int) -> int:
    """The route's last stop is the next number."""
    return len(fleet.weight) + 2 * route


@inlined
def measure(fleet: Fleet, routes: Routes, route: int, flight: int) -> None:
    links, flights = routes.links, routes.flights
    at, j = fleet.node[links[flight, LAUNCH]], links[flight, HEAD]
    time = load = count = 0.0
    while j:
        time += fleet.pace[route] * fleet.hops[at, j] + fleet.drone_service[j]
        load, count, at, j = load + fleet.weight[j], count + 1, j, links[j, NEXT]
    time += fleet.pace[route] * fleet.hops[at, fleet.node[links[flight, LAND]]]
    flights[flight, TIME], flights[flight, LOAD], flights[flight, PARCELS] = time, load, count


@inlined
def _looping(fleet: Fleet, routes: Routes, stop: int, drone: int) -> float:
    flight, time = routes.links[stop, LOOPS + 3 * drone], 0.0
    while flight:
        time += fleet.launch[fleet.node[stop]] + routes.flights[flight, TIME] + fleet.recovery
        flight = routes.links[flight, OTHER]
    return time


@inlined
def _count(fleet: Fleet, routes: Routes, route: int, flight: int) -> None:
    time = routes.flights[flight, TIME]
    routes.totals[route, LOAD] += routes.flights[flight, LOAD]
    routes.totals[route, FLYING] += time if time <= fleet.max_flight[route] else math.inf


@bare_kernel
def retime(fleet: Fleet, routes: Routes, route: int) -> None:
    """Earliest times and tails. FLYING becomes infinite if a flight breaks a limit."""
    links, flights, times, totals = routes
    node, drones, first = fleet.node, fleet.drones[route], first_stop(fleet, route)
    totals[route, LOAD] = totals[route, FLYING] = now = 0.0
    stop = before = first
    while stop:
        times[stop, ARRIVAL] = arrival = (
            now + (stop != first) * fleet.legs[node[before], node[stop]]
        )
        times[stop, HOVER_ROOM], now = math.inf, arrival
        totals[route, LOAD] += fleet.weight[node[stop]]
        for d in range(drones):
            free, landing = arrival, links[stop, LANDS + 3 * d]
            if landing:
                origin = links[landing, LAUNCH]
                launched = times[origin, FREE + 2 * d] + fleet.launch[node[origin]]
                free = max(arrival, launched + flights[landing, TIME]) + fleet.recovery
                _count(fleet, routes, route, landing)
                # The launch may as well be put off until the truck leaves.
                room = fleet.max_drive - (arrival - times[origin, DEPARTURE])
                totals[route, FLYING] += 0.0 if room >= 0 else math.inf
                while origin != stop and fleet.max_drive < math.inf:
                    times[origin, HOVER_ROOM] = min(times[origin, HOVER_ROOM], room)
                    origin = links[origin, NEXT]
            elif stop != first and (
                links[before, LEAVES + 3 * d] or times[before, FREE + 2 * d] < 0
            ):
                times[stop, FREE + 2 * d] = -1.0  # it is away
                continue
            loop = links[stop, LOOPS + 3 * d]
            while loop:
                free += fleet.launch[node[stop]] + flights[loop, TIME] + fleet.recovery
                _count(fleet, routes, route, loop)
                loop = links[loop, OTHER]
            times[stop, FREE + 2 * d] = free
            now = max(now, free + (links[stop, LEAVES + 3 * d] > 0) * fleet.launch[node[stop]])
        times[stop, DEPARTURE], before, stop = now, stop, links[stop, NEXT]
    totals[route, TIME] = now

    stop, tail = first + 1, 0.0
    while stop:
        times[stop, DEPARTURE_TAIL] = onward = tail
        for d in range(drones):
            if times[stop, FREE + 2 * d] >= 0:
                own, leaving = onward, links[stop, LEAVES + 3 * d]
                if leaving:
                    back = flights[leaving, TIME] + landing_tail(
                        fleet, routes, links[leaving, LAND], d
                    )
                    own = fleet.launch[node[stop]] + max(onward, back)
                times[stop, FREE_TAIL + 2 * d] = own
                recovery = (links[stop, LANDS + 3 * d] > 0) * fleet.recovery
                tail = max(tail, recovery + _looping(fleet, routes, stop, d) + own)
        times[stop, ARRIVAL_TAIL], before = tail, links[stop, PREVIOUS]
        tail, stop = tail + fleet.legs[node[before], node[stop]], before


@inlined
def landing_tail(fleet: Fleet, routes: Routes, stop: int, drone: int) -> float:
    """From when drone and truck are both at the stop, to the route's end."""
    onward = routes.times[stop, FREE_TAIL + 2 * drone]
    return fleet.recovery + _looping(fleet, routes, stop, drone) + onward


@inlined
def link(links: Any, before: int, stop: int, after: int) -> None:
    links[stop, PREVIOUS], links[stop, NEXT] = before, after
    if before:
        links[before, NEXT] = stop
    if after:
        links[after, PREVIOUS] = stop


@inlined
def unlink(links: Any, stop: int) -> None:
    before, after = links[stop, PREVIOUS], links[stop, NEXT]
    if before:
        links[before, NEXT] = after
    if after:
        links[after, PREVIOUS] = before
    links[stop, ROUTE], links[stop, FLIGHT] = NOWHERE, 0


@inlined
def open_flight(links: Any, launch: int, land: int, drone: int) -> int:
    """A flight with no customers yet. Row 0 points to the first spare row."""
    flight = links[0, OTHER]
    links[0, OTHER] = links[flight, OTHER]
    links[flight, LAUNCH], links[flight, LAND] = launch, land
    links[flight, DRONE], links[flight, HEAD] = drone, 0
    if launch == land:
        links[flight, OTHER] = links[launch, LOOPS + 3 * drone]
        links[launch, LOOPS + 3 * drone] = flight
    else:
        links[launch, LEAVES + 3 * drone] = links[land, LANDS + 3 * drone] = flight
    return flight


@inlined
def close_flight(links: Any, flight: int) -> None:
    launch, land, drone = links[flight, LAUNCH], links[flight, LAND], links[flight, DRONE]
    if launch == land:
        row, column = launch, LOOPS + 3 * drone
        while links[row, column] != flight:
            row, column = links[row, column], OTHER
        links[row, column] = links[flight, OTHER]
    else:
        links[launch, LEAVES + 3 * drone] = links[land, LANDS + 3 * drone] = 0
    links[flight, OTHER], links[0, OTHER] = links[0, OTHER], flight
