"""Ruin and recreate under simulated annealing, for fleets of trucks with drones."""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share, template
from truckdrone.drivers.fleets.insertion_kernel import Offers, Weights, insert
from truckdrone.drivers.fleets.routes_kernel import (
    NOWHERE,
    Fleet,
    Links,
    Routes,
    close_flight,
    measure,
    retime,
    unlink,
)
from truckdrone.models.geometry import Floats, Ints

#: The most customers that a round takes out on purpose; their flights add to them.
_RUINED = 9
#: With more unserved customers than this, a round tries again only those near one of them.
_FEW_UNSERVED = 8


class Chain(NamedTuple):
    routes: Routes
    #: The plan before the round, and the best one.
    saved: Links
    best_links: Links
    #: The best plan's objective.
    best: Floats
    #: The customers who are not served, and a sort key for each.
    waiting: Ints
    keys: Floats
    #: By node, the harm of leaving it out: its weight, or with windows how often it has been.
    urgency: Floats
    touched: Ints
    offers: Offers


@inlined
def _copy(source: Any, target: Any) -> None:
    """The links of a plan."""
    for row in range(len(source.stops)):
        at = np.uintp(row)
        target.stops[at], target.flights[at] = source.stops[at], source.flights[at]
        for drone in range(source.slots.shape[1]):
            target.slots[at, np.uintp(drone)] = source.slots[at, np.uintp(drone)]


@inlined
def _ground(chain: Chain, flight: int, count: int) -> int:
    """Cancel a flight, and add its customers to the `count` who are waiting."""
    stops, j = chain.routes.stops, chain.routes.flights[flight].head
    while j:
        chain.waiting[count], count = j, count + 1
        stops[j].route, stops[j].flight, j = NOWHERE, 0, stops[j].next
    close_flight(chain.routes.slots, chain.routes.flights, flight)
    return count


@bare_kernel
def _remove(fleet: Fleet, chain: Chain, j: int, count: int) -> int:
    stops, flights = chain.routes.stops, chain.routes.flights
    route, flight = stops[j].route, stops[j].flight
    if route == NOWHERE or not 0 < j < len(fleet.weight) - 1:
        return count
    chain.touched[route] = 1
    if flight and not stops[j].next and not stops[j].previous:
        return _ground(chain, flight, count)
    if flight and flights[flight].head == j:
        flights[flight].head = stops[j].next
    for drone in range(0 if flight else fleet.drones[route]):
        slot = chain.routes.slots[j, drone]
        while slot.leaves or slot.lands or slot.loops:
            count = _ground(chain, slot.leaves or slot.lands or slot.loops, count)
    unlink(stops, j)
    if flight:
        measure(fleet, chain.routes, route, flight)
    chain.waiting[count] = j
    return count + 1


@inlined
def _unserved_near(fleet: Fleet, chain: Chain, seed: int) -> int:
    """List as waiting the seed, who is unserved, and a few others of that kind near it."""
    chain.waiting[0], count = seed, 1
    for j in fleet.neighbours[seed]:
        unserved = chain.routes.stops[j].route == NOWHERE and 0 < j < len(fleet.weight) - 1
        if unserved and count < _FEW_UNSERVED:
            chain.waiting[count], count = j, count + 1
    return count


@inlined
def _ruin(fleet: Fleet, chain: Chain, count: int, seed: int) -> int:
    """Take out the customers near the seed, or strings of stops that pass near it.

    A seed of 0 is drawn at random.
    """
    stops, random = chain.routes.stops, chain.offers.random
    if not seed:
        seed = 1 + random_below(random, len(fleet.weight) - 2)
        if fleet.timed and count and random_below(random, 2):
            seed = chain.waiting[random_below(random, count)]
    wanted, strings = count + 1 + random_below(random, _RUINED), random_below(random, 2)
    wanted += random_below(random, _RUINED) if fleet.timed else 0
    wanted += 2 * _RUINED * (random_below(random, 32) == 0)
    for rank in range(-1, fleet.neighbours.shape[1]):
        j = seed if rank < 0 else fleet.neighbours[seed, rank]
        forwards = random_below(random, 2)
        for _ in range(1 + strings * random_below(random, 5)):
            if stops[j].route != NOWHERE and count < wanted:
                following = stops[j].next if forwards else stops[j].previous
                count, j = _remove(fleet, chain, j, count), following
    return count


@inlined
def _sort(fleet: Fleet, chain: Chain, count: int) -> None:
    """At random, or the farthest, the nearest or the heaviest first; or by their windows."""
    waiting, keys, random = chain.waiting, chain.keys, chain.offers.random
    rule = random_below(random, 8)
    for at in range(count):
        j, key = waiting[at], random_share(random)
        if rule < 3:
            key = fleet.legs[0, j] * (1 if rule == 0 else -1)
        elif rule == 3:
            key = -fleet.weight[j] - 1e-9 * key
        elif rule < 6 and fleet.timed:
            key = (fleet.due[j] if rule == 4 else -chain.urgency[j]) + 1e-9 * key
        while at and keys[at - 1] > key:
            waiting[at], keys[at], at = waiting[at - 1], keys[at - 1], at - 1
        waiting[at], keys[at] = j, key


@inlined
def _values(fleet: Fleet, totals: Any, softness: float) -> tuple[float, float]:
    """The objective, and the same with a soft maximum, which rewards progress on every route."""
    longest = cost = spread = 0.0
    for route in range(len(totals)):
        if totals[route].broken:
            return math.inf, math.inf
        longest = max(longest, totals[route].time)
        cost += totals[route].time + fleet.drone_cost * totals[route].flying
    for route in range(len(totals)):
        spread += math.exp((totals[route].time - longest) / softness)
    objective = longest + fleet.cost_weight * cost
    return objective, objective + softness * math.log(spread) + 1e-3 * cost / len(totals)


@inlined
def _list_waiting(fleet: Fleet, chain: Chain) -> int:
    count = 0
    for j in range(1, len(fleet.weight) - 1):
        if chain.routes.stops[j].route == NOWHERE:
            chain.waiting[count], count = j, count + 1
    return count


@template
def ruin_and_recreate(
    retime: Any,
    insert: Any,
    fleet: Fleet,
    chain: Chain,
    temperature: float,
    softness: float,
    rounds: int,
) -> None:
    """Run `rounds` rounds at one temperature. Serving everyone comes before all else.

    `retime` and `insert` are the kernels that know the problem's timing.
    """
    routes, random, touched = chain.routes, chain.offers.random, chain.touched
    for route in range(len(touched)):
        retime(fleet, routes, route)
    objective, value = _values(fleet, routes.totals, softness)
    absent = _list_waiting(fleet, chain)
    _copy(routes, chain.saved)
    for done in range(rounds + 1):
        if not absent and objective < chain.best[0]:
            chain.best[0] = objective
            _copy(routes, chain.best_links)
        if done == rounds:
            break
        for route in range(len(touched)):
            touched[route] = 0
        retried, seed, unserved = _list_waiting(fleet, chain) if absent else 0, 0, 0.0
        if fleet.timed and _FEW_UNSERVED < retried < len(fleet.weight) - 2:
            seed = chain.waiting[random_below(random, retried)]
            retried = _unserved_near(fleet, chain, seed)
        for at in range(retried):
            chain.urgency[chain.waiting[at]] += fleet.timed
            unserved += chain.urgency[chain.waiting[at]]
        count = _ruin(fleet, chain, retried, seed)
        for route in range(len(touched)):
            if touched[route]:
                retime(fleet, routes, route)
        _sort(fleet, chain, count)
        weights = Weights(random_share(random), 0.6 * random_share(random) ** 2, softness)
        acceptable = value - temperature * math.log(random_share(random))
        # Flights need stops, so some customers may be kept from the drones.
        driven, left, left_weight = random_share(random) ** 2, 0, 0.0
        for at in range(count):
            j = chain.waiting[at]
            flies = at >= int(driven * 0.5 * count + 0.5)
            route = insert(fleet, routes, weights, chain.offers, j, flies)
            if route == NOWHERE and not flies:
                route = insert(fleet, routes, weights, chain.offers, j, True)
            if route != NOWHERE and fleet.timed and routes.totals[route].broken:
                # An insertion's test overlooks the launches that it puts off.
                _remove(fleet, chain, j, count)
                retime(fleet, routes, route)
                route = NOWHERE
            if route == NOWHERE:
                left, left_weight = left + 1, left_weight + chain.urgency[j]
                if not absent:  # the round is lost
                    break
            else:
                touched[route] = 1
                if not absent and routes.totals[route].time > acceptable:  # likewise
                    left = 1
                    break
        new_objective, new_value = _values(fleet, routes.totals, softness)
        accepted = new_value <= acceptable
        if absent or left:
            accepted = absent > 0 and left_weight <= unserved and new_value < math.inf
        if accepted:
            objective, value, absent = new_objective, new_value, absent - retried + left
            _copy(routes, chain.saved)
            continue
        _copy(chain.saved, routes)
        for route in range(len(touched)):
            if touched[route]:
                retime(fleet, routes, route)


@bare_kernel
def anneal(fleet: Fleet, chain: Chain, temperature: float, softness: float, rounds: int) -> None:
    ruin_and_recreate(retime, insert, fleet, chain, temperature, softness, rounds)
