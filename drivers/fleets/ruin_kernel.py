"""Ruin a plan: take customers out, perhaps after joining the routes up in another way."""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share
from truckdrone.drivers.fleets.options_kernel import Offers
from truckdrone.drivers.fleets.routes_kernel import (
    NOWHERE,
    Fleet,
    Links,
    Routes,
    close_flight,
    first_stop,
    measure,
    unlink,
)
from truckdrone.models.geometry import Floats, Ints

#: A stop is joined to one of so many nearest nodes, and so many such pairs are tried per round.
_NEAREST, _TRIES = 12, 10


class Chain(NamedTuple):
    routes: Routes
    #: The plan before the round, and the best one.
    saved: Links
    best_links: Links
    #: The best plan's objective, and the present one's.
    best: Floats
    present: Floats
    #: The customers who are not served, and a sort key for each.
    waiting: Ints
    keys: Floats
    #: By node, the harm of leaving it out: its weight, or with windows how often it has been.
    urgency: Floats
    #: Flags by route, and by stop.
    touched: Ints
    inside: Ints
    offers: Offers


@inlined
def _ground(chain: Chain, flight: int, count: int) -> int:
    """Cancel a flight, and add its customers to the `count` who are waiting."""
    stops, j = chain.routes.stops, chain.routes.flights[flight].head
    while j:
        chain.waiting[count], count = j, count + 1
        stops[j].route, stops[j].flight, j = NOWHERE, 0, stops[j].next
    close_flight(chain.routes.slots, chain.routes.flights, flight)
    return count


@inlined
def remove(fleet: Fleet, chain: Chain, j: int, count: int) -> int:
    stops, flights = chain.routes.stops, chain.routes.flights
    route, flight = stops[j].route, stops[j].flight
    chain.touched[route] = 1
    if flight and not stops[j].next and not stops[j].previous:
        return _ground(chain, flight, count)
    if flight and flights[flight].head == j:
        flights[flight].head = stops[j].next
    for drone in range(0 if flight else fleet.vehicles[route].drones):
        slot = chain.routes.slots[j, drone]
        while slot.leaves or slot.lands or slot.loops:
            count = _ground(chain, slot.leaves or slot.lands or slot.loops, count)
    unlink(stops, j)
    if flight:
        measure(fleet, chain.routes, route, flight)
    chain.waiting[count] = j
    return count + 1


@inlined
def _is_served(fleet: Fleet, stops: Any, j: int) -> bool:
    return 0 < j <= fleet.customers and stops[j].route != NOWHERE


@inlined
def _is_waiting(chain: Chain, j: int, count: int) -> bool:
    at = 0
    while at < count and chain.waiting[at] != j:
        at += 1
    return at < count


@bare_kernel
def ruin(fleet: Fleet, chain: Chain, count: int, seed: int, wanted: int) -> tuple[int, float]:
    """Take out about `wanted` customers: those near the seed, or strings of stops that pass it.

    As many optional customers who are left out there get another chance. Returns the new count of
    those waiting, and the prizes of those optional ones.
    """
    stops, random = chain.routes.stops, chain.offers.random
    removed, recalled, prizes, style = 0, 0, 0.0, random_below(random, 3)
    for rank in range(-1, fleet.neighbours.shape[1]):
        j = seed if rank < 0 else fleet.neighbours[seed, rank]
        if removed >= wanted or recalled > wanted:
            break
        if not _is_served(fleet, stops, j):
            if fleet.places[j].prize < math.inf and not _is_waiting(chain, j, count):
                chain.waiting[count], count, recalled = j, count + 1, recalled + 1
                prizes += fleet.places[j].prize
            continue
        # The third style takes one string from each route, as Christiaens & Vanden Berghe do.
        if style == 2 and rank >= 0 and chain.touched[stops[j].route] and fleet.trucks > 1:
            continue
        length = 1 + random_below(random, fleet.tactics.longest_string) if style else 1
        length = min(length, wanted - removed)
        for _ in range(random_below(random, length)):
            j = stops[j].previous if _is_served(fleet, stops, stops[j].previous) else j
        while length and removed < wanted and _is_served(fleet, stops, j):
            following, before = stops[j].next, count
            count = remove(fleet, chain, j, count)
            j, length, removed = following, length - 1, removed + count - before
    return count, prizes


@inlined
def _cut_loose(fleet: Fleet, chain: Chain, before: int, after: int, count: int) -> int:
    """Cancel the flights that have one end, but not the other, between these two stops."""
    stops, slots, flights = chain.routes.stops, chain.routes.slots, chain.routes.flights
    drones = fleet.vehicles[stops[before].route].drones
    for step in range(3 if drones else 0):  # flag the stops, look at their flights, and unflag them
        stop = stops[before].next
        while stop != after:
            chain.inside[stop] = step < 2
            for d in range(drones if step == 1 else 0):
                for own in slots[stop, d].leaves, slots[stop, d].lands:
                    if own and chain.inside[flights[own].launch] != chain.inside[flights[own].land]:
                        count = _ground(chain, own, count)
            stop = stops[stop].next
    return count


@inlined
def _cut_off_end(fleet: Fleet, chain: Chain, before: int, count: int) -> int:
    """Also cancels the flights over that whole end, whose drones the new end may need."""
    route = chain.routes.stops[before].route
    last = first_stop(fleet, route) + 1
    for d in range(fleet.vehicles[route].drones):
        if chain.routes.slots[last, d].lands:
            count = _ground(chain, chain.routes.slots[last, d].lands, count)
    return _cut_loose(fleet, chain, before, last, count)


@inlined
def _turned(stops: Any, first: int, end: int) -> int:
    """Swap the links of each stop from `first` until `end`. Returns the last of them."""
    last = stop = first
    while stop != end:
        own = stops[stop]
        own.next, own.previous = own.previous, own.next
        last, stop = stop, own.previous
    return last


@inlined
def _connect(stops: Any, before: int, after: int) -> None:
    stops[before].next, stops[after].previous = after, before


@bare_kernel
def _reverse(fleet: Fleet, chain: Chain, before: int, after: int, count: int) -> int:
    """The stops between these two, of which there is one at least, with their flights."""
    stops, slots, flights = chain.routes.stops, chain.routes.slots, chain.routes.flights
    count = _cut_loose(fleet, chain, before, after, count)
    stop = head = stops[before].next
    route = stops[before].route
    _connect(stops, before, _turned(stops, head, after))
    _connect(stops, head, after)
    while stop != before:
        for d in range(fleet.vehicles[route].drones):
            slot = slots[stop, d]
            slot.leaves, slot.lands = slot.lands, slot.leaves
            if slot.leaves:
                own = flights[slot.leaves]
                own.launch, own.land, own.head = own.land, own.launch, _turned(stops, own.head, 0)
                own.launch_rank, own.land_rank = -own.land_rank, -own.launch_rank
                measure(fleet, chain.routes, route, slot.leaves)
        stop = stops[stop].previous
    return count


@inlined
def _hand_over(fleet: Fleet, chain: Chain, head: int, before: int, route: int) -> None:
    """The stops from `head` to the end of their route go to the end of this one."""
    stops, slots, flights = chain.routes.stops, chain.routes.slots, chain.routes.flights
    _connect(stops, before, head if head <= fleet.customers else first_stop(fleet, route) + 1)
    while head <= fleet.customers:
        stops[head].route = route
        for d in range(fleet.vehicles[route].drones):
            for flight in slots[head, d].leaves, slots[head, d].loops:
                while flight:
                    j = flights[flight].head
                    while j:
                        stops[j].route, j = route, stops[j].next
                    flight = flights[flight].other
        before, head = head, stops[head].next
    _connect(stops, before, first_stop(fleet, route) + 1)


@inlined
def _driving(fleet: Fleet, i: int, k: int) -> float:
    return fleet.legs[fleet.places[i].node, fleet.places[k].node] - fleet.places[k].truck_service


@inlined
def _is_stop(fleet: Fleet, stops: Any, j: int) -> bool:
    return _is_served(fleet, stops, j) and not stops[j].flight


@bare_kernel
def reconnect(fleet: Fleet, chain: Chain, count: int) -> tuple[int, int, int]:
    """Join two near stops a and b, and also their former neighbours, if those are near too.

    That reverses a stretch of one route, or exchanges the ends of two. No removal of a few
    customers can do either. Returns the new count of those waiting, and a customer at each new
    leg, or 0 if no such pair was found.
    """
    stops, random = chain.routes.stops, chain.offers.random
    for _ in range(_TRIES):
        a = 1 + random_below(random, fleet.customers)
        b = fleet.neighbours[a, random_below(random, min(_NEAREST, fleet.neighbours.shape[1]))]
        if not (_is_stop(fleet, stops, a) and _is_stop(fleet, stops, b)):
            continue
        seed, route, other = a, stops[a].route, stops[b].route
        turns = route == other or (fleet.reversible and random_below(random, 2) > 0)
        if route == other and random_below(random, 2):
            a, b = stops[a].previous, stops[b].previous
        after_a, by_b = stops[a].next, stops[b].next if turns else stops[b].previous
        old = _driving(fleet, a, after_a) + _driving(fleet, b, by_b)
        new = _driving(fleet, a, b) + _driving(fleet, by_b, after_a)
        if new > old * (1 + random_share(random)) or after_a == b or by_b == a:
            continue
        if route == other and not fleet.reversible:
            continue
        chain.touched[route] = chain.touched[other] = 1
        second: Any = np.int64(min(after_a, by_b))
        second = second if second <= fleet.customers else seed
        if route == other:
            stop = a
            while stop and stop != b:
                stop = stops[stop].next
            before, after = (a, by_b) if stop else (b, after_a)
            return _reverse(fleet, chain, before, after, count), seed, second
        if turns:
            count = _reverse(
                fleet, chain, first_stop(fleet, other), first_stop(fleet, other) + 1, count
            )
        before_b = stops[b].previous
        count = _cut_off_end(fleet, chain, a, count)
        count = _cut_off_end(fleet, chain, before_b, count)
        _hand_over(fleet, chain, b, a, route)
        _hand_over(fleet, chain, after_a, before_b, other)
        return count, seed, second
    return count, 0, 0
