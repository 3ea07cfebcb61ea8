"""The whole MVDRP as a MILP, with a column for each operation. It takes any drain function."""

from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.dominance import rests_on_dominance
from truckdrone.models.errors import InputError
from truckdrone.models.mvdrp import Instance
from truckdrone.models.mvdrp.flights import Operations

MAX_CUSTOMERS = 14
MAX_COLUMNS = 500_000


def build(instance: Instance) -> pyo.ConcreteModel:
    """Join operations and rides into one closed walk. The model is our own.

    An operation k serves a set of customers while the truck drives from launch site a to b. Its
    time t_k is worked out beforehand, for the problem of Poikonen (2018), Section 6.2.
    """
    operations, tau = Operations(instance), instance.quickest_drives[0]
    count = sum(int(np.isfinite(times).sum()) for times in operations.times.values())
    if count + len(instance.customers) * tau.size > MAX_COLUMNS:
        raise InputError(
            f"the formulation `operations` takes up to {MAX_COLUMNS:,} columns, and this instance "
            "needs more; use the method `auto`"
        )
    columns = [
        (bits, a, b)
        for bits, times in operations.times.items()
        for a, b in np.argwhere(np.isfinite(times)).tolist()
    ]
    m = pyo.ConcreteModel("MVDRP, operations")
    m.steps = [operations.step(*column) for column in columns]
    m.SITES = pyo.Set(initialize=range(len(tau)), doc="V; 0 is the depot")
    m.ARCS = pyo.Set(initialize=list(permutations(m.SITES, 2)), dimen=2, doc="(a, b)")
    m.performs = pyo.Var(range(len(columns)), domain=pyo.Binary, doc="u_k")
    m.rides = pyo.Var(m.ARCS, domain=pyo.NonNegativeIntegers, doc="r_ab")
    m.carries = pyo.Var(instance.customers, m.ARCS, domain=pyo.NonNegativeReals, doc="f_jab")
    for arc in m.ARCS:
        if tau[arc] >= instance.truck.prohibitive:  # every way there has a closed arc
            m.rides[arc].fix(0)
    m.makespan = pyo.Objective(
        expr=sum(operations.times[s][a, b] * m.performs[k] for k, (s, a, b) in enumerate(columns))
        + sum(tau[arc] * m.rides[arc] for arc in m.ARCS),
        doc="Σ t u + Σ τ r",
    )
    along, unloads = defaultdict(list), defaultdict(list)
    for k, (bits, a, b) in enumerate(columns):
        along[a, b].append(m.performs[k])
        for j in (j for j in instance.customers if bits >> j - 1 & 1):
            unloads[j, a].append(m.performs[k])

    @m.Expression(m.ARCS, doc="x_ab = r_ab + Σ u_k from a to b")
    def drives(m: Any, a: int, b: int) -> Any:
        return m.rides[a, b] + sum(along[a, b])

    @m.Constraint(instance.customers, doc="Σ u_k over the operations that serve j = 1")
    def served_once(m: Any, j: int) -> Any:
        ways = [step for a in m.SITES for step in unloads[j, a]]
        return sum(ways) == 1 if ways else pyo.Constraint.Infeasible

    @m.Constraint(range(1, len(m.SITES)), doc="Σ_b x_ab = Σ_b x_ba")
    def truck_leaves_as_often_as_it_arrives(m: Any, a: int) -> Any:
        return sum(m.drives[a, b] - m.drives[b, a] for b in m.SITES if b != a) == 0

    # Each parcel is driven from the depot to where it leaves the truck, so there is no subtour.
    @m.Constraint(
        instance.customers, range(1, len(m.SITES)), doc="f_j in - f_j out = 1 where j is launched"
    )
    def parcel_stays_aboard(m: Any, j: int, a: int) -> Any:
        arriving = sum(m.carries[j, b, a] - m.carries[j, a, b] for b in m.SITES if b != a)
        return arriving == sum(unloads[j, a])

    @m.Constraint(instance.customers, m.ARCS, doc="f_jab ≤ x_ab")
    def parcel_follows_the_truck(m: Any, j: int, a: int, b: int) -> Any:
        return m.carries[j, a, b] <= m.drives[a, b]

    rests_on_dominance(m, instance)
    return m
