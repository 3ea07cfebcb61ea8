"""The ways to serve a customer: by a truck, on a new flight, or on one that there is.

With the earliest times and the tails of a route, each option is evaluated in constant time.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import inlined, random_bits, record
from truckdrone.drivers.fleets.routes_kernel import (
    Fleet,
    Routes,
    cost_if_used,
    landing_tail,
    latest_landing,
)

DRIVEN, NEW_FLIGHT, JOINS = range(3)
#: The ways in which an insertion may serve its customer.
ANY_WAY, BY_TRUCK, BY_IDLE_TRUCK = range(3)
#: A customer goes between `start` and `end`: two stops, or two customers on a flight. `carrier` is
#: the drone of a new flight, or the flight that is joined. A new out-and-back flight follows the
#: one `behind`.
OPTION = record(float, "increase") + record(int, "kind", "start", "end", "carrier", "behind")
#: A unit of overtime counts for this much more once the overtime is as long as the route's limit.
_STEEPNESS = 5.0


class Weights(NamedTuple):
    """How one round weighs its options."""

    #: Charged per unit of the truck's, and of a drone's, spare time that an option uses up.
    truck_slack: float
    drone_slack: float
    #: The scale of the soft maximum over the routes' times.
    softness: float
    #: The share of its toll that a route charges for scarce time within its limit.
    scarcity: float
    tightens: bool


class Offers(NamedTuple):
    #: Per route, the best option so far.
    best: Any
    #: The price of time beyond the limit: for the trucks, and for the drones from the depots.
    tolls: Any
    random: Any


@inlined
def offer(
    offers: Offers,
    route: int,
    increase: float,
    kind: int,
    start: int,
    end: int,
    carrier: int,
    behind: int,
) -> None:
    best = offers.best[route]
    # Now and then an option is overlooked, which is what varies the plans.
    if increase < best.increase and random_bits(offers.random) & 63:
        best.increase, best.kind = increase, kind
        best.start, best.end, best.carrier, best.behind = start, end, carrier, behind


@inlined
def overtime(fleet: Fleet, route: int, time: float) -> float:
    """The time beyond the route's limit. It is weighted, so that a little comes cheapest."""
    limit = fleet.vehicles[route].limit
    if time <= limit:
        return 0.0
    return (time - limit) * (1 + min(time / limit - 1, 1.0) * _STEEPNESS)


@inlined
def is_scarce(fleet: Fleet, route: int) -> bool:
    """Is its time worth saving for other customers, whom it could serve at a gain?"""
    return (fleet.optional or route >= fleet.trucks) and fleet.vehicles[route].limit < math.inf


@inlined
def _increase(
    fleet: Fleet,
    routes: Routes,
    weights: Weights,
    offers: Offers,
    route: int,
    delay: float,
    slack: float,
    travel: float,
) -> float:
    """Of an option that delays the route's end, uses up `slack`, and has the cost `travel`."""
    total, toll = routes.totals[route], offers.tolls[int(route >= fleet.trucks)]
    per_time = fleet.vehicles[route].wage if fleet.priced else 1.0
    if is_scarce(fleet, route):
        per_time += weights.scarcity * toll
    increase = travel + per_time * (delay + slack)
    if total.time + delay > fleet.vehicles[route].limit:
        increase += toll * overtime(fleet, route, total.time + delay)
        increase -= toll * overtime(fleet, route, total.time) * (total.served > 0)
    if fleet.priced and not total.served:
        increase += cost_if_used(fleet, total, route)
    return increase


@inlined
def _flying_cost(fleet: Fleet, flown: float, flying: float) -> float:
    if fleet.priced:
        return fleet.drone_price * flown
    return fleet.cost_weight * fleet.drone_cost * flying / (1 / fleet.trucks + fleet.cost_weight)


@inlined
def drive(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, before: int
) -> None:
    """As the stop after `before`."""
    times, place = routes.times, fleet.places[j]
    after, route = routes.stops[before].next, routes.stops[before].route
    i, k = fleet.places[before].node, fleet.places[after].node
    through = fleet.legs[i, j] + fleet.legs[j, k]
    delay = detour = through - fleet.legs[i, k]
    travel = fleet.truck_price * (detour - place.truck_service)
    if travel >= offers.best[route].increase:
        return
    if fleet.timed:
        begins = times[before].departure + fleet.legs[i, j] - place.truck_service
        through += max(0.0, place.ready - begins)
        if begins > place.due or times[before].departure + through > times[after].latest_arrival:
            return
    if not fleet.vehicles[route].additive:
        if detour > times[before].hover_room:
            return
        end = times[before].departure + through + times[after].arrival_tail
        delay = max(0.0, end - routes.totals[route].time)
    slack = weights.truck_slack * (detour - delay)
    increase = _increase(fleet, routes, weights, offers, route, delay, slack, travel)
    offer(offers, route, increase, DRIVEN, before, after, 0, 0)


@inlined
def _allowed(fleet: Fleet, launch: int, land: int) -> bool:
    return fleet.depot_to_depot or min(launch, land) <= fleet.customers


@inlined
def fly(
    fleet: Fleet,
    routes: Routes,
    weights: Weights,
    offers: Offers,
    j: int,
    launch: int,
    land: int,
    d: int,
) -> None:
    """On a new flight of drone d between two different stops."""
    times, places, route = routes.times, fleet.places, routes.stops[launch].route
    out, longest = fleet.hops[places[launch].node, j], fleet.vehicles[route].max_flight
    flown = out + fleet.hops[j, places[land].node]
    flying, driving = flown + places[j].drone_service, times[land].arrival - times[launch].departure
    if flying > longest or driving > places[launch].max_drive or not _allowed(fleet, launch, land):
        return
    launched = routes.aboard[launch, d].free + places[launch].launch
    back = launched + flying
    if fleet.timed:
        earliest_end = places[j].ready + flying - out
        launched = max(launched, earliest_end - longest)
        if launched + out > places[j].due or launched > times[launch].latest_departure:
            return
        back = max(launched + flying, earliest_end)
        if max(back, times[land].arrival) > latest_landing(fleet, routes, route, land, d):
            return
    met = max(back, max(launched, times[launch].departure) + driving)
    end = met + landing_tail(fleet, routes, route, land, d)
    delay = max(0.0, max(end, launched + times[launch].departure_tail) - routes.totals[route].time)
    slack = weights.drone_slack * max(0.0, max(flying, driving) - delay)
    travel = _flying_cost(fleet, flown, flying)
    increase = _increase(fleet, routes, weights, offers, route, delay, slack, travel)
    offer(offers, route, increase, NEW_FLIGHT, launch, land, d, 0)


@inlined
def _free_after(fleet: Fleet, vehicle: Any, stop: int, flight: Any, free: float) -> float:
    """When the drone is back from an out-and-back flight; infinite if that misses a window."""
    launched = max(free + fleet.places[stop].launch, flight.held)
    if launched > flight.latest_launch:
        return math.inf
    return max(launched + flight.time, flight.earliest_end) + vehicle.recovery


@inlined
def loop(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, stop: int, d: int
) -> None:
    """On a new out-and-back flight. With windows, it may come before any other from its stop."""
    flights, route, at = routes.flights, routes.stops[stop].route, fleet.places[stop].node
    vehicle, aboard, place = fleet.vehicles[route], routes.aboard[stop, d], fleet.places[j]
    flown = fleet.hops[at, j] + fleet.hops[j, at]
    flying = vehicle.pace * flown + place.drone_service
    if flying > vehicle.max_flight or (route < fleet.trucks and not _allowed(fleet, stop, stop)):
        return
    done, behind = aboard.free + fleet.places[stop].launch + flying + vehicle.recovery, 0
    if fleet.timed:
        new, out = flights[len(flights) - 1], vehicle.pace * fleet.hops[at, j]  # no plan needs it
        new.time, new.earliest_end = flying, place.ready + flying - out
        new.latest_launch, new.held = place.due - out, new.earliest_end - vehicle.max_flight
        free, landing = routes.times[stop].arrival, routes.slots[stop, d].lands
        free += vehicle.recovery * (landing > 0)
        earlier, later, done = 0, routes.slots[stop, d].loops, math.inf
        while free <= new.latest_launch:
            # Behind all others, it is known exactly when the drone is free.
            end = _free_after(fleet, vehicle, stop, new, free if later else aboard.free)
            following = later
            while following and end < done:
                end = _free_after(fleet, vehicle, stop, flights[following], end)
                following = flights[following].other
            if end < done:
                done, behind = end, earlier
            if not later:
                break
            free = _free_after(fleet, vehicle, stop, flights[later], free)
            earlier, later = later, flights[later].other
        if done == math.inf or done > aboard.latest_free:
            return
    delay = flying
    if not vehicle.additive:
        delay = max(0.0, done + aboard.free_tail - routes.totals[route].time)
    slack, travel = (
        weights.drone_slack * max(0.0, flying - delay),
        _flying_cost(fleet, flown, flying),
    )
    increase = _increase(fleet, routes, weights, offers, route, delay, slack, travel)
    offer(offers, route, increase, NEW_FLIGHT, stop, stop, d, behind)


@inlined
def _keeps_windows(fleet: Fleet, routes: Routes, flight: int, j: int, after: int) -> bool:
    """With j before the customer `after`, if the flight could leave when its truck arrives."""
    own, places = routes.flights[flight], fleet.places
    pace, at = fleet.vehicles[routes.stops[own.launch].route].pace, places[own.launch].node
    now, following, pending = routes.times[own.launch].arrival, own.head, True
    while following or pending:
        if pending and following == after:
            visited, pending = j, False
        else:
            visited, following = following, routes.stops[following].next
        now = max(now + pace * fleet.hops[at, visited], places[visited].ready)
        if now > places[visited].due:
            return False
        now, at = now + places[visited].drone_service, visited
    return (
        now + pace * fleet.hops[at, places[own.land].node]
        <= routes.times[own.land].latest_departure
    )


@inlined
def join(fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, mate: int) -> None:
    """On the flight of the customer `mate`, just before or after it."""
    stops, aboard, places = routes.stops, routes.aboard, fleet.places
    flight, route = stops[mate].flight, stops[mate].route
    own, vehicle = routes.flights[flight], fleet.vehicles[route]
    if own.parcels >= vehicle.parcels or own.load + places[j].weight > vehicle.payload:
        return
    end = aboard[own.launch, own.drone].free
    if vehicle.additive:
        end = routes.totals[route].time
    elif own.launch == own.land:
        end += aboard[own.land, own.drone].free_tail
    else:
        end += places[own.launch].launch + own.time
        end += landing_tail(fleet, routes, route, own.land, own.drone)
    for side in range(2):
        before, after = mate if side else stops[mate].previous, stops[mate].next if side else mate
        i, k = places[before or own.launch].node, places[after or own.land].node
        flown = fleet.hops[i, j] + fleet.hops[j, k] - fleet.hops[i, k]
        detour = vehicle.pace * flown + places[j].drone_service
        if own.time + detour > vehicle.max_flight:
            continue
        if not fleet.timed or _keeps_windows(fleet, routes, flight, j, after):
            delay = max(0.0, end + detour - routes.totals[route].time)
            slack, travel = (
                weights.drone_slack * (detour - delay),
                _flying_cost(fleet, flown, detour),
            )
            increase = _increase(fleet, routes, weights, offers, route, delay, slack, travel)
            offer(offers, route, increase, JOINS, before, after, flight, 0)
