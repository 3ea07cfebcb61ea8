"""Where a customer is best served: by a truck, on a new flight, or on one that there is.

With the earliest times and the tails of a route, each option is evaluated in constant time.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_bits
from truckdrone.drivers.fleets.routes_kernel import (
    ARRIVAL,
    ARRIVAL_TAIL,
    DEPARTURE,
    DEPARTURE_TAIL,
    DRONE,
    FLIGHT,
    FREE,
    FREE_TAIL,
    HEAD,
    HOVER_ROOM,
    LAND,
    LAUNCH,
    LEAVES,
    LOAD,
    LOOPS,
    NEXT,
    NOWHERE,
    PARCELS,
    PREVIOUS,
    ROUTE,
    TIME,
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
from truckdrone.models.geometry import Floats, Ints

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


class Offers(NamedTuple):
    """Per route, the best option so far: its increase, and its kind with three numbers."""

    increase: Floats
    option: Ints
    random: Any


@inlined
def offer(offers: Offers, route: int, increase: float, kind: int, a: int, b: int, c: int) -> None:
    # Now and then an option is overlooked, which is what varies the plans.
    if increase < offers.increase[route] and random_bits(offers.random) & 63:
        offers.increase[route], option = increase, offers.option[route]
        option[0], option[1], option[2], option[3] = kind, a, b, c


@inlined
def _drive(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, before: int
) -> None:
    links, times, node = routes.links, routes.times, fleet.node
    after, route = links[before, NEXT], links[before, ROUTE]
    through = fleet.legs[node[before], j] + fleet.legs[j, node[after]]
    detour = through - fleet.legs[node[before], node[after]]
    if fleet.timed:
        begins = times[before, DEPARTURE] + fleet.legs[node[before], j] - fleet.truck_service[j]
        through += max(0.0, fleet.ready[j] - begins)
        if (
            begins > fleet.due[j]
            or times[before, DEPARTURE] + through > routes.latest[after, ARRIVAL]
        ):
            return
    if detour <= times[before, HOVER_ROOM]:
        end = times[before, DEPARTURE] + through + times[after, ARRIVAL_TAIL]
        delay = max(0.0, end - routes.totals[route, TIME])
        offer(offers, route, delay + weights.truck_slack * (detour - delay), DRIVEN, before, 0, 0)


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
    times, node, route = routes.times, fleet.node, routes.links[launch, ROUTE]
    flying = fleet.pace[route] * (fleet.hops[node[launch], j] + fleet.hops[j, node[land]])
    flying += fleet.drone_service[j]
    driving = times[land, ARRIVAL] - times[launch, DEPARTURE]
    if flying > fleet.max_flight[route] or driving > fleet.max_drive:
        return
    launched = times[launch, FREE + 2 * d] + fleet.launch[node[launch]]
    if fleet.timed:
        out = fleet.hops[node[launch], j]
        earliest_end = fleet.ready[j] + flying - out
        launched = max(launched, earliest_end - fleet.max_flight[route])
        if launched + out > fleet.due[j] or launched > routes.latest[launch, DEPARTURE]:
            return
        back = max(launched + flying, earliest_end)
        if launch == land and back + fleet.recovery > routes.latest[land, FREE + 2 * d]:
            return
        if launch != land and max(back, times[land, ARRIVAL]) > latest_landing(
            fleet, routes, land, d
        ):
            return
    else:
        back = launched + flying
    if launch == land:
        end = back + fleet.recovery + times[land, FREE_TAIL + 2 * d]
    else:
        met = max(back, max(launched, times[launch, DEPARTURE]) + driving)
        end = max(
            met + landing_tail(fleet, routes, land, d), launched + times[launch, DEPARTURE_TAIL]
        )
    delay = max(0.0, end - routes.totals[route, TIME])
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
    links, flights, times, node = routes.links, routes.flights, routes.times, fleet.node
    flight, route = links[mate, FLIGHT], links[mate, ROUTE]
    if (
        flights[flight, PARCELS] >= fleet.parcels
        or flights[flight, LOAD] + fleet.weight[j] > fleet.payload[route]
    ):
        return
    launch, land, d = links[flight, LAUNCH], links[flight, LAND], links[flight, DRONE]
    end = times[launch, FREE + 2 * d]
    if launch == land:
        end += times[land, FREE_TAIL + 2 * d]
    else:
        end += (
            fleet.launch[node[launch]]
            + flights[flight, TIME]
            + landing_tail(fleet, routes, land, d)
        )
    for before, after in (links[mate, PREVIOUS], mate), (mate, links[mate, NEXT]):
        i, k = node[before or launch], node[after or land]
        detour = fleet.pace[route] * (fleet.hops[i, j] + fleet.hops[j, k] - fleet.hops[i, k])
        detour += fleet.drone_service[j]
        if flights[flight, TIME] + detour <= fleet.max_flight[route]:
            delay = max(0.0, end + detour - routes.totals[route, TIME])
            increase = delay + weights.drone_slack * (detour - delay)
            offer(offers, route, increase, JOINS, flight, before, after)


@bare_kernel
def _around(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, stop: int, flies: bool
) -> None:
    """The options next to a stop of a truck."""
    links, times, route = routes.links, routes.times, routes.links[stop, ROUTE]
    if route < fleet.trucks:
        if links[stop, NEXT]:
            _drive(fleet, routes, weights, offers, j, stop)
        if links[stop, PREVIOUS]:
            _drive(fleet, routes, weights, offers, j, links[stop, PREVIOUS])
    for d in range(fleet.drones[route] if flies and fleet.weight[j] <= fleet.payload[route] else 0):
        if times[stop, FREE + 2 * d] < 0:
            continue
        if fleet.waits:
            _fly(fleet, routes, weights, offers, j, stop, stop, d)
        other, legs = stop, _SPAN if route < fleet.trucks else 0
        while legs and links[other, NEXT] and not links[other, LEAVES + 3 * d]:
            other = links[other, NEXT]
            _fly(fleet, routes, weights, offers, j, stop, other, d)
            legs = 0 if links[other, LOOPS + 3 * d] else legs - 1
        other, legs = links[stop, PREVIOUS], _SPAN if route < fleet.trucks else 0
        while (
            legs and other and times[other, FREE + 2 * d] >= 0 and not links[other, LEAVES + 3 * d]
        ):
            _fly(fleet, routes, weights, offers, j, other, stop, d)
            other, legs = links[other, PREVIOUS], 0 if links[other, LOOPS + 3 * d] else legs - 1


@inlined
def _has_room(fleet: Fleet, routes: Routes, route: int, j: int) -> bool:
    return route >= fleet.trucks or routes.totals[route, LOAD] + fleet.weight[j] <= fleet.capacity


@bare_kernel
def insert(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, flies: bool
) -> int:
    """Serve customer j in the best way; return the route, or NOWHERE if none has room."""
    links, totals, count = routes.links, routes.totals, len(fleet.drones)
    flies, stops, longest = flies and fleet.drone_service[j] < math.inf, 0, 0.0
    for route in range(count):
        offers.increase[route], longest = math.inf, max(longest, totals[route, TIME])
    at_depot = False
    for near in fleet.neighbours[j]:
        route = links[near, ROUTE]
        at_depot |= near == 0 or near == len(fleet.weight) - 1
        if route == NOWHERE or not _has_room(fleet, routes, route, j):
            continue
        if not links[near, FLIGHT]:
            _around(fleet, routes, weights, offers, j, near, flies)
            # With windows, a stop counts only once its route has some way to serve the customer.
            stops += not fleet.timed or offers.increase[route] < math.inf
            if stops == (_TIMED_STOPS if fleet.timed else _STOPS):
                break
        elif flies and fleet.parcels > 1:
            _join(fleet, routes, weights, offers, j, near)
    for route in range(count):
        first = first_stop(fleet, route)
        idle = links[first, NEXT] == first + 1
        if (idle or at_depot or stops < _STOPS) and _has_room(fleet, routes, route, j):
            _around(fleet, routes, weights, offers, j, first, flies)
            if not idle:
                _around(fleet, routes, weights, offers, j, first + 1, flies)
            stop = links[first, NEXT]
            while fleet.timed and stops == 0 and stop != first + 1:
                _around(fleet, routes, weights, offers, j, stop, flies)
                stop = links[stop, NEXT]

    best, least = NOWHERE, math.inf
    for route in range(count):
        if offers.increase[route] < math.inf:
            lead, step = (
                (totals[route, TIME] - longest) / weights.softness,
                offers.increase[route] / weights.softness,
            )
            rise = weights.softness * (
                math.log1p(math.exp(min(lead + step, 30.0)) / count)
                - math.log1p(math.exp(lead) / count)
            )
            rise += max(0.0, lead + step - 30.0) * weights.softness
            cost = rise + (1e-3 / count + fleet.cost_weight) * offers.increase[route]
            if cost < least:
                best, least = route, cost
    if best != NOWHERE:
        kind, a, b, c = offers.option[best]
        if kind == DRIVEN:
            link(links, a, j, links[a, NEXT])
        else:
            flight = a if kind == JOINS else open_flight(links, a, b, c)
            link(links, b if kind == JOINS else 0, j, c if kind == JOINS else 0)
            links[j, FLIGHT] = flight
            if not links[j, PREVIOUS]:
                links[flight, HEAD] = j
            measure(fleet, routes, best, flight)
        links[j, ROUTE] = best
        retime(fleet, routes, best)
    return best
