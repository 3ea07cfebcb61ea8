"""Serve a customer in the best of the ways that are near it."""

import math
from typing import Any

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.fleets.options_kernel import (
    ANY_WAY,
    BY_IDLE_TRUCK,
    DRIVEN,
    NEW_FLIGHT,
    Offers,
    Weights,
    drive,
    fly,
    join,
    loop,
)
from truckdrone.drivers.fleets.routes_kernel import (
    NOWHERE,
    Fleet,
    Routes,
    cost_if_used,
    first_stop,
    link,
    measure,
    open_flight,
    retime,
)

#: The most legs that a new flight spans.
_SPAN = 4


@inlined
def _flights_at(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, stop: int
) -> None:
    """The new flights that leave or land at a stop."""
    stops, slots, aboard, route = (
        routes.stops,
        routes.slots,
        routes.aboard,
        routes.stops[stop].route,
    )
    span = _SPAN if route < fleet.trucks else 0
    for d in range(fleet.vehicles[route].drones):
        if aboard[stop, d].away:
            continue
        if fleet.waits or route >= fleet.trucks:
            loop(fleet, routes, weights, offers, j, stop, d)
        other, legs = stop, span
        while legs and stops[other].next and not slots[other, d].leaves:
            other = stops[other].next
            fly(fleet, routes, weights, offers, j, stop, other, d)
            legs = 0 if slots[other, d].loops else legs - 1
        other, legs = stops[stop].previous, span
        while legs and other and not aboard[other, d].away and not slots[other, d].leaves:
            fly(fleet, routes, weights, offers, j, other, stop, d)
            other, legs = stops[other].previous, 0 if slots[other, d].loops else legs - 1


@inlined
def _is_second_idle(fleet: Fleet, routes: Routes, route: int) -> bool:
    """Is it idle, like the route before it?"""
    alike = route > 0 and fleet.vehicles[route].kind == fleet.vehicles[route - 1].kind
    return alike and routes.totals[route].served + routes.totals[route - 1].served == 0


@inlined
def _collect_offers(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, ways: int
) -> None:
    """At the nearest stops, then at the depots, and at all stops if none was near.

    One loop serves all three, so that the options' code is compiled into it only once.
    """
    stops, totals, weight = routes.stops, routes.totals, fleet.places[j].weight
    listed, first = fleet.neighbours.shape[1], first_stop(fleet, 0)
    depots_end = listed + 2 * len(totals)
    flies = ways == ANY_WAY and fleet.places[j].drone_service < math.inf
    rank, tried, least, at_depot = -1, 0, math.inf, False
    if ways == BY_IDLE_TRUCK:
        rank, tried = listed - 1, fleet.tactics.stops
    while rank + 1 < depots_end + (0 if tried else fleet.customers):
        rank, drives = rank + 1, True
        if rank < listed:
            stop, drives = fleet.neighbours[j, rank], tried < fleet.tactics.stops
            # Under a cost, a free drone is worth looking for as long as its flight would be cheap.
            if not drives and not (
                flies
                and fleet.priced
                and fleet.vehicles[0].drones
                and 2 * fleet.drone_price * fleet.hops[j, stop] < least
            ):
                rank = listed - 1
                continue
            at_depot |= not 0 < stop <= fleet.customers
        elif rank < depots_end:
            stop = first + rank - listed
            route = stops[stop].route
            if route >= fleet.trucks or not totals[route].served:
                rank += 1  # its last stop offers nothing new
                if _is_second_idle(fleet, routes, route):
                    continue
            elif not at_depot and tried >= fleet.tactics.stops:
                rank += 1
                continue
        else:
            stop = 1 + rank - depots_end
        route = stops[stop].route
        if route == NOWHERE or totals[route].load + weight > fleet.vehicles[route].capacity:
            continue
        if stops[stop].flight:
            if flies and fleet.vehicles[route].parcels > 1:
                join(fleet, routes, weights, offers, j, stop)
            continue
        for side in range(2):
            before = stops[stop].previous if side else stop
            if drives and route < fleet.trucks and before and stops[before].next:
                drive(fleet, routes, weights, offers, j, before)
        if flies and weight <= fleet.vehicles[route].payload:
            _flights_at(fleet, routes, weights, offers, j, stop)
        least = min(least, offers.best[route].increase)
        if rank < listed:
            # With windows, a stop counts only once its route has some way to serve the customer.
            tried += not fleet.timed or offers.best[route].increase < math.inf


@inlined
def _best_route(fleet: Fleet, totals: Any, weights: Weights, offers: Offers, most: float) -> int:
    """The one whose offer raises the objective least, and by less than `most`."""
    best, count, longest = NOWHERE, len(totals), 0.0
    for route in range(0 if fleet.priced else count):
        longest = max(longest, totals[route].time)
    for route in range(count):
        rise = increase = offers.best[route].increase
        if not fleet.priced and increase < math.inf:
            lead = (totals[route].time - longest) / weights.softness
            raised = lead + increase / weights.softness
            rise = math.log1p(math.exp(min(raised, 30.0)) / count) + max(0.0, raised - 30.0)
            rise = weights.softness * (rise - math.log1p(math.exp(lead) / count))
            rise += (1e-3 / count + fleet.cost_weight) * increase
        if rise < most:
            best, most = route, rise
    return best


@inlined
def _tighten(fleet: Fleet, routes: Routes, route: int, j: int) -> None:
    """Let a flight over the new stop j leave or land there, which frees a leg for another."""
    stops, slots, places, vehicle = routes.stops, routes.slots, fleet.places, fleet.vehicles[route]
    before, after = stops[j].previous, stops[j].next
    for d in range(vehicle.drones):
        leaving, landing = slots[before, d].leaves, slots[after, d].lands
        if not (flight := leaving or landing) or routes.flights[flight].parcels > 1:
            continue
        own, later, sooner = routes.flights[flight], math.inf, math.inf
        if leaving:
            later = fleet.hops[j, own.head] - fleet.hops[places[before].node, own.head]
        if landing:
            sooner = fleet.hops[own.head, j] - fleet.hops[own.head, places[after].node]
        if own.time + min(later, sooner) > vehicle.max_flight:
            continue
        if later < sooner:
            own.launch, slots[j, d].leaves, slots[before, d].leaves = j, flight, 0
        else:
            own.land, slots[j, d].lands, slots[after, d].lands = j, flight, 0
        measure(fleet, routes, route, flight)


@inlined
def _add_up(fleet: Fleet, routes: Routes, route: int, j: int) -> None:
    """For an additive route, the new totals follow from the customer's two neighbours."""
    stop, place, total = routes.stops[j], fleet.places[j], routes.totals[route]
    depot = first_stop(fleet, route)
    i, k = fleet.places[stop.previous or depot].node, fleet.places[stop.next or depot].node
    if stop.flight:
        flown = fleet.hops[i, j] + fleet.hops[j, k] - fleet.hops[i, k]
        total.flown += flown
        total.time += fleet.vehicles[route].pace * flown + place.drone_service
    else:
        detour = fleet.legs[i, j] + fleet.legs[j, k] - fleet.legs[i, k]
        total.driven += detour - place.truck_service
        total.time += detour
    total.load += place.weight
    total.served += 1
    total.cost = cost_if_used(fleet, total, route)


@bare_kernel
def insert(
    fleet: Fleet, routes: Routes, weights: Weights, offers: Offers, j: int, ways: int, most: float
) -> int:
    """Returns the route, whose offer then holds the rise in its cost.

    Or NOWHERE, if no route can serve customer j for less than `most`.
    """
    stops, flights = routes.stops, routes.flights
    for other in range(len(routes.totals)):
        offers.best[other].increase = math.inf
    _collect_offers(fleet, routes, weights, offers, j, ways)
    route = _best_route(fleet, routes.totals, weights, offers, most)
    if route == NOWHERE:
        return NOWHERE
    own, cost = offers.best[route], routes.totals[route].cost
    if own.kind == NEW_FLIGHT:
        flight = open_flight(routes.slots, flights, own.start, own.end, own.carrier, own.behind)
        link(stops, 0, j, 0)
    else:
        flight = own.carrier
        link(stops, own.start, j, own.end)
    stops[j].route, stops[j].flight = route, flight
    if own.kind != DRIVEN:
        if not stops[j].previous:
            flights[flight].head = j
        measure(fleet, routes, route, flight)
    elif weights.tightens:
        _tighten(fleet, routes, route, j)
    if fleet.vehicles[route].additive:
        _add_up(fleet, routes, route, j)
    else:
        retime(fleet, routes, route)
    own.increase = routes.totals[route].cost - cost
    return route
