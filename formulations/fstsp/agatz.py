"""One whole-numbered variable per operation, after Agatz, Bouman & Schmidt (2018).

It follows every rule, and is the one model in which the truck may revisit a node. Its size is
exponential in the number of customers that the truck can pass during one flight.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.fstsp.columns import useful_operations
from truckdrone.models.fstsp import Instance

MAX_CUSTOMERS = 12


def build(instance: Instance) -> pyo.ConcreteModel:
    revisits, nodes = instance.rule_set.truck_revisits, range(instance.end + 1)
    last = 0 if revisits and instance.closed else instance.end
    duration = useful_operations(instance)

    m = pyo.ConcreteModel("Truck and drone, Agatz et al.")
    m.NODES = pyo.Set(initialize=nodes)
    m.CUSTOMERS = pyo.Set(initialize=instance.customers)
    m.OPERATIONS = pyo.Set(initialize=list(duration), dimen=None, doc="(j, i, ..., k)")
    m.performs = pyo.Var(m.OPERATIONS, domain=pyo.NonNegativeIntegers if revisits else pyo.Binary)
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
    m.hops = pyo.Var(m.HOPS, domain=pyo.NonNegativeReals)
    m.approaches = pyo.Var(m.CUSTOMERS, m.HOPS, bounds=(0, 1), doc="hops i to k before j's turn")
    m.served_from = pyo.Var(m.CUSTOMERS, m.NODES, bounds=(0, 1))

    m.makespan = pyo.Objective(expr=sum(duration[o] * m.performs[o] for o in m.OPERATIONS))

    @m.Constraint(m.HOPS)
    def hops_are_operations(m: Any, i: int, k: int) -> Any:
        return m.hops[i, k] == sum(between[i, k])

    @m.Constraint(m.NODES)
    def operations_join_up(m: Any, node: int) -> Any:
        net = sum(m.hops[i, k] * ((i == node) - (k == node)) for i, k in m.HOPS if node in (i, k))
        return pyo.Constraint.Skip if isinstance(net, int) else net == (node == 0) - (node == last)

    @m.Constraint(m.CUSTOMERS)
    def served_once(m: Any, j: int) -> Any:
        return sum(m.served_from[j, i] for i in nodes) == 1

    @m.Constraint(m.CUSTOMERS, m.NODES)
    def service_needs_an_operation(m: Any, j: int, i: int) -> Any:
        spare = sum(serving[j, i]) - m.served_from[j, i]
        return spare >= 0 if revisits else spare == 0

    # No subtours: a unit flow from the depot reaches the start of the operation that serves j.
    @m.Constraint(m.CUSTOMERS, nodes[1:])
    def approach_ends_at_service(m: Any, j: int, node: int) -> Any:
        entering = sum(m.approaches[j, i, node] for i in nodes if (i, node) in m.HOPS)
        leaving = sum(m.approaches[j, node, k] for k in nodes if (node, k) in m.HOPS)
        return entering - leaving == m.served_from[j, node]

    @m.Constraint(m.CUSTOMERS, m.HOPS)
    def approach_follows_truck(m: Any, j: int, i: int, k: int) -> Any:
        return m.approaches[j, i, k] <= m.hops[i, k]

    return m
