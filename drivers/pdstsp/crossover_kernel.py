"""The edge assembly crossover of Nagata & Kobayashi (2013), for a tour that may leave nodes out.

A plan gives each node its two neighbours. A flown customer is its own neighbour twice, so that
the crossover trades flights as it trades edges. Times must be symmetric.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below
from truckdrone.drivers.pdstsp.guide import guide
from truckdrone.drivers.pdstsp.tour_kernel import Fleet
from truckdrone.models.geometry import Floats, Ints

#: Two parents have up to so many children, and a subtour is joined at one of so many near stops.
_CHILDREN, _NEAR = 30, 6
_NONE = -1


class Population(NamedTuple):
    #: plans[p, node]: its two neighbours. times[p]: the truck's, and the drones' average.
    plans: Any
    times: Floats
    #: By pair of nodes, the number of plans with that edge; and by such a number, its entropy.
    counts: Any
    entropy: Floats
    #: The arguments of `guide`.
    weight: float
    softness: float
    random: Any


class Scratch(NamedTuple):
    #: By parent and node, the neighbours that the other parent lacks and no cycle has taken.
    unused: Any
    path: Ints
    #: By node and parity, its place on the path.
    place: Any
    #: The alternating cycles end to end, each from an edge of the first parent; and their starts.
    cycles: Ints
    starts: Ints
    shuffled: Ints
    child: Any
    best: Any
    #: By node its subtour, and by subtour its size and one of its nodes.
    subtour: Ints
    sizes: Ints
    member: Ints


def new_scratch(size: int) -> Scratch:
    def room(*shape: int) -> Any:
        return np.zeros(shape, np.int32)

    lists = (room(2 * size + 2) for _ in range(3))
    pairs = (room(size, 2) for _ in range(2))
    by_node = (room(size) for _ in range(3))
    return Scratch(room(2, size, 2), room(2 * size + 2), room(size, 2), *lists, *pairs, *by_node)


@inlined
def _replace(plan: Any, node: int, old: int, new: int) -> None:
    plan[node, 0 if plan[node, 0] == old else 1] = new


@inlined
def _onward(plan: Any, before: int, node: int) -> int:
    return plan[node, 1] if plan[node, 0] == before else plan[node, 0]


@inlined
def _copy(source: Any, target: Any) -> None:
    for node in range(len(source)):
        target[node, 0], target[node, 1] = source[node, 0], source[node, 1]


@bare_kernel
def _find_cycles(first: Any, second: Any, scratch: Scratch, random: Any) -> int:
    """Split the edges of just one parent into cycles that alternate between the two."""
    unused, path, place, count = scratch.unused, scratch.path, scratch.place, 0
    _copy(first, unused[0])
    _copy(second, unused[1])
    for node in range(len(first)):
        place[node, 0] = place[node, 1] = _NONE
        for side in range(2):
            other = first[node, side]
            if other == unused[1, node, 0] or other == unused[1, node, 1]:
                unused[0, node, side] = _NONE
                _replace(unused[1], node, other, _NONE)
    for origin in range(len(first)):
        path[0], top = origin, 0
        while top or max(unused[0, origin, 0], unused[0, origin, 1]) != _NONE:
            node, edges, side = path[top], unused[top & 1], random_below(random, 2)
            place[node, top & 1] = top
            other = edges[node, side] if edges[node, side] != _NONE else edges[node, 1 - side]
            _replace(edges, node, other, _NONE)
            _replace(edges, other, node, _NONE)
            top += 1
            path[top], earlier = other, place[other, top & 1]
            if earlier != _NONE:
                for at in range(earlier, top):
                    scratch.cycles[scratch.starts[count] + at - earlier] = path[at + (earlier & 1)]
                    place[path[at], at & 1] = _NONE
                scratch.starts[count + 1] = scratch.starts[count] + top - earlier
                count, top = count + 1, earlier
    return count


@inlined
def _apply_cycle(fleet: Fleet, child: Any, cycle: Ints) -> tuple[float, float]:
    """Trade the first parent's edges for the second's. Returns the changes of both times."""
    driving = flying = 0.0
    for adding in range(2):
        for at in range(adding, len(cycle), 2):
            i, j, sign = cycle[at], cycle[(at + 1) % len(cycle)], 2 * adding - 1
            _replace(child, i, _NONE if adding else j, j if adding else _NONE)
            _replace(child, j, _NONE if adding else i, i if adding else _NONE)
            if i != j:
                driving += sign * fleet.legs[i, j]
            elif i:
                flying += sign * fleet.round_trip[i]
    return driving, flying


@inlined
def _label_subtours(scratch: Scratch) -> int:
    child, subtour, count = scratch.child, scratch.subtour, 0
    for node in range(len(child)):
        subtour[node] = _NONE
    for origin in range(len(child)):
        if subtour[origin] == _NONE and (child[origin, 0] != origin or origin == 0):
            before, node, size = child[origin, 0], origin, 0
            while subtour[node] == _NONE:
                subtour[node], size = count, size + 1
                before, node = node, _onward(child, before, node)
            scratch.sizes[count], scratch.member[count] = size, origin
            count += 1
    return count


@bare_kernel
def _join_subtours(fleet: Fleet, scratch: Scratch) -> float:
    """Join the smallest to another by the cheapest 2-opt move, until one is left."""
    child, subtour, sizes, legs = scratch.child, scratch.subtour, scratch.sizes, fleet.legs
    count, added = _label_subtours(scratch), 0.0
    for _ in range(count - 1):
        smallest = 0
        for other in range(count):
            smallest = other if sizes[other] < sizes[smallest] else smallest
        least, move = math.inf, (0, 0, 0, 0)
        a = scratch.member[smallest]
        before = child[a, 0]
        for _ in range(sizes[smallest]):
            b, near = _onward(child, before, a), _NEAR
            for c in fleet.neighbours[a]:
                near -= subtour[c] != _NONE
                if near < 0 and least < math.inf:
                    break
                if subtour[c] == _NONE or subtour[c] == smallest:
                    continue
                for d in child[c]:
                    for own in (b, before):
                        change = legs[a, c] + legs[own, d] - legs[a, own] - legs[c, d]
                        if change < least:
                            least, move = change, (a, own, c, d)
            before, a = a, b
        if least == math.inf:
            return least
        for _ in range(sizes[smallest]):
            subtour[a] = subtour[move[2]]
            before, a = a, _onward(child, before, a)
        a, b, c, d = move
        _replace(child, a, b, c)
        _replace(child, b, a, d)
        _replace(child, c, d, a)
        _replace(child, d, c, b)
        sizes[subtour[c]] += sizes[smallest]
        sizes[smallest], added = 2 * len(child), added + least
    return added


@inlined
def _entropy_change(population: Population, parent: Any, child: Any, counted: bool) -> float:
    """If the child replaced its parent. With `counted`, the edges' counts are changed to fit."""
    change, counts, entropy = 0.0, population.counts, population.entropy
    for node in range(len(parent)):
        if parent[node, 0] == child[node, 0] and parent[node, 1] == child[node, 1]:
            continue
        for one, other, step in (parent, child, -1), (child, parent, 1):
            for side in range(1 if one[node, 0] == one[node, 1] else 2):
                j = one[node, side]
                if j != other[node, 0] and j != other[node, 1]:
                    change += entropy[counts[node, j] + step] - entropy[counts[node, j]]
                    counts[node, j] += step * counted
    return change


@bare_kernel
def mate(fleet: Fleet, population: Population, scratch: Scratch, first: int, second: int) -> None:
    """Replace the first by the child that gains most for the diversity that it costs."""
    parent, times, child = population.plans[first], population.times[first], scratch.child
    count = _find_cycles(parent, population.plans[second], scratch, population.random)
    value = guide(times[0], times[1], population.weight, population.softness)
    best_score, best_times = 0.0, (times[0], times[1])
    for cycle in range(count):
        scratch.shuffled[cycle] = cycle
    for left in range(count, max(0, count - _CHILDREN), -1):
        pick = random_below(population.random, left)
        cycle, scratch.shuffled[pick] = scratch.shuffled[pick], scratch.shuffled[left - 1]
        _copy(parent, child)
        nodes = scratch.cycles[scratch.starts[cycle] : scratch.starts[cycle + 1]]
        driving, flying = _apply_cycle(fleet, child, nodes)
        truck = times[0] + driving + _join_subtours(fleet, scratch)
        drones = times[1] + flying / max(1, fleet.drones)
        gain = value - guide(truck, drones, population.weight, population.softness)
        if gain > 1e-10 * value:
            score = gain / max(1e-9, -_entropy_change(population, parent, child, False))
            if score > best_score:
                best_score, best_times = score, (truck, drones)
                _copy(child, scratch.best)
    if best_score > 0:
        _entropy_change(population, parent, scratch.best, True)
        _copy(scratch.best, parent)
        times[0], times[1] = best_times
