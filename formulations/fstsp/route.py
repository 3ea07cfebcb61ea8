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
    m.NODES = pyo.Set(initialize=nodes, doc="N")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.ARCS = pyo.Set(initialize=[(a, b) for a in nodes[:-1] for b in nodes[1:] if a != b], doc="A")
    m.APPROACH_ARCS = pyo.Set(
        initialize=[(j, a, b) for j in m.CUSTOMERS for a, b in m.ARCS if a != j],
        dimen=3,
        doc="(j, a, b)",
    )
    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary, doc="x_ab")
    forbid_closed_arcs(m.drives, instance)
    m.flown = pyo.Var(m.CUSTOMERS, domain=pyo.Binary, doc="f_j: redundant, but good to branch on")
    m.approaches = pyo.Var(m.APPROACH_ARCS, bounds=(0, 1), doc="a_jab: on the way to j")

    launched_from = defaultdict(list)
    for (i, j, _), flies in m.flies.items():
        launched_from[j, i].append(flies)

    @m.Expression(m.NODES, doc="v_b = Σ_a x_ab")
    def visits(m: Any, b: int) -> Any:
        return sum(m.drives[a, b] for a in nodes if (a, b) in m.ARCS) if b else 1

    @m.Constraint(m.CUSTOMERS, doc="f_j = Σ_ik y_ijk")
    def flown_on_a_sortie(m: Any, j: int) -> Any:
        return m.flown[j] == sum(flies for i in nodes for flies in launched_from[j, i])

    @m.Constraint(m.CUSTOMERS, doc="v_j + f_j = 1")
    def served_once(m: Any, j: int) -> Any:
        return m.visits[j] + m.flown[j] == 1

    @m.Constraint(nodes[:-1], doc="Σ_b x_ab = v_a")
    def truck_leaves_again(m: Any, a: int) -> Any:
        return sum(m.drives[a, b] for b in nodes if (a, b) in m.ARCS) == m.visits[a]

    # No subtours: a unit flow from the depot reaches each customer, or the launch of its flight.
    @m.Constraint(m.CUSTOMERS, nodes[1:], doc="a_j in - a_j out = 1 where j's parcel leaves")
    def approach_ends_at_service(m: Any, j: int, node: int) -> Any:
        net = entering(m.approaches, j, node) - leaving(m.approaches, j, node)
        return net == (m.visits[j] if node == j else sum(launched_from[j, node]))

    @m.Constraint(m.APPROACH_ARCS, doc="a_jab + e_jab ≤ x_ab")
    def approach_follows_truck(m: Any, j: int, a: int, b: int) -> Any:
        return m.approaches[j, a, b] + escort(j, a, b) <= m.drives[a, b]
