"""Rounds of ruin and recreate under simulated annealing, for fleets of trucks with drones."""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share, template
from truckdrone.drivers.fleets.insertion_kernel import insert
from truckdrone.drivers.fleets.options_kernel import (
    ANY_WAY,
    BY_IDLE_TRUCK,
    BY_TRUCK,
    Weights,
    is_scarce,
    overtime,
)
from truckdrone.drivers.fleets.routes_kernel import NOWHERE, Fleet, first_stop, retime
from truckdrone.drivers.fleets.ruin_kernel import Chain, reconnect, remove, ruin

#: With more unserved customers than this, a round tries again only those near one of them.
_FEW_UNSERVED = 8
#: A toll changes by this share per round, and rises faster until some plan has kept the limits.
_TOLL_RATE, _URGENT_TOLL_RATE = 0.002, 0.05
#: The least, the first and the highest toll, as multiples of the usual value of time.
_TOLLS = 0.1, 10.0, 1e12
#: An insertion is charged up to this share of the toll for scarce time within the limit.
_SCARCITY = 0.3


class Heat(NamedTuple):
    temperature: float
    #: The scale of the soft maximum over the routes' times.
    softness: float
    #: What a customer usually adds to the objective, and a unit of time.
    per_customer: float
    per_time: float
    #: The share of its toll that a route pays for scarce time within its limit.
    thrift: float


class Worth(NamedTuple):
    """Of a plan."""

    objective: float
    #: With a soft maximum, which rewards progress on every route.
    guide: float
    #: For the trucks, and for the drones from the depots: the time on which they pay their toll,
    #: and whether one of them is beyond its limit.
    tolled: tuple[float, float]
    late: tuple[bool, bool]


@inlined
def _copy(fleet: Fleet, source: Any, target: Any) -> None:
    """The links of a plan."""
    rows = len(source.stops)
    for row in range(rows):
        target.stops[np.uintp(row)] = source.stops[np.uintp(row)]
    for row in range(1 + max(source.flights[0].head, target.flights[0].head)):
        target.flights[np.uintp(row)] = source.flights[np.uintp(row)]
    for drone in range(source.slots.shape[1]):
        for row in range(0 if fleet.vehicles[0].drones else first_stop(fleet, 0), rows):
            at = np.uintp(row), np.uintp(drone)
            target.slots[at] = source.slots[at]


@inlined
def _list_absent(fleet: Fleet, chain: Chain) -> tuple[int, float]:
    """List as waiting those who must be served and are not. Also gives the others' prizes."""
    count, lost = 0, 0.0
    for j in range(1, fleet.customers + 1):
        if chain.routes.stops[j].route == NOWHERE:
            if fleet.places[j].prize < math.inf:
                lost += fleet.places[j].prize
            else:
                chain.waiting[count], count = j, count + 1
    return count, lost


@inlined
def _any_served(fleet: Fleet, chain: Chain) -> bool:
    j = 1
    while j <= fleet.customers and chain.routes.stops[j].route == NOWHERE:
        j += 1
    return j <= fleet.customers


@inlined
def _absent_near(fleet: Fleet, chain: Chain, seed: int) -> int:
    """List as waiting the seed, who is absent, and a few others of that kind near it."""
    chain.waiting[0], count = seed, 1
    for j in fleet.neighbours[seed]:
        unserved = chain.routes.stops[j].route == NOWHERE and 0 < j <= fleet.customers
        if unserved and fleet.places[j].prize == math.inf and count < _FEW_UNSERVED:
            chain.waiting[count], count = j, count + 1
    return count


@bare_kernel
def _take_out(fleet: Fleet, chain: Chain, count: int, seed: int) -> tuple[int, float]:
    """Ruin one place or two. A seed of 0 is drawn at random. Returns what `ruin` does."""
    random, tactics, second = chain.offers.random, fleet.tactics, 0
    if not seed and fleet.timed and count and random_below(random, 2):
        seed = chain.waiting[random_below(random, count)]
    if not count and random_share(random) < tactics.reconnects:
        count, seed, second = reconnect(fleet, chain, count)
    if not second and random_share(random) < tactics.ruins_twice:
        second = 1 + random_below(random, fleet.customers)
    seed, prizes = seed or 1 + random_below(random, fleet.customers), 0.0
    for own in (seed, second):
        wanted = 1 + random_below(random, tactics.ruined // (2 if second else 1))
        wanted += random_below(random, tactics.ruined) if fleet.timed else 0
        wanted += 2 * tactics.ruined * (random_below(random, 32) == 0)
        if own:
            count, recalled = ruin(fleet, chain, count, own, wanted)
            prizes += recalled
    return count, prizes


@inlined
def _sort(fleet: Fleet, chain: Chain, count: int) -> None:
    """At random, or the farthest, the nearest or the heaviest first; or by windows or prizes."""
    waiting, keys, random = chain.waiting, chain.keys, chain.offers.random
    rule = random_below(random, 8)
    for at in range(count):
        j, key = waiting[at], random_share(random)
        if rule < 3:
            key = fleet.places[j].from_depot * (1 if rule == 0 else -1)
        elif rule == 3:
            key = -fleet.places[j].weight - 1e-9 * key
        elif rule < 6 and fleet.timed:
            key = (fleet.places[j].due if rule == 4 else -chain.urgency[j]) + 1e-9 * key
        if rule % 2 and fleet.optional:
            key = -fleet.places[j].prize * (1 + random_share(random))
        while at and keys[at - 1] > key:
            waiting[at], keys[at], at = waiting[at - 1], keys[at - 1], at - 1
        waiting[at], keys[at] = j, key


@inlined
def _worth(fleet: Fleet, totals: Any, heat: Heat, lost: float) -> Worth:
    longest = cost = spread = by_trucks = by_drones = 0.0
    truck_late = drone_late = False
    for route in range(len(totals)):
        total = totals[route]
        if fleet.idle_trucks_stay and not total.served:
            continue
        if total.broken:
            return Worth(math.inf, math.inf, (0.0, 0.0), (False, False))
        longest, over = max(longest, total.time), overtime(fleet, route, total.time)
        cost += total.cost if fleet.priced else total.time + fleet.drone_cost * total.flying
        tolled = over + (heat.thrift * total.time if is_scarce(fleet, route) else 0.0)
        if route < fleet.trucks:
            by_trucks, truck_late = by_trucks + tolled, truck_late or over > 0
        else:
            by_drones, drone_late = by_drones + tolled, drone_late or over > 0
    objective = guide = cost + lost
    if not fleet.priced:
        for route in range(len(totals)):
            spread += math.exp(min(0.0, totals[route].time - longest) / heat.softness)
        objective = longest + fleet.cost_weight * cost + lost
        guide = objective + heat.softness * math.log(spread) + 1e-3 * cost / len(totals)
    return Worth(objective, guide, (by_trucks, by_drones), (truck_late, drone_late))


@inlined
def _with_tolls(chain: Chain, worth: Worth) -> float:
    tolls = chain.offers.tolls
    return worth.guide + tolls[0] * worth.tolled[0] + tolls[1] * worth.tolled[1]


@inlined
def _adapt_tolls(chain: Chain, heat: Heat, worth: Worth) -> None:
    """So about half of the plans keep the limits, and the others are ways between those."""
    tolls, (least, first, most) = chain.offers.tolls, _TOLLS
    rise = _TOLL_RATE if chain.best[0] < math.inf else _URGENT_TOLL_RATE
    for kind in range(2):
        toll = tolls[kind] / heat.per_time * (1 + rise if worth.late[kind] else 1 - _TOLL_RATE)
        tolls[kind] = min(max(toll or first, least), most) * heat.per_time


@inlined
def _weights(fleet: Fleet, chain: Chain, heat: Heat) -> Weights:
    random = chain.offers.random
    return Weights(
        truck_slack=random_share(random),
        drone_slack=0.6 * random_share(random) ** 2,
        softness=heat.softness,
        scarcity=_SCARCITY * random_share(random) ** 2,
        tightens=random_share(random) < fleet.tactics.tightens,
    )


@inlined
def _keep_if_best(fleet: Fleet, chain: Chain, worth: Worth) -> None:
    if worth.objective < chain.best[0] and not (worth.late[0] or worth.late[1]):
        chain.best[0] = worth.objective
        _copy(fleet, chain.routes, chain.best_links)


@template
def ruin_and_recreate(
    retime: Any, insert: Any, fleet: Fleet, chain: Chain, heat: Heat, rounds: int
) -> None:
    """Run `rounds` rounds at one temperature. Serving all who must be comes before all else.

    `retime` and `insert` are the kernels that know the problem's timing.
    """
    routes, random, touched = chain.routes, chain.offers.random, chain.touched
    waiting, totals = chain.waiting, routes.totals
    for route in range(len(touched)):
        retime(fleet, routes, route)
    absent, lost = _list_absent(fleet, chain)
    worth = _worth(fleet, totals, heat, lost)
    if not absent:
        _keep_if_best(fleet, chain, worth)
    _copy(fleet, routes, chain.saved)
    for _ in range(rounds):
        _adapt_tolls(chain, heat, worth)
        acceptable = _with_tolls(chain, worth) - heat.temperature * math.log(random_share(random))
        retried, seed, unserved = _list_absent(fleet, chain)[0] if absent else 0, 0, 0.0
        if fleet.timed and retried > _FEW_UNSERVED and _any_served(fleet, chain):
            seed = waiting[random_below(random, retried)]
            retried = _absent_near(fleet, chain, seed)
        for at in range(retried):
            chain.urgency[waiting[at]] += fleet.timed
            unserved += chain.urgency[waiting[at]]
        count, recalled = _take_out(fleet, chain, retried, seed)
        new_lost, spent, hopeless = lost - recalled, 0.0, False
        for route in range(len(touched)):
            if touched[route]:
                retime(fleet, routes, route)
                hopeless |= totals[route].broken and not absent
            spent += totals[route].cost
        _sort(fleet, chain, count)
        weights = _weights(fleet, chain, heat)

        # Flights need stops, so some customers are first offered to the trucks alone: the first
        # few at any price, or else all of them at a low one.
        driven, low_price = int(random_share(random) ** 2 * 0.5 * count + 0.5), math.inf
        if random_share(random) < fleet.tactics.drives_first:
            driven, low_price = count, 3 * heat.per_customer * random_share(random) ** 2
        # A remote group may be worth serving although no single one of them is.
        boldness = random_share(random) ** -1.5 if fleet.optional and random_below(random, 2) else 1
        # Optional customers may be in the way of those who must be served, or be stops for them.
        shuns = absent > 0 and random_below(random, 2) > 0
        opens = not absent and random_share(random) < fleet.tactics.opens
        at, queued, left, left_weight = 0, count, 0, 0.0
        while at < queued and not hopeless:
            j, at = waiting[at], at + 1
            prize, ways = fleet.places[j].prize, ANY_WAY
            most = -math.inf if shuns and prize < math.inf else prize * boldness
            if opens and at == 1:
                ways, most = BY_IDLE_TRUCK, math.inf
            elif at <= driven and fleet.places[j].drone_service < math.inf:
                ways, most = BY_TRUCK, min(most, low_price)
            route = insert(fleet, routes, weights, chain.offers, j, ways, most)
            if route != NOWHERE:
                touched[route] = 1
            if route != NOWHERE and fleet.timed and totals[route].broken:
                # An insertion's test overlooks the launches that it puts off.
                remove(fleet, chain, j, queued)
                retime(fleet, routes, route)
                route = NOWHERE
            if route != NOWHERE:
                spent += chain.offers.best[route].increase
                least = spent if fleet.priced else totals[route].time
                hopeless = not absent and least + new_lost > acceptable
            elif ways != ANY_WAY:
                waiting[queued], queued = j, queued + 1
            elif prize < math.inf:
                new_lost += prize
            else:
                left, left_weight, hopeless = left + 1, left_weight + chain.urgency[j], not absent

        accepted = False
        if not hopeless:
            new = _worth(fleet, totals, heat, new_lost)
            if absent - retried + left == 0:
                _keep_if_best(fleet, chain, new)
            accepted = left_weight <= unserved if absent else _with_tolls(chain, new) <= acceptable
            accepted &= new.guide < math.inf
            if accepted:
                worth, lost, absent = new, new_lost, absent - retried + left
                _copy(fleet, routes, chain.saved)
        if not accepted:
            _copy(fleet, chain.saved, routes)
        for route in range(len(touched)):
            if touched[route] and not accepted:
                retime(fleet, routes, route)
            touched[route] = 0
    chain.present[0] = math.inf if absent else worth.objective


@bare_kernel
def anneal(fleet: Fleet, chain: Chain, heat: Heat, rounds: int) -> None:
    ruin_and_recreate(retime, insert, fleet, chain, heat, rounds)
