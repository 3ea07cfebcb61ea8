"""The truck's tour through some of the customers, with subtour constraints added when violated."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.subtours import cut_off_sets, links_within, used
from truckdrone.formulations.tsp.links import add_links, edges_of
from truckdrone.models.pdstsp import Instance

_SPARED = 8


def add_tour(m: Any, instance: Instance) -> None:
    """`m.visits[0]` is 0 if the truck stays home."""
    links = add_links(m, instance, edges_of(instance), twice=True)

    @m.Constraint(instance.customers, doc="v_j ≤ v_0")
    def tour_passes_the_depot(m: Any, j: int) -> Any:
        return m.visits[j] <= m.visits[0]

    def no_subtour(m: Any) -> Iterator[Any]:
        visited = [m.visits[i].value for i in m.NODES]
        for subset in cut_off_sets(used(links), len(visited), visited):
            # A cut binds only while its one spared node is visited, so spare several in turn.
            surest = sorted(subset, key=visited.__getitem__, reverse=True)[:_SPARED]
            for spared in (i for i in surest if visited[i] > visited[surest[0]] - 1e-6):
                yield links_within(links, subset) <= sum(m.visits[i] for i in subset - {spared})

    m.lazy_constraints = no_subtour


def build(instance: Instance) -> pyo.ConcreteModel:
    """The TSP of the paper's heuristic, for whichever customers `m.wanted` marks."""
    m = pyo.ConcreteModel("PDSTSP, the truck's part")
    add_tour(m, instance)
    m.wanted = pyo.Param(instance.customers, initialize=1, mutable=True, doc="w_j")
    m.objective = pyo.Objective(expr=m.duration, doc="Σ τ x")

    @m.Constraint(instance.customers, doc="v_j = w_j")
    def visits_if_wanted(m: Any, j: int) -> Any:
        return m.visits[j] == m.wanted[j]

    return m
