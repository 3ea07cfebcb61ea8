"""One integer variable per operation, after Agatz, Bouman & Schmidt (2018).

It is the one model in which the truck may revisit a node. Its size is
exponential in the number of customers that the truck can pass during one flight.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.fstsp.columns import overlaps, useful_operations
from truckdrone.models.fstsp import Instance
from truckdrone.models.routing.features import ONE_ROUTE, admit

MAX_CUSTOMERS = 12
HONOURS = ONE_ROUTE | {"truck_revisits"}


def build(instance: Instance) -> pyo.ConcreteModel:
    """Choose operations that join up into one walk, after Agatz, Bouman & Schmidt (2018).

    An operation o = (j, i, ..., k) has the truck drive from i to k while the drone serves j, and
    takes the constant time t_o. A flow from the depot to each customer's operation rules out
    subtours.
    """
    admit(instance, HONOURS, "`agatz`")
    revisits, nodes = instance.rule_set.truck_revisits, range(instance.end + 1)
    last = 0 if revisits and instance.closed else instance.end
    duration = useful_operations(instance)

    m = pyo.ConcreteModel("Truck and drone, Agatz et al.")
    m.gives_bounds = instance.variant is None  # it lists only what the least makespan needs
    m.NODES = pyo.Set(initialize=nodes, doc="N")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.OPERATIONS = pyo.Set(initialize=list(duration), dimen=None, doc="(j, i, ..., k)")
    m.performs = pyo.Var(
        m.OPERATIONS, domain=pyo.NonNegativeIntegers if revisits else pyo.Binary, doc="x_o"
    )
    for operation in m.OPERATIONS:
        if not instance.closed_arcs.isdisjoint(pairwise(operation[1:])):
            m.performs[operation].fix(0)

    between, serving = defaultdict(list), defaultdict(list)
    for operation in m.OPERATIONS:
        flown, start, *path = operation
        if start != path[-1]:
            between[start, path[-1]].append(m.performs[operation])
        for j in {flown, *path} - {start}:
            serving[j, start].append(m.performs[operation])

    m.HOPS = pyo.Set(initialize=list(between), dimen=2, doc="(start, end) of an operation")
    m.hops = pyo.Var(m.HOPS, domain=pyo.NonNegativeReals, doc="h_ik")
    m.approaches = pyo.Var(m.CUSTOMERS, m.HOPS, bounds=(0, 1), doc="a_jik: on the way to j")
    m.served_from = pyo.Var(m.CUSTOMERS, m.NODES, bounds=(0, 1), doc="s_ji")

    m.makespan = pyo.Objective(
        expr=sum(duration[o] * m.performs[o] for o in m.OPERATIONS)
        - overlaps(m, instance, m.performs),
        doc="Σ t_o x_o - Σ o_k",
    )

    @m.Constraint(m.HOPS, doc="h_ik = Σ x_o over the operations from i to k")
    def hops_are_operations(m: Any, i: int, k: int) -> Any:
        return m.hops[i, k] == sum(between[i, k])

    @m.Constraint(m.NODES, doc="Σ h_ik - Σ h_ki = 1 at the start, -1 at the end, else 0")
    def operations_join_up(m: Any, node: int) -> Any:
        net = sum(m.hops[i, k] * ((i == node) - (k == node)) for i, k in m.HOPS if node in (i, k))
        return pyo.Constraint.Skip if isinstance(net, int) else net == (node == 0) - (node == last)

    @m.Constraint(m.CUSTOMERS, doc="Σ_i s_ji = 1")
    def served_once(m: Any, j: int) -> Any:
        return sum(m.served_from[j, i] for i in nodes) == 1

    @m.Constraint(m.CUSTOMERS, m.NODES, doc="s_ji ≤ Σ x_o over those from i that serve j")
    def service_needs_an_operation(m: Any, j: int, i: int) -> Any:
        spare = sum(serving[j, i]) - m.served_from[j, i]
        return spare >= 0 if revisits else spare == 0

    # No subtours: a unit flow from the depot reaches the start of the operation that serves j.
    @m.Constraint(m.CUSTOMERS, nodes[1:], doc="a_j in - a_j out = s_ji")
    def approach_ends_at_service(m: Any, j: int, node: int) -> Any:
        entering = sum(m.approaches[j, i, node] for i in nodes if (i, node) in m.HOPS)
        leaving = sum(m.approaches[j, node, k] for k in nodes if (node, k) in m.HOPS)
        return entering - leaving == m.served_from[j, node]

    @m.Constraint(m.CUSTOMERS, m.HOPS, doc="a_jik ≤ h_ik")
    def approach_follows_truck(m: Any, j: int, i: int, k: int) -> Any:
        return m.approaches[j, i, k] <= m.hops[i, k]

    return m
