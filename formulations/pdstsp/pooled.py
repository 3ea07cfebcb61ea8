"""A relaxation for branch-and-cut: the drones are one pool, which can split its work evenly.

Whether the trips can really be shared out is checked for each tour, and `trips_take` then cuts off
a set of trips that cannot.
"""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.tsp.links import add_links, edges_of
from truckdrone.models.pdstsp import Instance


def build(instance: Instance) -> pyo.ConcreteModel:
    """The problem of Murray & Chu (2015), Section 4, without the drones' own schedules.

    The truck visits customer j if v_j = 1, and else one of the D drones takes the time t_j for it.
    The constraints of `m.cuts` come from the functions below.
    """
    m = pyo.ConcreteModel("PDSTSP, pooled drones")
    links = add_links(m, instance, edges_of(instance), twice=True)
    forbid_closed_arcs(links, instance)
    m.IN_RANGE = pyo.Set(initialize=instance.in_range, doc="C''")
    for j in set(instance.customers) - set(m.IN_RANGE):
        m.visits[j].setlb(1)
    m.driving = pyo.Var(domain=pyo.NonNegativeReals, doc="T")
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals, doc="z")
    m.objective = pyo.Objective(expr=m.makespan, doc="z")

    m.driving_adds_up = pyo.Constraint(expr=m.driving == m.duration, doc="T = Σ τ x")
    m.truck_is_back_in_time = pyo.Constraint(expr=m.makespan >= m.driving, doc="z ≥ T")
    flying = sum(instance.round_trips[j] * (1 - m.visits[j]) for j in m.IN_RANGE)
    m.drones_are_back_in_time = pyo.Constraint(
        expr=max(1, instance.useful_drones) * m.makespan >= flying, doc="D z ≥ Σ t_j (1 - v_j)"
    )
    m.cuts = pyo.ConstraintList()
    return m


def no_subtour(m: Any, inside: Iterable[Any], others: Iterable[int]) -> Any:
    """x(S) ≤ v(S) - v_i: the links `inside` a set S without the depot, and its nodes but one."""
    return pyo.quicksum(inside) - pyo.quicksum(m.visits[j] for j in others) <= 0


def is_reached(m: Any, border: Iterable[Any], node: int) -> Any:
    """x(δ(S)) ≥ 2 v_i: the same, by the links across the `border` of a set that holds the node."""
    return pyo.quicksum(border) - 2 * m.visits[node] >= 0


def blossom(others: Iterable[Any], teeth: Iterable[Any], count: int) -> Any:
    """A tour crosses a border an even number of times, so not at an odd `count` of teeth alone."""
    return pyo.quicksum(others) - pyo.quicksum(teeth) >= 1 - count


def trips_take(m: Any, flown: Iterable[int], time: float) -> Any:
    """z ≥ P (1 - v(F)): if all the customers F are flown, the drones need the time P."""
    return m.makespan + time * pyo.quicksum(m.visits[j] for j in flown) >= time
