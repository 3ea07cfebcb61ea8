"""Where a customer is best served: by a truck, on a new flight, or on one that there is.

With the earliest times and the tails of a route, each option is evaluated in constant time.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_bits, record
from truckdrone.drivers.fleets.routes_kernel import (
    NOWHERE,
    Fleet,
    Routes,
    first_stop,
    landing_tail,
    latest_landing,
    link,
    measure,
    open_flight,
    retime,
)

DRIVEN, NEW_FLIGHT, JOINS = range(3)
#: The truck stops looked at per customer, and the most legs that a new flight spans.
_STOPS, _SPAN = 5, 4
#: Windows rule out most places, so more stops are looked at.
_TIMED_STOPS = 10


class Weights(NamedTuple):
    """How one round weighs its options."""

    #: Charged per unit of the truck's, and of a drone's, spare time that an option uses up.
    truck_slack: float
    drone_slack: float
    #: The scale of the soft maximum over the routes' times.
    softness: float


#: A customer goes between `start` and `end`: two stops, or two customers on a flight. `carrier` is
#: the drone of a new flight, or the flight that is joined.
OPTION = record(float, "increase") + record(int, "kind", "start", "end", "carrier")


class Offers(NamedTuple):
    #: Per route, the best option so far.
    best: Any
    random: Any


@inlined
def offer(
    offers: Offers, route: int, increase: float, kind: int, start: int, end: int, carrier: int
) -> None:
    best = offers.best[route]
    # Now and then an option is overlooked, which is what varies the plans.
    if increase < best.increase and random_bits(offers.random) & 63:
        best.increase, best.kind = increase, kind
        best.start, best.end, best.carrier = start, end, carrier


@inlined
def _drive(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, before: int
) -> None:
    stops, times, node = routes.stops, routes.times, fleet.node
    after, route = stops[before].next, stops[before].route
    through = fleet.legs[node[before], j] + fleet.legs[j, node[after]]
    detour = through - fleet.legs[node[before], node[after]]
    if fleet.timed:
        begins = times[before].departure + fleet.legs[node[before], j] - fleet.truck_service[j]
        through += max(0.0, fleet.ready[j] - begins)
        if (
            begins > fleet.due[j]
            or times[before].departure + through > routes.times[after].latest_arrival
        ):
            return
    if detour <= times[before].hover_room:
        end = times[before].departure + through + times[after].arrival_tail
        delay = max(0.0, end - routes.totals[route].time)
        offer(
            offers, route, delay + weights.truck_slack * (detour - delay), DRIVEN, before, after, 0
        )


@inlined
def _fly(
    fleet: Fleet,
    routes: Routes,
    weights: Weights,
    offers: Offers,
    j: int,
    launch: int,
    land: int,
    d: int,
) -> None:
    times, aboard, node, route = routes.times, routes.aboard, fleet.node, routes.stops[launch].route
    flying = fleet.pace[route] * (fleet.hops[node[launch], j] + fleet.hops[j, node[land]])
    flying += fleet.drone_service[j]
    driving = times[land].arrival - times[launch].departure
    if flying > fleet.max_flight[route] or driving > fleet.max_drive:
        return
    launched = aboard[launch, d].free + fleet.launch[node[launch]]
    if fleet.timed:
        out = fleet.hops[node[launch], j]
        earliest_end = fleet.ready[j] + flying - out
        launched = max(launched, earliest_end - fleet.max_flight[route])
        if launched + out > fleet.due[j] or launched > routes.times[launch].latest_departure:
            return
        back = max(launched + flying, earliest_end)
        if launch == land and back + fleet.recovery > routes.aboard[land, d].latest_free:
            return
        if launch != land and max(back, times[land].arrival) > latest_landing(
            fleet, routes, land, d
        ):
            return
    else:
        back = launched + flying
    if launch == land:
        end = back + fleet.recovery + aboard[land, d].free_tail
    else:
        met = max(back, max(launched, times[launch].departure) + driving)
        end = max(
            met + landing_tail(fleet, routes, land, d), launched + times[launch].departure_tail
        )
    delay = max(0.0, end - routes.totals[route].time)
    increase = delay + weights.drone_slack * max(0.0, max(flying, driving) - delay)
    offer(offers, route, increase + _flying_cost(fleet, flying), NEW_FLIGHT, launch, land, d)


@inlined
def _flying_cost(fleet: Fleet, flying: float) -> float:
    return fleet.cost_weight * fleet.drone_cost * flying / (1 / fleet.trucks + fleet.cost_weight)


@inlined
def _join(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, mate: int
) -> None:
    """On the flight of the customer `mate`, just before or after it."""
    stops, flights, aboard, node = routes.stops, routes.flights, routes.aboard, fleet.node
    flight, route = stops[mate].flight, stops[mate].route
    if (
        flights[flight].parcels >= fleet.parcels
        or flights[flight].load + fleet.weight[j] > fleet.payload[route]
    ):
        return
    launch, land, d = flights[flight].launch, flights[flight].land, flights[flight].drone
    end = aboard[launch, d].free
    if launch == land:
        end += aboard[land, d].free_tail
    else:
        end += (
            fleet.launch[node[launch]] + flights[flight].time + landing_tail(fleet, routes, land, d)
        )
    for before, after in (stops[mate].previous, mate), (mate, stops[mate].next):
        i, k = node[before or launch], node[after or land]
        detour = fleet.pace[route] * (fleet.hops[i, j] + fleet.hops[j, k] - fleet.hops[i, k])
        detour += fleet.drone_service[j]
        if flights[flight].time + detour <= fleet.max_flight[route]:
            delay = max(0.0, end + detour - routes.totals[route].time)
            increase = delay + weights.drone_slack * (detour - delay)
            offer(offers, route, increase, JOINS, before, after, flight)


@bare_kernel
def _around(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, stop: int, flies: bool
) -> None:
    """The options next to a stop of a truck."""
    stops, slots, aboard, route = (
        routes.stops,
        routes.slots,
        routes.aboard,
        routes.stops[stop].route,
    )
    if route < fleet.trucks:
        if stops[stop].next:
            _drive(fleet, routes, weights, offers, j, stop)
        if stops[stop].previous:
            _drive(fleet, routes, weights, offers, j, stops[stop].previous)
    for d in range(fleet.drones[route] if flies and fleet.weight[j] <= fleet.payload[route] else 0):
        if aboard[stop, d].away:
            continue
        if fleet.waits:
            _fly(fleet, routes, weights, offers, j, stop, stop, d)
        other, legs = stop, _SPAN if route < fleet.trucks else 0
        while legs and stops[other].next and not slots[other, d].leaves:
            other = stops[other].next
            _fly(fleet, routes, weights, offers, j, stop, other, d)
            legs = 0 if slots[other, d].loops else legs - 1
        other, legs = stops[stop].previous, _SPAN if route < fleet.trucks else 0
        while legs and other and not aboard[other, d].away and not slots[other, d].leaves:
            _fly(fleet, routes, weights, offers, j, other, stop, d)
            other, legs = stops[other].previous, 0 if slots[other, d].loops else legs - 1


@inlined
def _has_room(fleet: Fleet, routes: Routes, route: int, j: int) -> bool:
    return route >= fleet.trucks or routes.totals[route].load + fleet.weight[j] <= fleet.capacity


@bare_kernel
def insert(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, flies: bool
) -> int:
    """Serve customer j in the best way; return the route, or NOWHERE if none has room."""
    stops, totals, count = routes.stops, routes.totals, len(fleet.drones)
    flies, tried, longest = flies and fleet.drone_service[j] < math.inf, 0, 0.0
    for route in range(count):
        offers.best[route].increase, longest = math.inf, max(longest, totals[route].time)
    at_depot = False
    for near in fleet.neighbours[j]:
        route = stops[near].route
        at_depot |= near == 0 or near == len(fleet.weight) - 1
        if route == NOWHERE or not _has_room(fleet, routes, route, j):
            continue
        if not stops[near].flight:
            _around(fleet, routes, weights, offers, j, near, flies)
            # With windows, a stop counts only once its route has some way to serve the customer.
            tried += not fleet.timed or offers.best[route].increase < math.inf
            if tried == (_TIMED_STOPS if fleet.timed else _STOPS):
                break
        elif flies and fleet.parcels > 1:
            _join(fleet, routes, weights, offers, j, near)
    for route in range(count):
        first = first_stop(fleet, route)
        idle = stops[first].next == first + 1
        if (idle or at_depot or tried < _STOPS) and _has_room(fleet, routes, route, j):
            _around(fleet, routes, weights, offers, j, first, flies)
            if not idle:
                _around(fleet, routes, weights, offers, j, first + 1, flies)
            stop = stops[first].next
            while fleet.timed and tried == 0 and stop != first + 1:
                _around(fleet, routes, weights, offers, j, stop, flies)
                stop = stops[stop].next

    best, least = NOWHERE, math.inf
    for route in range(count):
        if offers.best[route].increase < math.inf:
            lead, step = (
                (totals[route].time - longest) / weights.softness,
                offers.best[route].increase / weights.softness,
            )
            rise = weights.softness * (
                math.log1p(math.exp(min(lead + step, 30.0)) / count)
                - math.log1p(math.exp(lead) / count)
            )
            rise += max(0.0, lead + step - 30.0) * weights.softness
            cost = rise + (1e-3 / count + fleet.cost_weight) * offers.best[route].increase
            if cost < least:
                best, least = route, cost
    if best != NOWHERE:
        own, flights = offers.best[best], routes.flights
        if own.kind == NEW_FLIGHT:
            flight = open_flight(routes.slots, flights, own.start, own.end, own.carrier)
            link(stops, 0, j, 0)
        else:
            flight = own.carrier
            link(stops, own.start, j, own.end)
        if flight:
            stops[j].flight = flight
            if not stops[j].previous:
                flights[flight].head = j
            measure(fleet, routes, best, flight)
        stops[j].route = best
        retime(fleet, routes, best)
    return best
