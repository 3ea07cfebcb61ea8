"""Ruin-and-recreate under simulated annealing, after Christiaens & Vanden Berghe (2020).

A state is the truck's tour; whoever is not on it is flown. The drones' schedule is worked out
only for states that their average load has not already ruled out.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share
from truckdrone.models.geometry import Floats, Ints

#: Entries of `State.figures`.
SIZE, TRUCK, FLYING, DRONES = range(4)
#: The vehicle that is back first counts this much, so that its work is improved too.
SLACK_WEIGHT = 0.1


class Fleet(NamedTuple):
    legs: Floats
    #: `legs` transposed, so that both ways are read along a row.
    legs_back: Floats
    symmetric: bool
    #: Infinite for a node that no drone can serve.
    round_trip: Floats
    longest_first: Ints
    drones: int
    neighbours: Ints


class State(NamedTuple):
    tour: Ints
    #: By node; -1 off the tour.
    position: Ints
    #: The tour's size and time, the sum of all trips, and the drones' makespan.
    figures: Floats


class Workspace(NamedTuple):
    trial: State
    best: State
    removed: Ints
    #: By node; -1 if not flown.
    drone_of: Ints
    loads: Floats
    #: What a unit of the drones' time is worth to the truck, as the search learns it.
    price: Floats
    random: Any


@inlined
def _copy(source: State, target: State) -> None:
    for p in range(len(source.tour)):
        target.tour[p], target.position[p] = source.tour[p], source.position[p]
    for entry in range(4):
        target.figures[entry] = source.figures[entry]


@inlined
def _guide(truck: float, drones: float) -> float:
    return max(truck, drones) + SLACK_WEIGHT * min(truck, drones)


@bare_kernel
def schedule(fleet: Fleet, position: Ints, work: Workspace, enough: float) -> float:
    """Share out the trips by LPT, then swap to unload the busiest drone until that is `enough`."""
    loads, drone_of, trip, jobs = work.loads, work.drone_of, fleet.round_trip, fleet.longest_first
    for v in range(fleet.drones):
        loads[v] = 0.0
    for j in jobs:
        free = -1 if position[j] >= 0 else 0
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
def _ruin(fleet: Fleet, state: State, work: Workspace) -> int:
    """Take out strings of the tour, and flown customers, around one or two random customers."""
    tour, position, figures, random = state.tour, state.position, state.figures, work.random
    size, count, taken = int(figures[SIZE]), 0, -2
    for _ in range(1 + (random_below(random, 3) > 0)):
        seed = 1 + random_below(random, len(position) - 2)
        wanted = count + 1 + int(random_share(random) ** 2 * 14)
        longest = 1 + random_below(random, 10)
        for rank in range(-1, fleet.neighbours.shape[1]):
            node = seed if rank < 0 else fleet.neighbours[seed, rank]
            at = position[node]
            if at == -1:
                figures[FLYING] -= fleet.round_trip[node]
                work.removed[count], position[node] = node, taken
                count += 1
            elif 0 < at < size - 1:
                length = 1 + random_below(random, min(longest, wanted - count))
                first = max(1, at - random_below(random, length))
                for p in range(first, min(first + length, size - 1)):
                    if position[tour[p]] != taken:
                        work.removed[count], position[tour[p]] = tour[p], taken
                        count += 1
            if count >= wanted:
                break
    kept, figures[TRUCK] = 1, 0.0
    for p in range(1, size):
        if position[tour[p]] != taken:
            figures[TRUCK] += fleet.legs[tour[kept - 1], tour[p]]
            tour[kept] = tour[p]
            kept += 1
    figures[SIZE] = kept
    return count


@inlined
def _recreate(fleet: Fleet, state: State, work: Workspace, count: int) -> None:
    """Give each removed customer, in random order, to the truck or the drones."""
    tour, figures, random, legs = state.tour, state.figures, work.random, fleet.legs
    size, drones = int(figures[SIZE]), max(fleet.drones, 1)
    by_price = random_below(random, 3) > 0
    price = work.price[0] * math.exp(3 * (random_share(random) - random_share(random)))
    for left in range(count, 0, -1):
        pick = random_below(random, left)
        node, work.removed[pick] = work.removed[pick], work.removed[left - 1]
        to, back = fleet.legs_back[node], legs[node]
        detour, place = math.inf, 1
        for p in range(1, size):
            extra = to[tour[p - 1]] + back[tour[p]] - legs[tour[p - 1], tour[p]]
            if extra < detour and (detour == math.inf or random_below(random, 64)):
                detour, place = extra, p
        share = fleet.round_trip[node] / drones
        if by_price:
            flies = price * share < detour
        else:
            flies = figures[FLYING] / drones + share < figures[TRUCK] + detour
        if flies:
            figures[FLYING] += fleet.round_trip[node]
            state.position[node] = -1
            continue
        for p in range(size, place, -1):
            tour[p] = tour[p - 1]
        tour[place], size = node, size + 1
        figures[TRUCK] += detour
    figures[SIZE] = size
    for p in range(size):
        state.position[tour[p]] = p
    if by_price:
        step = 0.995 if figures[TRUCK] > figures[FLYING] / drones else 1.005
        work.price[0] = min(max(work.price[0] * step, 1e-3), 1e3)


@inlined
def _reverse(fleet: Fleet, state: State, random: Any, allowed: float) -> None:
    """Try a 2-opt move, which reshapes a tour as no reinsertion can."""
    tour, legs, size = state.tour, fleet.legs, int(state.figures[SIZE])
    a, shift = random_below(random, size), random_below(random, 2)
    b = state.position[fleet.neighbours[tour[a], random_below(random, min(10, len(tour) - 1))]]
    low, high = min(a, b) + shift, max(a, b) + shift - 1
    if b < 0 or low < 1 or high >= size - 1 or low >= high:
        return
    change = legs[tour[low - 1], tour[high]] + legs[tour[low], tour[high + 1]]
    change -= legs[tour[low - 1], tour[low]] + legs[tour[high], tour[high + 1]]
    if change <= allowed:
        state.figures[TRUCK] += change
        while low < high:
            tour[low], tour[high] = tour[high], tour[low]
            state.position[tour[low]], state.position[tour[high]] = low, high
            low, high = low + 1, high - 1


@bare_kernel
def anneal(fleet: Fleet, state: State, work: Workspace, temperature: float, rounds: int) -> None:
    """Ruin and recreate `rounds` times at one temperature."""
    trial, best, random, drones = work.trial, work.best, work.random, max(fleet.drones, 1)
    for _ in range(rounds):
        allowed = -temperature * math.log(random_share(random))
        for _ in range(4 if fleet.symmetric else 0):
            _reverse(fleet, state, random, allowed)
        _copy(state, trial)
        _recreate(fleet, trial, work, _ruin(fleet, trial, work))
        truck, average = trial.figures[TRUCK], trial.figures[FLYING] / drones
        limit = _guide(state.figures[TRUCK], state.figures[DRONES]) + allowed
        record = max(best.figures[TRUCK], best.figures[DRONES])
        if _guide(truck, average) > limit and max(truck, average) >= record:
            continue
        flying = average if drones == 1 else schedule(fleet, trial.position, work, truck)
        trial.figures[DRONES] = flying
        if max(truck, flying) < record:
            _copy(trial, best)
        if _guide(truck, flying) <= limit:
            _copy(trial, state)
