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
#: With windows, a flight also has its earliest end, its latest launch, and its earliest launch.
EARLIEST_END, LATEST_LAUNCH, HELD = range(4, 7)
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


class Routes(NamedTuple):
    #: What defines the plan; the rest follows from it.
    links: Any
    flights: Floats
    times: Floats
    #: With windows, in the columns ARRIVAL, DEPARTURE and FREE: the latest times that keep them.
    latest: Floats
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
    if fleet.timed:  # then a flight has one customer
        out = fleet.hops[fleet.node[links[flight, LAUNCH]], at]
        flights[flight, EARLIEST_END] = fleet.ready[at] + time - out
        flights[flight, LATEST_LAUNCH] = fleet.due[at] - out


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


@inlined
def _flown(fleet: Fleet, routes: Routes, route: int, flight: int, launched: float) -> float:
    """When a flight that can be launched at that time reaches its landing place."""
    _count(fleet, routes, route, flight)
    own = routes.flights[flight]
    if not fleet.timed:
        return launched + own[TIME]
    launched = max(launched, own[HELD])
    routes.totals[route, FLYING] += 0.0 if launched <= own[LATEST_LAUNCH] else math.inf
    return max(launched + own[TIME], own[EARLIEST_END])


@inlined
def launch_time(fleet: Fleet, routes: Routes, flight: int) -> float:
    """Of a flight that lands at a later stop."""
    origin, drone = routes.links[flight, LAUNCH], routes.links[flight, DRONE]
    launched = routes.times[origin, FREE + 2 * drone] + fleet.launch[fleet.node[origin]]
    return max(launched, routes.flights[flight, HELD]) if fleet.timed else launched


@inlined
def _hover(fleet: Fleet, routes: Routes, route: int, flight: int, arrival: float) -> bool:
    """Note how much later the truck may reach a landing. False if the launch was put off for it."""
    links, times = routes.links, routes.times
    origin, stop, settled = links[flight, LAUNCH], links[flight, LAND], True
    # The launch may as well be put off until the truck leaves.
    room = fleet.max_drive - (arrival - times[origin, DEPARTURE])
    if not fleet.timed:
        routes.totals[route, FLYING] += 0.0 if room >= 0 else math.inf
    elif arrival - launch_time(fleet, routes, flight) > fleet.max_drive:
        routes.flights[flight, HELD], settled = (arrival - fleet.max_drive) * (1 + 1e-13), False
    while origin != stop and fleet.max_drive < math.inf:
        times[origin, HOVER_ROOM] = min(times[origin, HOVER_ROOM], room)
        origin = links[origin, NEXT]
    return settled


@inlined
def _time_forwards(fleet: Fleet, routes: Routes, route: int) -> bool:
    """The earliest times. False if a launch was put off, so that they must be found again."""
    links, times, totals = routes.links, routes.times, routes.totals
    node, drones, first = fleet.node, fleet.drones[route], first_stop(fleet, route)
    totals[route, LOAD] = totals[route, FLYING] = now = 0.0
    stop = before = first
    settled = True
    while stop:
        at = node[stop]
        arrival = now + (stop != first) * fleet.legs[node[before], at]
        if fleet.timed:
            arrival = max(arrival, fleet.ready[at] + fleet.truck_service[at])
            late = arrival > fleet.due[at] + fleet.truck_service[at]
            totals[route, FLYING] += math.inf if late else 0.0
        times[stop, ARRIVAL], times[stop, HOVER_ROOM], now = arrival, math.inf, arrival
        totals[route, LOAD] += fleet.weight[at]
        for d in range(drones):
            free, landing = arrival, links[stop, LANDS + 3 * d]
            if landing:
                back = _flown(fleet, routes, route, landing, launch_time(fleet, routes, landing))
                free = max(arrival, back) + fleet.recovery
                settled &= _hover(fleet, routes, route, landing, arrival)
            elif stop != first and (
                links[before, LEAVES + 3 * d] or times[before, FREE + 2 * d] < 0
            ):
                times[stop, FREE + 2 * d] = -1.0  # it is away
                continue
            loop, leaving = links[stop, LOOPS + 3 * d], links[stop, LEAVES + 3 * d]
            while loop:
                free = _flown(fleet, routes, route, loop, free + fleet.launch[at]) + fleet.recovery
                loop = links[loop, OTHER]
            times[stop, FREE + 2 * d] = free
            now = max(now, launch_time(fleet, routes, leaving) if leaving else free)
        times[stop, DEPARTURE], before, stop = now, stop, links[stop, NEXT]
    totals[route, TIME] = now
    return settled


@inlined
def latest_landing(fleet: Fleet, routes: Routes, stop: int, drone: int) -> float:
    """By when drone and truck must both be at a stop, for all that follows to be in time."""
    flight, busy, latest = routes.links[stop, LOOPS + 3 * drone], fleet.recovery, math.inf
    while flight:
        busy += fleet.launch[fleet.node[stop]]
        latest = min(latest, routes.flights[flight, LATEST_LAUNCH] - busy)
        busy += routes.flights[flight, TIME] + fleet.recovery
        flight = routes.links[flight, OTHER]
    return min(latest, routes.latest[stop, FREE + 2 * drone] - busy)


@bare_kernel
def _keep_windows(fleet: Fleet, routes: Routes, route: int) -> None:
    """The earliest times, with launches put off as the endurance demands; and the latest times."""
    links, flights, latest, node = routes.links, routes.flights, routes.latest, fleet.node
    stop = first = first_stop(fleet, route)
    while stop > 0 and fleet.drones[route] > 0:
        for d in range(fleet.drones[route]):
            for column in LEAVES, LOOPS:
                flight = links[stop, column + 3 * d]
                while flight:
                    flights[flight, HELD] = flights[flight, EARLIEST_END] - fleet.max_flight[route]
                    flight = links[flight, OTHER] if links[flight, LAND] == stop else 0
        stop = links[stop, NEXT]
    settled = False
    for _ in range(_PASSES):
        settled = settled or _time_forwards(fleet, routes, route)
    if not settled or routes.totals[route, TIME] > fleet.due[-1]:
        routes.totals[route, FLYING] = math.inf

    stop, leaves = first + 1, fleet.due[-1]
    while stop:
        at, latest[stop, DEPARTURE] = node[stop], leaves
        arrives = min(leaves, fleet.due[at] + fleet.truck_service[at])
        for d in range(fleet.drones[route]):
            if routes.times[stop, FREE + 2 * d] >= 0:
                free, leaving = leaves, links[stop, LEAVES + 3 * d]
                if leaving:
                    back = latest_landing(fleet, routes, links[leaving, LAND], d)
                    free = min(free, flights[leaving, LATEST_LAUNCH], back - flights[leaving, TIME])
                    free -= fleet.launch[at]
                latest[stop, FREE + 2 * d] = free
                unneeded = fleet.recovery * (links[stop, LANDS + 3 * d] == 0)
                arrives = min(arrives, latest_landing(fleet, routes, stop, d) + unneeded)
        latest[stop, ARRIVAL], stop = arrives, links[stop, PREVIOUS]
        leaves = arrives - fleet.legs[node[stop], at]


@bare_kernel
def retime(fleet: Fleet, routes: Routes, route: int) -> None:
    """Earliest times and tails. FLYING becomes infinite if a limit or a window is broken."""
    links, flights, times = routes.links, routes.flights, routes.times
    node, drones, first = fleet.node, fleet.drones[route], first_stop(fleet, route)
    if fleet.timed:
        _keep_windows(fleet, routes, route)
    else:
        _time_forwards(fleet, routes, route)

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
        row, column = launch, LOOPS + 3 * drone
        while links[row, column]:  # it is the last from its stop
            row, column = links[row, column], OTHER
        links[row, column], links[flight, OTHER] = flight, 0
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
