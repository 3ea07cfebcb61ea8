"""Find the node sets on which a solution, integral or fractional, breaks a subtour constraint."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse import csgraph

#: SciPy's maximum flow takes integral capacities.
_UNIT = 1_000_000
#: Slighter violations are not worth a row.
_SLACK = 1e-3


def links_within(links: Any, nodes: Collection[int]) -> Any:
    """The sum of the variables `links[i, j]` with both ends among `nodes`."""
    return pyo.quicksum(links[i, j] for i in nodes for j in nodes if (i, j) in links)


def used(links: Any) -> dict[tuple[int, int], float]:
    """The values of the variables `links[i, j]` that are above 0."""
    return {link: x.value for link, x in links.items() if (x.value or 0) > 1e-6}


def _capacities(values: Mapping[tuple[int, int], float], size: int) -> Any:
    ends = np.array(list(values), np.int32).reshape(-1, 2)
    weights = np.round(np.array(list(values.values())) * _UNIT).astype(np.int32)
    graph = sparse.csr_array((weights, tuple(ends.T)), shape=(size, size))
    return (graph + graph.T).tocsr()


def cut_between_sets(
    values: Mapping[tuple[int, int], float],
    visited: Sequence[float],
    one: Sequence[int],
    other: Sequence[int],
) -> set[int]:
    """The nodes on `one`'s side of a border crossed too seldom for a tour through both sets."""
    source, sink = len(visited), len(visited) + 1
    ties = {
        (end, i): 2 * visited[i] for end, nodes in [(source, one), (sink, other)] for i in nodes
    }
    graph = _capacities({**values, **ties}, sink + 1)
    flow = csgraph.maximum_flow(graph, source, sink)
    if flow.flow_value >= (2 - 10 * _SLACK) * _UNIT:
        return set()
    return set(csgraph.breadth_first_order((graph - flow.flow) > 0, source)[0].tolist()) - {source}


def cut_off_sets(
    values: Mapping[tuple[int, int], float], size: int, visited: Sequence[float] | None = None
) -> list[set[int]]:
    """Sets without node 0 whose border is crossed less than twice per visit of some member.

    `values[i, j]` is the use of arcs or edges among nodes 0 to size - 1, and
    `visited[i]` is how far node i is on the tour (by default, wholly).
    """
    needed = 2.0 * (np.ones(size) if visited is None else np.asarray(visited))
    graph = _capacities(values, size)
    integral = (graph.data % _UNIT == 0).all()

    count, labels = csgraph.connected_components(graph, directed=False)
    islands = [np.flatnonzero(labels == label) for label in range(count) if label != labels[0]]
    found = [set(island.tolist()) for island in islands if needed[island].max() > _SLACK]
    if found or integral:
        return found
    for node in np.argsort(-needed, kind="stable").tolist():
        if node == 0 or needed[node] <= _SLACK or any(node in subset for subset in found):
            continue
        flow = csgraph.maximum_flow(graph, node, 0)
        if flow.flow_value < (needed[node] - _SLACK) * _UNIT:
            reached = csgraph.breadth_first_order((graph - flow.flow) > 0, node)[0]
            found.append(set(reached.tolist()))
    return found
