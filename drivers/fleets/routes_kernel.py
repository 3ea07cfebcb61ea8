"""A fleet's routes as linked lists, and their timing.

A stop is a customer, or one of the two depots that each route has of its own. An independent drone
is a route whose truck never leaves. A flight is a row too, taken from a stack of spare ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined, record
from truckdrone.models.geometry import Floats


def _rows(*names: str) -> list[tuple[str, Any]]:
    """Fields for row numbers. Numba need not test such a one for being negative."""
    return [(name, np.uint32) for name in names]


#: What is given for a stop. `drone_service` is infinite for a customer that no drone can serve, and
#: `prize` for one who must be served. `legs` include the `truck_service`. During a flight from
#: here, the truck may drive for `max_drive`.
PLACE = _rows("node") + record(float, "ready", "due", "weight", "prize", "from_depot")
PLACE += record(float, "truck_service", "drone_service", "launch", "max_drive")
#: What is given for a route. Those of one `kind` are alike, and follow each other. It should be
#: done by `limit`. It is `additive` if its time is just the sum of its legs or of its flights.
VEHICLE = record(int, "kind", "drones", "parcels") + record(bool, "additive")
VEHICLE += record(float, "pace", "max_flight", "payload", "recovery", "capacity", "limit")
VEHICLE += record(float, "fee", "wage")
#: A link of 0 means none. A flown customer's `next` and `previous` are on its `flight`.
STOP = [*_rows("next", "previous", "flight"), ("route", np.int32)]
#: For a stop and a drone: the flights that leave and land there, and the first out-and-back one.
SLOT = _rows("leaves", "lands", "loops")
#: `head` is the first customer. `other` is the next out-and-back flight at its stop, or the next
#: spare row. The ranks order it among the tasks of a driver with a queue. With windows, `held` is
#: its earliest launch.
FLIGHT = _rows("launch", "land", "drone", "head", "other", "parcels")
FLIGHT += record(int, "launch_rank", "land_rank")
FLIGHT += record(float, "time", "flown", "load", "earliest_end", "latest_launch", "held")
#: For a stop. A tail is the time from an event to the route's end. With windows, the latest times
#: are those that keep them.
TIMES = record(float, "arrival", "departure", "arrival_tail", "departure_tail", "hover_room")
TIMES += record(float, "latest_arrival", "latest_departure")
#: For a stop and a drone: when it is free after its out-and-back flights, unless it is `away`.
ABOARD = record(float, "free", "free_tail", "latest_free") + record(bool, "away")
#: For a route. `driven` and `flown` are the travel times that are priced, and `flying` includes the
#: drones' service. It is `broken` if it breaks any rule but its vehicle's `limit`.
TOTALS = record(float, "time", "load", "flying", "driven", "flown", "cost")
TOTALS += record(int, "served") + record(bool, "broken")
#: The route of a customer who is not served.
NOWHERE = -1
#: Putting off one launch may make another drone hover. So many passes settle most such chains.
_PASSES = 4


class Tactics(NamedTuple):
    """How a round goes about its work. A share is that of the rounds which do so."""

    #: The most customers that a round takes out on purpose; their flights add to them.
    ruined: int
    longest_string: int
    #: The truck stops that are looked at per customer.
    stops: int
    #: The shares that first reverse a stretch or exchange two routes' ends; that ruin a second
    #: place; that try the trucks first; and that shorten a flight when a stop comes into its span.
    reconnects: float
    ruins_twice: float
    drives_first: float
    tightens: float
    #: The share that begin a new route with their first customer.
    opens: float


class Fleet(NamedTuple):
    #: By node.
    legs: Floats
    hops: Floats
    neighbours: Any
    places: Any
    #: The first routes are trucks.
    vehicles: Any
    trucks: int
    customers: int
    #: The rules `truck_waits` and `depot_to_depot`.
    waits: bool
    depot_to_depot: bool
    #: Is the objective the cost, with these prices per travel time? Else it is the makespan.
    priced: bool
    truck_price: float
    drone_price: float
    cost_weight: float
    drone_cost: float
    idle_trucks_stay: bool
    optional: bool
    #: May an insertion break a limit on time that its test overlooks?
    timed: bool
    #: Is a stretch of a route likely to be of use backwards?
    reversible: bool
    tactics: Tactics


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
    return len(fleet.legs) + 2 * route


@inlined
def measure(fleet: Fleet, routes: Routes, route: int, flight: int) -> None:
    places, own, pace = fleet.places, routes.flights[flight], fleet.vehicles[route].pace
    at, j, landing = places[own.launch].node, own.head, places[own.land].node
    own.time = own.flown = own.load = own.parcels = 0
    own.earliest_end, own.latest_launch = -math.inf, math.inf
    while True:
        hop = fleet.hops[at, j or landing]
        own.flown += hop
        own.time += pace * hop
        own.earliest_end += pace * hop
        if not j:
            return
        latest = places[j].due - own.time if own.earliest_end <= places[j].due else -math.inf
        own.latest_launch = min(own.latest_launch, latest)
        own.earliest_end = max(own.earliest_end, places[j].ready) + places[j].drone_service
        own.time += places[j].drone_service
        own.load += places[j].weight
        own.parcels += 1
        at, j = j, routes.stops[j].next


@inlined
def _looping(fleet: Fleet, routes: Routes, stop: int, drone: int, recovery: float) -> float:
    flight, time = routes.slots[stop, drone].loops, 0.0
    while flight:
        time += fleet.places[stop].launch + routes.flights[flight].time + recovery
        flight = routes.flights[flight].other
    return time


@inlined
def _flown(fleet: Fleet, routes: Routes, route: int, flight: int, launched: float) -> float:
    """When a flight that can be launched at that time reaches its landing place."""
    own, total = routes.flights[flight], routes.totals[route]
    total.load += own.load
    total.flying += own.time
    total.flown += own.flown
    total.served += own.parcels
    total.broken |= own.time > fleet.vehicles[route].max_flight
    if not fleet.timed:
        return launched + own.time
    launched = max(launched, own.held)
    total.broken |= launched > own.latest_launch
    return max(launched + own.time, own.earliest_end)


@inlined
def launch_time(fleet: Fleet, routes: Routes, flight: int) -> float:
    """Of a flight that lands at a later stop."""
    origin, drone = routes.flights[flight].launch, routes.flights[flight].drone
    launched = routes.aboard[origin, drone].free + fleet.places[origin].launch
    return max(launched, routes.flights[flight].held) if fleet.timed else launched


@inlined
def _hover(fleet: Fleet, routes: Routes, route: int, flight: int, arrival: float) -> bool:
    """Note how much later the truck may reach a landing. False if the launch was put off for it."""
    stops, flights, times = routes.stops, routes.flights, routes.times
    origin, stop, settled = flights[flight].launch, flights[flight].land, True
    # The launch may as well be put off until the truck leaves.
    max_drive = fleet.places[origin].max_drive
    room = max_drive - (arrival - times[origin].departure)
    if not fleet.timed:
        routes.totals[route].broken |= room < 0
    elif arrival - launch_time(fleet, routes, flight) > max_drive:
        routes.flights[flight].held, settled = (arrival - max_drive) * (1 + 1e-13), False
    while origin != stop and max_drive < math.inf:
        times[origin].hover_room = min(times[origin].hover_room, room)
        origin = stops[origin].next
    return settled


@inlined
def _time_forwards(fleet: Fleet, routes: Routes, route: int) -> bool:
    """The earliest times. False if a launch was put off, so that they must be found again."""
    stops, slots, flights, times, aboard, totals = routes
    places, vehicle, total = fleet.places, fleet.vehicles[route], totals[route]
    stop = before = first = first_stop(fleet, route)
    total.load = total.flying = total.flown = total.served = 0
    now = driven = load = 0.0
    total.broken, settled, visits = False, True, 0
    while stop:
        place = places[stop]
        leg = fleet.legs[places[before].node, place.node] if stop != first else 0.0
        arrival = now + leg
        if fleet.timed:
            arrival = max(arrival, place.ready + place.truck_service)
            total.broken |= arrival > place.due + place.truck_service
        times[stop].arrival, times[stop].hover_room, now = arrival, math.inf, arrival
        driven, load, visits = driven + (leg - place.truck_service), load + place.weight, visits + 1
        for d in range(vehicle.drones):
            free, landing = arrival, slots[stop, d].lands
            if landing:
                back = _flown(fleet, routes, route, landing, launch_time(fleet, routes, landing))
                free = max(arrival, back) + vehicle.recovery
                settled &= _hover(fleet, routes, route, landing, arrival)
            elif stop != first and (slots[before, d].leaves or aboard[before, d].away):
                aboard[stop, d].away = True
                continue
            loop, leaving = slots[stop, d].loops, slots[stop, d].leaves
            while loop:
                free = _flown(fleet, routes, route, loop, free + place.launch) + vehicle.recovery
                loop = flights[loop].other
            aboard[stop, d].free, aboard[stop, d].away = free, False
            now = max(now, launch_time(fleet, routes, leaving) if leaving else free)
        times[stop].departure, before, stop = now, stop, stops[stop].next
    total.time, total.driven = now, driven
    total.load += load
    total.served += visits - 2
    return settled


@inlined
def latest_landing(fleet: Fleet, routes: Routes, route: int, stop: int, drone: int) -> float:
    """By when drone and truck must both be at a stop, for all that follows to be in time."""
    recovery = fleet.vehicles[route].recovery
    flight, busy, latest = routes.slots[stop, drone].loops, recovery, math.inf
    while flight:
        busy += fleet.places[stop].launch
        latest = min(latest, routes.flights[flight].latest_launch - busy)
        busy += routes.flights[flight].time + recovery
        flight = routes.flights[flight].other
    return min(latest, routes.aboard[stop, drone].latest_free - busy)


@inlined
def _hold_for_windows(fleet: Fleet, routes: Routes, route: int) -> None:
    """No flight leaves so early that its wait for a window would outlast its battery."""
    stop, vehicle, flights = first_stop(fleet, route), fleet.vehicles[route], routes.flights
    while stop > 0 and vehicle.drones > 0:
        for d in range(vehicle.drones):
            for flight in routes.slots[stop, d].leaves, routes.slots[stop, d].loops:
                while flight:
                    flights[flight].held = flights[flight].earliest_end - vehicle.max_flight
                    flight = flights[flight].other if flights[flight].land == stop else 0
        stop = routes.stops[stop].next


@inlined
def _find_latest_times(fleet: Fleet, routes: Routes, route: int) -> None:
    (stops, slots, flights, times, aboard, _), places = routes, fleet.places
    stop, vehicle = first_stop(fleet, route) + 1, fleet.vehicles[route]
    leaves = places[stop].due
    while stop:
        place, times[stop].latest_departure = places[stop], leaves
        arrives = min(leaves, place.due + place.truck_service)
        for d in range(vehicle.drones):
            if not aboard[stop, d].away:
                free, leaving = leaves, slots[stop, d].leaves
                if leaving:
                    back = latest_landing(fleet, routes, route, flights[leaving].land, d)
                    free = min(free, flights[leaving].latest_launch, back - flights[leaving].time)
                    free -= place.launch
                aboard[stop, d].latest_free = free
                unneeded = vehicle.recovery * (slots[stop, d].lands == 0)
                arrives = min(arrives, latest_landing(fleet, routes, route, stop, d) + unneeded)
        times[stop].latest_arrival, stop = arrives, stops[stop].previous
        leaves = arrives - fleet.legs[places[stop].node, place.node]


@inlined
def _find_tails(fleet: Fleet, routes: Routes, route: int) -> None:
    (stops, slots, flights, times, aboard, _), places = routes, fleet.places
    stop, tail, vehicle = first_stop(fleet, route) + 1, 0.0, fleet.vehicles[route]
    while stop:
        times[stop].departure_tail = onward = tail
        for d in range(vehicle.drones):
            if not aboard[stop, d].away:
                own, leaving = onward, slots[stop, d].leaves
                if leaving:
                    back = landing_tail(fleet, routes, route, flights[leaving].land, d)
                    own = places[stop].launch + max(onward, flights[leaving].time + back)
                aboard[stop, d].free_tail = own
                recovery = (slots[stop, d].lands > 0) * vehicle.recovery
                tail = max(
                    tail, recovery + _looping(fleet, routes, stop, d, vehicle.recovery) + own
                )
        times[stop].arrival_tail, before = tail, stops[stop].previous
        tail, stop = tail + fleet.legs[places[before].node, places[stop].node], before


@inlined
def landing_tail(fleet: Fleet, routes: Routes, route: int, stop: int, drone: int) -> float:
    """From when drone and truck are both at the stop, to the route's end."""
    recovery, onward = fleet.vehicles[route].recovery, routes.aboard[stop, drone].free_tail
    return recovery + _looping(fleet, routes, stop, drone, recovery) + onward


@inlined
def cost_if_used(fleet: Fleet, total: Any, route: int) -> float:
    vehicle, start = fleet.vehicles[route], fleet.places[first_stop(fleet, route)].ready
    travel = fleet.truck_price * total.driven + fleet.drone_price * total.flown
    return travel + vehicle.fee + vehicle.wage * (total.time - start)


@bare_kernel
def retime(fleet: Fleet, routes: Routes, route: int) -> None:
    """The route's totals, and the times from which an insertion is judged."""
    total, vehicle, settled = routes.totals[route], fleet.vehicles[route], False
    if fleet.timed:
        _hold_for_windows(fleet, routes, route)
    for _ in range(_PASSES):
        settled = settled or _time_forwards(fleet, routes, route)
    total.broken |= not settled or total.load > vehicle.capacity
    if fleet.timed:
        total.broken |= total.time > fleet.places[first_stop(fleet, route) + 1].due
        _find_latest_times(fleet, routes, route)
    # With windows and no wage, it does not matter when a route ends.
    if not (vehicle.additive or (fleet.timed and fleet.priced and not vehicle.wage)):
        _find_tails(fleet, routes, route)
    total.cost = cost_if_used(fleet, total, route) if total.served else 0.0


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
def open_flight(slots: Any, flights: Any, launch: int, land: int, drone: int, behind: int) -> int:
    """A flight with no customers yet. An out-and-back one follows the flight `behind`, if any.

    Row 0 points to the first spare row, and its `head` is the highest row that has been used.
    """
    flight, slot = flights[0].other, slots[launch, drone]
    own = flights[flight]
    flights[0].other, flights[0].head = own.other, max(flights[0].head, flight)
    own.launch, own.land, own.drone, own.head, own.other = launch, land, drone, 0, 0
    if launch != land:
        slot.leaves = slots[land, drone].lands = flight
    elif behind:
        own.other, flights[behind].other = flights[behind].other, flight
    else:
        own.other, slot.loops = slot.loops, flight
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
