"""Ruin-and-recreate under simulated annealing, after Christiaens & Vanden Berghe (2020).

A round touches only the links near its customers, so its time does not grow with the tour. The
drones' schedule is worked out only where their average load says too little about it.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import (
    bare_kernel,
    inlined,
    random_below,
    random_bits,
    random_share,
)
from truckdrone.drivers.pdstsp.guide import adjusted, guide
from truckdrone.drivers.pdstsp.tour_kernel import (
    DRONES,
    FLOWN,
    FLYING,
    NEXT,
    PREVIOUS,
    STOPS,
    TRUCK,
    WAITING,
    Fleet,
    Ring,
    drive,
    exchange,
    fly,
    take_out,
    undo,
)
from truckdrone.models.geometry import Floats, Ints

#: With so many trips for each drone, they can be shared out all but evenly.
MANY_TRIPS = 8
#: A tour of up to so many stops is searched whole for the best place. So is any, now and then.
_SHORT_TOUR = 40
#: Otherwise the places beside so many near stops are tried.
_NEAR_STOPS = 5
#: This share of the rounds ruins two places. Each loses up to so many customers, in strings.
_TWO_PLACES, _MOST_REMOVED, _LONGEST_STRING = 0.67, 14, 10
#: This share of the rounds flies a customer if that is cheaper at the guide's weight, give or take
#: the factor e to this power. The others give it to whichever vehicle would be back sooner.
_BY_PRICE, _PRICE_NOISE = 0.67, 3
#: The guide's softness in temperatures, and the rate at which its weight follows the plan.
_SOFTNESS, _WEIGHT_RATE = 10, 0.002
#: The 2-opt moves that are tried before each round.
_REVERSALS = 8


class Workspace(NamedTuple):
    best_links: Any
    #: One number, the makespan of `best_links`.
    best: Floats
    removed: Ints
    #: By node; -1 if not flown.
    drone_of: Ints
    loads: Floats
    #: One number, the drones' weight in the guide.
    weight: Floats
    random: Any


@bare_kernel
def schedule(fleet: Fleet, links: Any, work: Workspace, enough: float) -> float:
    """Share out the trips by LPT, then swap to unload the busiest drone until that is `enough`."""
    loads, drone_of, trip, jobs = work.loads, work.drone_of, fleet.round_trip, fleet.longest_first
    for v in range(fleet.drones):
        loads[v] = 0.0
    for j in jobs:
        free = -1 if links[j, NEXT] >= 0 else 0
        for v in range(1, fleet.drones if free == 0 else 0):
            free = v if loads[v] < loads[free] else free
        drone_of[j] = free
        if free >= 0:
            loads[free] += trip[j]
    while True:
        busiest = 0
        for v in range(fleet.drones):
            busiest = v if loads[v] > loads[busiest] else busiest
        top = loads[busiest] if fleet.drones else 0.0
        if top <= enough or fleet.drones < 2:
            return top
        lowest, give, take = top * (1 - 1e-9), -1, -1
        for a in range(len(jobs)):
            if drone_of[jobs[a]] != busiest:
                continue
            for b in range(a + 1, min(a + 12, len(jobs))):  # only like trips are worth swapping
                other, shift = drone_of[jobs[b]], trip[jobs[a]] - trip[jobs[b]]
                if other >= 0 and max(top - shift, loads[other] + shift) < lowest:
                    lowest, give, take = max(top - shift, loads[other] + shift), jobs[a], jobs[b]
        if give < 0:
            return top
        other, shift = drone_of[take], trip[give] - trip[take]
        loads[busiest], loads[other] = top - shift, loads[other] + shift
        drone_of[give], drone_of[take] = other, busiest


@inlined
def _ruin(fleet: Fleet, ring: Ring, work: Workspace) -> int:
    """Take out strings of the tour, and flown customers, around one or two random customers."""
    links, random, count = ring.links, work.random, 0
    for _ in range(1 + (random_share(random) < _TWO_PLACES)):
        seed = 1 + random_below(random, len(links) - 1)
        wanted = count + 1 + int(random_share(random) ** 2 * _MOST_REMOVED)
        longest = 1 + random_below(random, _LONGEST_STRING)
        for rank in range(-1, fleet.neighbours.shape[1]):
            node = seed if rank < 0 else fleet.neighbours[seed, rank]
            if node == 0 or links[node, NEXT] == WAITING:
                continue
            length = 1
            if links[node, NEXT] != FLOWN:
                length += random_below(random, min(longest, wanted - count))
                for _ in range(random_below(random, length)):
                    node = links[node, PREVIOUS] or node
            while length and node > 0:
                following = links[node, NEXT]
                take_out(fleet, ring, node)
                work.removed[count], count, node, length = node, count + 1, following, length - 1
            if count >= wanted:
                break
    return count


@inlined
def _cheapest_place(fleet: Fleet, ring: Ring, node: int, random: Any) -> tuple[float, int]:
    """The detour, and the stop that the node then follows. One place in 64 is overlooked."""
    links, legs, to, back = ring.links, fleet.legs, fleet.legs_back[node], fleet.legs[node]
    detour, place, bits, near = math.inf, 0, random_bits(random), _NEAR_STOPS
    if ring.figures[STOPS] > _SHORT_TOUR:
        for stop in fleet.neighbours[node]:
            after, before = links[stop, NEXT], links[stop, PREVIOUS]
            if after < 0:
                continue
            for i, k in (stop, after), (before, stop):
                extra = to[i] + back[k] - legs[i, k]
                if extra < detour and (detour == math.inf or (bits ^ i) & 63):
                    detour, place = extra, i
            near -= 1
            if near == 0:
                break
        if detour < math.inf and bits >> 24:
            return detour, place
    i = 0
    for _ in range(int(ring.figures[STOPS]) + 1):
        k = links[i, NEXT]
        extra = to[i] + back[k] - legs[i, k]
        if extra < detour and (detour == math.inf or (bits ^ i) & 63):
            detour, place = extra, i
        i = k
    return detour, place


@inlined
def _recreate(fleet: Fleet, ring: Ring, work: Workspace, count: int) -> None:
    """Give each removed customer, in random order, to the truck or the drones."""
    figures, random, drones = ring.figures, work.random, max(fleet.drones, 1)
    by_price = random_share(random) < _BY_PRICE
    price = (
        work.weight[0]
        / (1 - work.weight[0])
        * math.exp(_PRICE_NOISE * (random_share(random) - random_share(random)))
    )
    for left in range(count, 0, -1):
        pick = random_below(random, left)
        node, work.removed[pick] = work.removed[pick], work.removed[left - 1]
        detour, place = _cheapest_place(fleet, ring, node, random)
        share = fleet.round_trip[node] / drones
        if by_price:
            flies = price * share < detour
        else:
            flies = figures[FLYING] / drones + share < figures[TRUCK] + detour
        if flies:
            fly(fleet, ring, node)
        else:
            drive(ring, node, place, detour)


@inlined
def _reverse(fleet: Fleet, ring: Ring, random: Any, allowed: float) -> None:
    """Try a 2-opt move, which reshapes a tour as no reinsertion can."""
    links, legs, bits = ring.links, fleet.legs, random_bits(random)
    a = bits * len(links) >> 32
    b = fleet.neighbours[a, (bits & 255) * min(10, fleet.neighbours.shape[1]) >> 8]
    if links[a, NEXT] < 0 or links[b, NEXT] < 0:
        return
    if bits & 256:
        a, b = links[a, PREVIOUS], links[b, PREVIOUS]
    after_a, after_b = links[a, NEXT], links[b, NEXT]
    change = legs[a, b] + legs[after_a, after_b] - legs[a, after_a] - legs[b, after_b]
    if change <= allowed and a != b and after_a != b and after_b != a:
        ring.figures[TRUCK] += change
        exchange(links, a, b)


@bare_kernel
def anneal(fleet: Fleet, ring: Ring, work: Workspace, temperature: float, rounds: int) -> None:
    """Ruin and recreate `rounds` times at one temperature."""
    figures, random, drones = ring.figures, work.random, max(fleet.drones, 1)
    softness = _SOFTNESS * temperature
    for _ in range(rounds):
        allowed = -temperature * math.log(random_share(random))
        for _ in range(_REVERSALS if fleet.symmetric else 0):
            _reverse(fleet, ring, random, allowed)
        lateness = figures[DRONES] - figures[TRUCK]
        weight = work.weight[0] = adjusted(work.weight[0], lateness, softness, _WEIGHT_RATE)
        before = figures[STOPS], figures[TRUCK], figures[FLYING]
        limit = guide(figures[TRUCK], figures[DRONES], weight, softness) + allowed * (1 - weight)
        ring.journal[0, 0] = 0
        _recreate(fleet, ring, work, _ruin(fleet, ring, work))
        truck, flying = figures[TRUCK], figures[FLYING] / drones
        if guide(truck, flying, weight, softness) <= limit or max(truck, flying) < work.best[0]:
            if drones > 1 and len(ring.links) - figures[STOPS] <= MANY_TRIPS * drones:
                flying = schedule(fleet, ring.links, work, truck)
            if max(truck, flying) < work.best[0] * (1 - 1e-12):
                work.best[0] = max(truck, flying)
                for node in range(len(ring.links)):
                    work.best_links[node, NEXT] = ring.links[node, NEXT]
            if guide(truck, flying, weight, softness) <= limit:
                figures[DRONES] = flying
                continue
        undo(ring)
        figures[STOPS], figures[TRUCK], figures[FLYING] = before
