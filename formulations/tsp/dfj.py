"""The Dantzig-Fulkerson-Johnson model, whose subtour constraints are added when violated."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.subtours import cut_off_sets, links_within, used
from truckdrone.formulations.tsp.links import by_node, closed_tour_arcs, edges_of
from truckdrone.models.routing.features import ONE_TRUCK, admit
from truckdrone.models.tsp import Instance

MAX_CUSTOMERS = 600
HONOURS = ONE_TRUCK


def build(instance: Instance) -> pyo.ConcreteModel:
    """Dantzig, Fulkerson & Johnson (1954): two links at each node, and no subtour.

    The constraints x(S) ≤ |S| - 1, for every proper subset S, are added when they are violated.
    """
    admit(instance, HONOURS, "`dfj`")
    nodes, tau = range(instance.end), instance.truck.matrix
    m = pyo.ConcreteModel("TSP, DFJ")
    m.NODES = pyo.Set(initialize=nodes, doc="N")

    if instance.symmetric and len(nodes) > 2:
        m.LINKS = pyo.Set(initialize=edges_of(instance), doc="edges")
        m.joins = x = pyo.Var(m.LINKS, domain=pyo.Binary, doc="x")
        entering, leaving = by_node(x)

        @m.Constraint(m.NODES, doc="Σ_j x_ij = 2")
        def has_two_edges(m: Any, i: int) -> Any:
            return sum(entering[i]) + sum(leaving[i]) == 2

    else:
        m.LINKS = pyo.Set(initialize=closed_tour_arcs(instance) or [(0, 0)], doc="arcs")
        m.drives = x = pyo.Var(m.LINKS, domain=pyo.Binary, doc="x")
        entering, leaving = by_node(x)

        @m.Constraint(m.NODES, doc="Σ_i x_ij = 1")
        def arrives_once(m: Any, j: int) -> Any:
            return sum(entering[j]) == 1

        @m.Constraint(m.NODES, doc="Σ_j x_ij = 1")
        def leaves_once(m: Any, i: int) -> Any:
            return sum(leaving[i]) == 1

    forbid_closed_arcs(x, instance)
    m.duration = pyo.Objective(expr=sum(tau[link] * x[link] for link in m.LINKS), doc="Σ τ x")

    def no_subtour(m: Any) -> Iterator[Any]:
        for subset in cut_off_sets(used(x), len(nodes)):
            # A set and its complement give the same cut; the smaller gives the sparser row.
            side = min(subset, set(nodes) - subset, key=len)
            yield links_within(x, side) <= len(side) - 1

    m.lazy_constraints = no_subtour
    return m
