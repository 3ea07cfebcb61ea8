"""The whole GAPDP as a compact MILP: the tour of `cuts`, with flows in place of lazy cuts."""

from collections import defaultdict
from itertools import permutations
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.dominance import rests_on_dominance
from truckdrone.formulations.gapdp.cuts import among_stops
from truckdrone.models.gapdp import Instance

MAX_CUSTOMERS = 20


def build(instance: Instance) -> pyo.ConcreteModel:
    """A tour through one stop per customer, for the objective (1) of Zhang et al. (2019).

    τ_ab is the drive from stop a to stop b, with half of the flight at each. A flow per parcel, on
    the arcs between customers, rules out subtours.
    """
    stops, problem = among_stops(instance)
    tau, served = problem.truck.matrix, [0, *stops.customer.tolist()]

    m = pyo.ConcreteModel("GAPDP, flow")
    m.stops = stops
    m.STOPS = pyo.Set(initialize=range(len(served)), doc="0 is the depot")
    m.NODES = pyo.Set(initialize=range(instance.end), doc="the depot and the customers")
    arcs = [(a, b) for a, b in permutations(m.STOPS, 2) if served[a] != served[b]]
    m.drives = pyo.Var(arcs, domain=pyo.Binary, doc="x_ab")
    m.carries = pyo.Var(
        instance.customers, list(permutations(m.NODES, 2)), bounds=(0, 1), doc="f_pij"
    )
    m.time = pyo.Objective(expr=sum(tau[arc] * m.drives[arc] for arc in arcs), doc="(1)")
    leaving, entering, follows = defaultdict(list), defaultdict(list), defaultdict(list)
    for (a, b), drive in m.drives.items():
        leaving[a].append(drive)
        entering[b].append(drive)
        follows[served[a], served[b]].append(drive)

    @m.Constraint(m.NODES, doc="Σ x_ab over j's stops b = 1")
    def served_once(m: Any, j: int) -> Any:
        return sum(sum(follows[i, j]) for i in m.NODES) == 1

    @m.Constraint(m.STOPS, doc="Σ_b x_ba = Σ_b x_ab")
    def leaves_from_where_it_stopped(m: Any, a: int) -> Any:
        return sum(entering[a]) == sum(leaving[a])

    # Each parcel rides from the depot to its customer, so there is no subtour.
    @m.Constraint(instance.customers, instance.customers, doc="f_p in - f_p out = 1 at p, else 0")
    def parcel_stays_aboard(m: Any, parcel: int, j: int) -> Any:
        kept = sum(m.carries[parcel, i, j] - m.carries[parcel, j, i] for i in m.NODES if i != j)
        return kept == int(j == parcel)

    @m.Constraint(m.carries.index_set(), doc="f_pij ≤ Σ x_ab from i's stops to j's")
    def parcel_follows_the_truck(m: Any, parcel: int, i: int, j: int) -> Any:
        return m.carries[parcel, i, j] <= sum(follows[i, j])

    rests_on_dominance(m, instance)
    return m
