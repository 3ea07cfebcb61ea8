"""Stages 6 and 7, Section IV-C1: the independent drones' loops, and balancing them."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.htdd.chains import Chain, Mode, Modes, Vehicle, load_of, time_of
from truckdrone.drivers.search.constructions import longest_first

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


def _hand_back(modes: Modes, fleet: Fleet) -> list[int]:
    """Steps 1 and 2, for some customers: those who add least to the route of a truck with room."""
    instance, drone = modes.instance, modes.independent
    legs, weights = instance.truck.matrix, instance.weights
    own_loops = [chain.nodes for vehicle in fleet.drones for (chain,) in vehicle]
    flown = np.array([j for loop in own_loops for j in loop[1:-1]])
    paths = [[0, *(j for op in truck for j in op[0].nodes[1:])] for truck in fleet.trucks]
    paths += [[0, instance.end]] * (len(paths) < instance.trucks)
    loads = [load_of(modes, truck) for truck in fleet.trucks] + [0.0]
    lead = _HANDED_BACK * (_latest(fleet.drones) - _latest(fleet.trucks))
    while len(flown) and lead > 0:
        best = math.inf, 0, 0, 0
        for truck, path in enumerate(paths):
            tails, heads = np.array(path[:-1]), np.array(path[1:])
            added = legs[np.ix_(tails, flown)] + legs[np.ix_(flown, heads)].T
            added -= legs[tails, heads][:, None]
            added[:, loads[truck] + weights[flown] > instance.max_load] = math.inf
            best = min(best, (added.min(), truck, *divmod(int(added.argmin()), len(flown))))
        increment, truck, place, at = best
        if math.isinf(increment):
            break
        j, flown = int(flown[at]), np.delete(flown, at)
        paths[truck].insert(place + 1, j)
        loads[truck] += weights[j]
        number = next(k for k, loop in enumerate(own_loops) if j in loop)
        shorter = [i for i in own_loops[number] if i != j]
        saved, own_loops[number] = drone.time(own_loops[number]) - drone.time(shorter), shorter
        lead -= saved / len(fleet.drones) + increment / len(paths)
    return flown.tolist()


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
