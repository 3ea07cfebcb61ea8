"""Stages 6 and 7, Section IV-C1: the independent drones' loops, and balancing them."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.htdd.chains import Chain, Mode, Modes, Vehicle, load_of, time_of
from truckdrone.drivers.search.constructions import longest_first
from truckdrone.models.geometry import Floats, Ints

#: Before the CVRP is solved again, the drones hand back this share of their lead over the trucks.
_HANDED_BACK = 0.5


class Fleet(NamedTuple):
    trucks: list[Vehicle]
    drones: list[Vehicle]

    @property
    def makespan(self) -> float:
        return _latest(self.trucks + self.drones)


def _latest(vehicles: Iterable[Vehicle]) -> float:
    return max(map(time_of, vehicles), default=0.0)


def loops(mode: Mode, home: int, customers: Iterable[int]) -> list[list[int]]:
    """Algorithm 4: closed loops, each grown by nearest insertion until it is full, then ordered."""
    waiting = [j for j in customers if mode.time([home, j, home]) < math.inf]
    found: list[list[int]] = []
    while waiting:
        loop, gaps = [home, home], np.array([mode.times[home][j] for j in waiting])
        while (
            waiting and mode.time(longer := mode.inserted(loop, waiting[gaps.argmin()])) < math.inf
        ):
            loop, added = longer, waiting.pop(at := int(gaps.argmin()))
            gaps = np.minimum(np.delete(gaps, at), [mode.times[added][j] for j in waiting])
        found.append(mode.replanned(loop))
    return found


def shared_out(modes: Modes, found: Sequence[list[int]]) -> list[Vehicle]:
    """The longest loop first, each to the drone that is free soonest."""
    mode, count = modes.independent, min(modes.instance.drones, len(found))
    times = np.array([mode.time(loop) for loop in found])
    shares = longest_first(times, np.argsort(-times, kind="stable").tolist(), count)
    return [[[Chain(mode, found[k])] for k in share] for share in shares]


class _Insertions:
    """The cheapest way to add each of some customers to a truck's path, as that path grows."""

    def __init__(self, legs: Floats, path: list[int], customers: Ints) -> None:
        self.legs, self.path, self.customers = legs, path, customers
        #: For each customer, what it adds to the path, and the node that it would follow.
        self.added, self.after = self._cheapest(path, customers)

    def _cheapest(self, path: list[int], customers: Ints) -> tuple[Floats, Ints]:
        tails, heads = np.array(path[:-1]), np.array(path[1:])
        added = self.legs[np.ix_(tails, customers)] + self.legs[np.ix_(customers, heads)].T
        added -= self.legs[tails, heads][:, None]
        return added.min(axis=0), tails[added.argmin(axis=0)]

    def insert(self, at: int) -> None:
        place, lost_their_arc = self.path.index(self.after[at]), self.after == self.after[at]
        self.path.insert(place + 1, int(self.customers[at]))
        added, after = self._cheapest(self.path[place : place + 3], self.customers)
        cheaper = added < self.added
        self.added[cheaper], self.after[cheaper] = added[cheaper], after[cheaper]
        anew = self._cheapest(self.path, self.customers[lost_their_arc])
        self.added[lost_their_arc], self.after[lost_their_arc] = anew


def _hand_back(modes: Modes, fleet: Fleet) -> list[int]:
    """Steps 1 and 2, for some customers: those who add least to the route of a truck with room."""
    instance, drone, weights = modes.instance, modes.independent, modes.instance.weights
    own_loops = [chain.nodes for vehicle in fleet.drones for (chain,) in vehicle]
    flown = np.array([j for loop in own_loops for j in loop[1:-1]], dtype=np.int64)
    paths = [[0, *(j for op in truck for j in op[0].nodes[1:])] for truck in fleet.trucks]
    paths += [[0, instance.end]] * (len(paths) < instance.trucks)
    insertions = [_Insertions(instance.truck.matrix, path, flown) for path in paths]
    loads = [load_of(modes, truck) for truck in fleet.trucks] + [0.0]
    lead = _HANDED_BACK * (_latest(fleet.drones) - _latest(fleet.trucks))
    kept = np.ones(len(flown), dtype=bool)
    while kept.any() and lead > 0:
        best = math.inf, 0, 0
        for truck, own in enumerate(insertions):
            fits = loads[truck] + weights[flown] <= instance.general.max_load
            added = np.where(kept & fits, own.added, math.inf)
            best = min(best, (added.min(), truck, int(added.argmin())))
        increment, truck, at = best
        if math.isinf(increment):
            break
        j, kept[at] = int(flown[at]), False
        insertions[truck].insert(at)
        loads[truck] += weights[j]
        number = next(k for k, loop in enumerate(own_loops) if j in loop)
        shorter = [i for i in own_loops[number] if i != j]
        saved, own_loops[number] = drone.time(own_loops[number]) - drone.time(shorter), shorter
        lead -= saved / len(fleet.drones) + increment / len(paths)
    return flown[kept].tolist()


def balanced(
    modes: Modes, fleet: Fleet, plan_fleet: Callable[[list[int]], Fleet | None], run: Run
) -> Fleet:
    """Step 3: hand customers back until the trucks are last, and keep the best plan on the way.

    `plan_fleet` plans all vehicles anew, given the customers that the independent drones keep.
    """
    best, count = fleet, math.inf
    while _latest(fleet.drones) > _latest(fleet.trucks) and not run.deadline.passed:
        flown = _hand_back(modes, fleet)
        if len(flown) >= count or (replanned := plan_fleet(flown)) is None:
            break
        fleet, count = replanned, len(flown)
        best = min(best, fleet, key=lambda own: own.makespan)
    return best
