"""Minimum cuts in the graph of a fractional tour, for subtour and blossom constraints."""

from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import kernel
from truckdrone.models.geometry import Flags, Floats, Ints

#: Slighter violations are not worth a row, and smaller capacities are rounding.
_SLACK, _NOTHING = 1e-2, 1e-7


class Graph(NamedTuple):
    """Edge e is the arcs 2e and 2e + 1. Arc a leads to `heads[a]`, from `heads[a ^ 1]`."""

    heads: Ints
    #: The arcs by the node that they leave, and where each node's begin.
    arcs: Ints
    first: Ints
    #: By edge.
    values: Floats


def graph_of(edges: Ints, values: Floats, size: int) -> Graph:
    tails = edges.ravel()
    arcs = np.argsort(tails, kind="stable")
    first = np.searchsorted(tails[arcs], np.arange(size + 1))
    return Graph(edges[:, ::-1].flatten(), arcs, first, values)


@kernel
def _least_cut(
    graph: Graph, capacity: Floats, source: int, sink: int, enough: float, side: Flags
) -> float:
    """The greatest flow, up to `enough`. If it is less, `side` is then the source's side."""
    room, size, total = np.repeat(capacity, 2), len(side), 0.0
    queue, way_in = np.empty(size, np.int64), np.empty(size, np.int64)
    while total < enough:
        side[:] = False
        side[source], queue[0], done, count = True, source, 0, 1
        while done < count and not side[sink]:
            for arc in graph.arcs[graph.first[queue[done]] : graph.first[queue[done] + 1]]:
                head = graph.heads[arc]
                if room[arc] > _NOTHING and not side[head]:
                    side[head], way_in[head], queue[count], count = True, arc, head, count + 1
            done += 1
        if not side[sink]:
            break
        node, flow = sink, np.inf
        while node != source:
            flow, node = min(flow, room[way_in[node]]), graph.heads[way_in[node] ^ 1]
        node, total = sink, total + flow
        while node != source:
            room[way_in[node]] -= flow
            room[way_in[node] ^ 1] += flow
            node = graph.heads[way_in[node] ^ 1]
    return total


@kernel
def cut_off_sets(graph: Graph, visits: Floats, order: Ints, sets: Flags) -> Flags:
    """By node i of `order`: is there a set without node 0 whose border is below 2 visits[i]?

    The smallest such set of least border is left in `sets[i, 0]`, and its other members are passed
    over. The largest is left in `sets[i, 1]`.
    """
    found, covered = np.zeros(len(visits), np.bool_), np.zeros(len(visits), np.bool_)
    for node in order:
        needed = 2 * visits[node] - _SLACK
        if node and not covered[node] and needed > 0:
            found[node] = _least_cut(graph, graph.values, node, 0, needed, sets[node, 0]) < needed
        if found[node]:
            _least_cut(graph, graph.values, 0, node, np.inf, sets[node, 1])
            for member in range(len(visits)):
                covered[member] |= sets[node, 0, member]
                sets[node, 1, member] = not sets[node, 1, member]
    return found


@kernel
def blossoms(graph: Graph, toothless: Flags, handles: Flags, teeth: Flags) -> Flags:
    """By node: was a violated blossom left in that row of `handles` and of `teeth`, by edge?

    The handles tried are the cuts of Gusfield's (1990) algorithm under the weights min(x, 1 - x),
    after Letchford, Reinelt & Theis (2008). An edge that may be used twice is `toothless`.
    """
    size, values = len(handles), graph.values
    weights = values.copy()
    for edge in range(len(values)):
        weights[edge] = values[edge] if toothless[edge] else min(values[edge], 1 - values[edge])
    parent, found = np.zeros(size, np.int64), np.zeros(size, np.bool_)
    for node in range(1, size):
        side = handles[node]
        crossing = _least_cut(graph, weights, node, parent[node], 1 - _SLACK, side)
        if crossing >= 1 - _SLACK:
            continue
        for later in range(node + 1, size):
            if side[later] and parent[later] == parent[node]:
                parent[later] = node
        count, change, changed = 0, np.inf, 0
        for edge in range(len(values)):
            usable = side[graph.heads[2 * edge]] != side[graph.heads[2 * edge + 1]]
            usable &= not toothless[edge]
            teeth[node, edge] = usable and values[edge] > 0.5
            count += teeth[node, edge]
            if usable and abs(1 - 2 * values[edge]) < change:
                change, changed = abs(1 - 2 * values[edge]), edge
        if count % 2 == 0 and change < np.inf:
            teeth[node, changed] = not teeth[node, changed]
        found[node] = crossing + (0.0 if count % 2 else change) < 1 - _SLACK
    return found
