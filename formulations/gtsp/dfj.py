"""The generalised TSP with lazy subtour cuts over unions of sets."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.subtours import cut_between_sets, cut_off_sets, links_within, used
from truckdrone.formulations.tsp.links import add_links
from truckdrone.models.gtsp import Instance

MAX_CUSTOMERS = 600


def build(instance: Instance) -> pyo.ConcreteModel:
    """Choose one node of each set and join them in a tour, as in Poikonen (2018), Section 5.6.

    The subtour constraints, x(S) ≤ (the number of sets in S) - 1, are added when they are violated.
    """
    sets = instance.sets
    set_of = {node: s for s, nodes in enumerate(sets) for node in nodes}
    m = pyo.ConcreteModel("GTSP, DFJ")
    m.SETS = pyo.Set(initialize=range(len(sets)), doc="K")
    pairs = [(i, j) for i, j in combinations(range(instance.end), 2) if set_of[i] != set_of[j]]
    links = add_links(m, instance, pairs, twice=False)
    forbid_closed_arcs(links, instance)
    m.objective = pyo.Objective(expr=m.duration, doc="Σ τ x")

    @m.Constraint(m.SETS, doc="Σ v_i over the set = 1")
    def one_visit_per_set(m: Any, s: int) -> Any:
        return sum(m.visits[node] for node in sets[s]) == 1

    if len(sets) == 1:  # the tour is a single site
        m.two_links_per_visit.deactivate()
        if not instance.symmetric:
            m.leaves_once_per_visit.deactivate()
    if len(sets) <= 2:
        if instance.symmetric:
            links.setub(2)
        return m

    # The LP's usual trick is two halves of a visit that share their neighbours.
    @m.Constraint(m.NODES, m.SETS, doc="Σ x_ij over j in the set ≤ v_i")
    def one_link_to_a_set(m: Any, i: int, s: int) -> Any:
        if s == set_of[i]:
            return pyo.Constraint.Skip
        ways = (link for j in sets[s] for link in ((i, j), (j, i)) if link in m.LINKS)
        return sum(links[link] for link in ways) <= m.visits[i]

    def no_subtour(m: Any) -> Iterator[Any]:
        between_sets: dict[tuple[int, int], float] = defaultdict(float)
        for (i, j), value in used(links).items():
            between_sets[set_of[i], set_of[j]] += value
        for subset in cut_off_sets(between_sets, len(sets)):
            side = min(subset, set(m.SETS) - subset, key=len)
            yield links_within(links, [node for s in side for node in sets[s]]) <= len(side) - 1
        yield from reaches_every_set(m)

    def reaches_every_set(m: Any) -> Iterator[Any]:
        """Cuts that split sets. Integer solutions never need them, but they close the gap."""
        values, visited = used(links), [m.visits[node].value or 0.0 for node in m.NODES]
        support = np.flatnonzero(np.array(visited) > 1e-6)
        # An unvisited node sides with the nearest visited one, or the LP would just move there.
        ally = support[instance.truck.matrix[: instance.end, support].argmin(axis=1)]
        ally[support] = support
        for s in range(1, len(sets)):
            if cut_off := cut_between_sets(values, visited, sets[s], sets[0]):
                inside, allowed = np.isin(ally, list(cut_off)), {s: 0, 0: 2}
                if inside.mean() > 0.5:  # the other side gives the same cut in a sparser row
                    inside, allowed = ~inside, {s: 2, 0: 0}
                side = np.flatnonzero(inside).tolist()
                visits = sum(allowed.get(set_of[node], 1) * m.visits[node] for node in side)
                yield links_within(links, side) <= visits

    m.lazy_constraints = no_subtour
    m.solver_profile = "tight"
    return m
