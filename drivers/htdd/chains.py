"""Routes as the paper's later stages change them, and the iterated local search on them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from truckdrone.drivers.search.held_karp import quickest_path
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.htdd import Instance
from truckdrone.solvers_config.deadline import Deadline

#: Held and Karp's program orders so many customers in a millisecond.
MAX_EXACT = 12


@dataclass(frozen=True, eq=False)
class Mode:
    """A kind of vehicle: its times, what each customer weighs on it, and its limits per chain."""

    times: list[list[float]]
    weights: list[float]
    max_time: float = math.inf
    payload: float = math.inf

    def time(self, nodes: Sequence[int]) -> float:
        """Infinite if a limit is broken. A drone with no customers stays where it is."""
        time, flies = sum([self.times[i][j] for i, j in pairwise(nodes)]), self.payload < math.inf
        if flies and len(nodes) == 2:
            return 0.0
        fits = time <= self.max_time and sum([self.weights[j] for j in nodes[1:-1]]) <= self.payload
        return time if fits else math.inf

    def inserted(self, nodes: Sequence[int], j: int) -> list[int]:
        """`nodes` with j where it adds the least."""
        t = self.times
        at = min(
            range(1, len(nodes)),
            key=lambda p: t[nodes[p - 1]][j] + t[j][nodes[p]] - t[nodes[p - 1]][nodes[p]],
        )
        return [*nodes[:at], j, *nodes[at:]]

    def path_through(self, start: int, customers: Sequence[int], end: int) -> list[int]:
        """The TSP with fixed ends: exactly for a few customers, and else by insertion."""
        if len(customers) <= MAX_EXACT:
            nodes = [start, *customers, end]
            times = np.array([[self.times[i][j] for j in nodes] for i in nodes])
            return [nodes[place] for place in quickest_path(times)]
        nodes = [start, end]
        for j in sorted(customers, key=lambda j: -self.times[start][j] - self.times[j][end]):
            nodes = self.inserted(nodes, j)
        return nodes

    def replanned(self, nodes: Sequence[int]) -> list[int]:
        """The same customers between the same ends, in the best order that is found."""
        return min(self.path_through(nodes[0], nodes[1:-1], nodes[-1]), [*nodes], key=self.time)


class Modes:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.weights = instance, instance.weights.tolist()
        self.neighbours = near_neighbours(instance.truck, 8).tolist()
        aloft = np.where(instance.drone_may_serve, instance.weights, math.inf).tolist()
        self.truck = Mode(instance.truck.matrix.tolist(), self.weights)
        self.carried, self.independent = (
            Mode(
                (instance.drone.matrix * d.pace).tolist(),
                aloft,
                d.max_flight,
                min(d.payload, 1e300),
            )
            for d in (instance.carried, instance.independent)
        )


@dataclass(eq=False)
class Chain:
    """Nodes that one vehicle visits in turn. The two ends stay."""

    mode: Mode
    nodes: list[int]


#: Chains that start together, and end when the slowest does.
Operation = list[Chain]
#: A truck's operations, each with the truck's chain first; or an independent drone's trips.
Vehicle = list[Operation]
Change = dict[Chain, list[int]]


def time_of(vehicle: Vehicle) -> float:
    return sum(max(chain.mode.time(chain.nodes) for chain in operation) for operation in vehicle)


def load_of(modes: Modes, vehicle: Vehicle) -> float:
    """What a truck carries."""
    served = {j for operation in vehicle for chain in operation for j in chain.nodes}
    return sum(modes.weights[j] for j in served) if vehicle[0][0].mode is modes.truck else 0.0


class LocalSearch:
    """Insertion, exchange and 2-opt* between chains. It lowers the makespan, then the total time.

    With one vehicle, the moves are between its chains; with several, between vehicles.
    """

    def __init__(self, modes: Modes, vehicles: list[Vehicle]) -> None:
        self.modes, self.vehicles = modes, vehicles
        self.places = {
            c: (v, op) for v, vehicle in enumerate(vehicles) for op in vehicle for c in op
        }
        self.times = {chain: chain.mode.time(chain.nodes) for chain in self.places}
        self.totals = list(map(time_of, vehicles))
        self.loads = [load_of(modes, vehicle) for vehicle in vehicles]
        self.chain_of = {j: chain for chain in self.places for j in chain.nodes[1:-1]}
        self.ending_at: dict[int, list[Chain]] = {}
        for chain in self.places:
            for end in {chain.nodes[0], chain.nodes[-1]}:
                self.ending_at.setdefault(end, []).append(chain)

    @property
    def value(self) -> tuple[float, float]:
        return max(self.totals), sum(self.totals)

    def _effects(self, change: Change) -> tuple[dict[Chain, float], list[float], list[float]]:
        times = {chain: chain.mode.time(nodes) for chain, nodes in change.items()}
        totals, loads, seen, weights = (
            list(self.totals),
            list(self.loads),
            list[Operation](),
            self.modes.weights,
        )
        for chain, nodes in change.items():
            v, operation = self.places[chain]
            if self.vehicles[v][0][0].mode is self.modes.truck:
                loads[v] += sum([weights[j] for j in nodes]) - sum(
                    [weights[j] for j in chain.nodes]
                )
            if not any(operation is other for other in seen):
                seen.append(operation)
                totals[v] += max(times.get(c, self.times[c]) for c in operation)
                totals[v] -= max(self.times[c] for c in operation)
        return times, totals, loads

    def value_after(self, change: Change) -> tuple[float, float]:
        _, totals, loads = self._effects(change)
        fits = max(loads) <= self.modes.instance.general.max_load
        return (max(totals), sum(totals)) if fits else (math.inf, math.inf)

    def make(self, change: Change) -> None:
        times, self.totals, self.loads = self._effects(change)
        self.times |= times
        for chain, nodes in change.items():
            chain.nodes = nodes
            self.chain_of |= dict.fromkeys(nodes[1:-1], chain)

    def _changes(self, j: int) -> Iterator[Change]:
        own, alone = self.chain_of[j], len(self.vehicles) == 1
        p = own.nodes.index(j, 1)
        rest = own.nodes[:p] + own.nodes[p + 1 :]
        near = [j, *self.modes.neighbours[j], 0]
        reached = (c for i in near for c in [*self.ending_at.get(i, ()), self.chain_of.get(i)] if c)
        for other in self.places if alone else dict.fromkeys(reached):
            if other is own and alone:
                yield {own: own.mode.inserted(rest, j)}
            if other is own or (not alone and self.places[other][0] == self.places[own][0]):
                continue
            yield {own: rest, other: other.mode.inserted(other.nodes, j)}
            for q, i in enumerate(other.nodes[1:-1], 1):
                if i in near or (alone and other.mode is not self.modes.truck):
                    without = other.nodes[:q] + other.nodes[q + 1 :]
                    yield {own: own.mode.inserted(rest, i), other: other.mode.inserted(without, j)}
                    if alone and own.nodes[-1] == other.nodes[-1]:
                        yield {
                            own: own.nodes[:p] + other.nodes[q:],
                            other: other.nodes[:q] + own.nodes[p:],
                        }

    def _make_and_list(self, change: Change) -> list[int]:
        """Make the change, and return the customers who get a new neighbour by it."""
        old = {leg for chain in change for leg in pairwise(chain.nodes)}
        new = (leg for nodes in change.values() for leg in pairwise(nodes) if leg not in old)
        touched = [j for leg in new for j in leg if j in self.chain_of]
        self.make(change)
        return touched

    def _improve(self, j: int) -> list[int]:
        """Make the first change around j that helps, and return whom it touches."""
        makespan, total = self.value
        for change in self._changes(j):
            latest, summed = self.value_after(change)
            if latest < makespan * (1 - 1e-9) or (
                latest <= makespan and summed < total * (1 - 1e-9)
            ):
                return self._make_and_list(change)
        return []

    def _descend(self, waiting: Iterable[int], deadline: Deadline) -> None:
        """Until neither those touched by a change nor the last vehicle's customers can improve."""
        queue, swept_at = dict.fromkeys(waiting), math.inf
        while queue and not deadline.passed:
            queue |= dict.fromkeys(self._improve(queue.popitem()[0]))
            if not queue and (makespan := max(self.totals)) < swept_at:
                swept_at, last = makespan, self.vehicles[self.totals.index(makespan)]
                queue = dict.fromkeys(j for own in last for c in own for j in c.nodes[1:-1])

    def iterate(self, iterations: int, rng: np.random.Generator, deadline: Deadline) -> None:
        """Descend; then perturb and descend again, and keep only what is better."""
        self._descend(self.chain_of, deadline)
        for _ in range(iterations if self.chain_of else 0):
            if deadline.passed:
                break
            kept, value = {chain: chain.nodes for chain in self.places}, self.value
            moved = []
            for j in rng.choice(list(self.chain_of), 3).tolist():
                changes = [c for c in self._changes(j) if self.value_after(c)[0] < math.inf]
                if changes:
                    moved += self._make_and_list(changes[rng.integers(len(changes))])
            self._descend(moved, deadline)
            if self.value > value:
                self.make(
                    {chain: nodes for chain, nodes in kept.items() if nodes is not chain.nodes}
                )
