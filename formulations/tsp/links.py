"""The links of a closed tour that need not pass every node."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from truckdrone.models.instance import TruckInstance


def by_node(links: Any) -> tuple[dict[int, list[Any]], dict[int, list[Any]]]:
    """The variables `links[i, j]` that enter each node, and those that leave it."""
    entering, leaving = defaultdict(list), defaultdict(list)
    for (i, j), link in links.items():
        leaving[i].append(link)
        entering[j].append(link)
    return entering, leaving


def closed_tour_arcs(instance: TruckInstance) -> list[tuple[int, int]]:
    """The instance's arcs, for a model in which the tour ends at node 0."""
    return sorted((i, j % instance.end) for i, j in instance.arcs if i != j % instance.end)


def edges_of(instance: TruckInstance) -> list[tuple[int, int]]:
    """The pairs i < j that those arcs join."""
    if not instance.sparse:
        return list(combinations(range(instance.end), 2))
    return sorted({(min(arc), max(arc)) for arc in closed_tour_arcs(instance)})


def add_links(
    m: Any, instance: TruckInstance, pairs: Iterable[tuple[int, int]], twice: bool
) -> Any:
    """Add `m.visits`, `m.duration`, and links between the `pairs` (i < j); return the links.

    They are edges, `m.joins`, if the times are symmetric, and else arcs, `m.drives`. With `twice`,
    an edge at node 0 may be used there and back.
    """
    tau = instance.truck.matrix
    m.NODES = pyo.Set(initialize=range(instance.end), doc="N")
    m.visits = pyo.Var(m.NODES, domain=pyo.Binary, doc="v_i")
    edges = list(pairs)
    if instance.symmetric:
        m.LINKS = pyo.Set(initialize=edges, dimen=2, doc="edges")
        m.joins = links = pyo.Var(
            m.LINKS,
            domain=pyo.Integers,
            bounds=lambda m, i, j: (0, 2 if twice and i == 0 else 1),
            doc="x_ij",
        )
    else:
        m.LINKS = pyo.Set(initialize=[*edges, *((j, i) for i, j in edges)], dimen=2, doc="arcs")
        m.drives = links = pyo.Var(m.LINKS, domain=pyo.Binary, doc="x_ij")
    m.duration = pyo.Expression(expr=sum(tau[link] * links[link] for link in m.LINKS), doc="Σ τ x")

    entering, leaving = by_node(links)

    @m.Constraint(m.NODES, doc="Σ x over the links at i = 2 v_i")
    def two_links_per_visit(m: Any, i: int) -> Any:
        return sum(leaving[i]) + sum(entering[i]) == 2 * m.visits[i]

    if not instance.symmetric:

        @m.Constraint(m.NODES, doc="Σ_j x_ij = v_i")
        def leaves_once_per_visit(m: Any, i: int) -> Any:
            return sum(leaving[i]) == m.visits[i]

    return links
