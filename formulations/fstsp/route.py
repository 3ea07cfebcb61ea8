"""The part that the strong models share: one route for the truck, which reaches every sortie."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.models.errors import InputError
from truckdrone.models.fstsp import Instance


def entering(flow: Any, j: int, node: int) -> Any:
    return sum(flow[j, a, node] for a in flow.model().NODES if (j, a, node) in flow)


def leaving(flow: Any, j: int, node: int) -> Any:
    return sum(flow[j, node, b] for b in flow.model().NODES if (j, node, b) in flow)


def add_truck_route(m: Any, instance: Instance, escort: Callable[[int, int, int], Any]) -> None:
    """Add `m.drives` to a model that has `m.flies`.

    `escort(j, a, b)` is 1 if the truck drives from a to b during the flight to j.
    """
    if instance.rule_set.truck_revisits:
        raise InputError("in this formulation the truck never revisits a node; use `agatz`")
    nodes = range(instance.end + 1)
    m.NODES = pyo.Set(initialize=nodes)
    m.CUSTOMERS = pyo.Set(initialize=instance.customers)
    m.ARCS = pyo.Set(initialize=[(a, b) for a in nodes[:-1] for b in nodes[1:] if a != b])
    m.APPROACH_ARCS = pyo.Set(
        initialize=[(j, a, b) for j in m.CUSTOMERS for a, b in m.ARCS if a != j], dimen=3
    )
    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary)
    forbid_closed_arcs(m.drives, instance)
    m.flown = pyo.Var(m.CUSTOMERS, domain=pyo.Binary, doc="redundant, but good to branch on")
    m.approaches = pyo.Var(m.APPROACH_ARCS, bounds=(0, 1), doc="drives a to b before j's turn")

    launched_from = defaultdict(list)
    for (i, j, _), flies in m.flies.items():
        launched_from[j, i].append(flies)

    @m.Expression(m.NODES)
    def visits(m: Any, b: int) -> Any:
        return sum(m.drives[a, b] for a in nodes if (a, b) in m.ARCS) if b else 1

    @m.Constraint(m.CUSTOMERS)
    def flown_on_a_sortie(m: Any, j: int) -> Any:
        return m.flown[j] == sum(flies for i in nodes for flies in launched_from[j, i])

    @m.Constraint(m.CUSTOMERS)
    def served_once(m: Any, j: int) -> Any:
        return m.visits[j] + m.flown[j] == 1

    @m.Constraint(nodes[:-1])
    def truck_leaves_again(m: Any, a: int) -> Any:
        return sum(m.drives[a, b] for b in nodes if (a, b) in m.ARCS) == m.visits[a]

    # No subtours: a unit flow from the depot reaches each customer, or the launch of its flight.
    @m.Constraint(m.CUSTOMERS, nodes[1:])
    def approach_ends_at_service(m: Any, j: int, node: int) -> Any:
        net = entering(m.approaches, j, node) - leaving(m.approaches, j, node)
        return net == (m.visits[j] if node == j else sum(launched_from[j, node]))

    @m.Constraint(m.APPROACH_ARCS)
    def approach_follows_truck(m: Any, j: int, a: int, b: int) -> Any:
        return m.approaches[j, a, b] + escort(j, a, b) <= m.drives[a, b]
