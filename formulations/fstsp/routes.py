"""The master problem of column generation: a mix of routes that serves each customer once.

Its routes may visit a customer several times, so it gives bounds and prices, but no plans.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.models.fstsp import Instance


def build(instance: Instance, prohibitive: float) -> pyo.ConcreteModel:
    """Set partitioning over routes, as in Roberti & Ruthmair (2021), with no route yet.

    Route r takes d_r, and visits customer j a_jr times. Each comes as a column of `m.uses`. The
    dual values of `served_once` are the customers' prizes. A visit may be bought or sold at a
    price, which keeps the prizes in a box, as in Marsten, Hogan & Blankenship (1975). An empty
    route of the `prohibitive` duration M keeps the model feasible.
    """
    m = pyo.ConcreteModel("Truck and drone, routes")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.highest_prize = pyo.Param(m.CUSTOMERS, initialize=1.0, mutable=True, doc="u_j")
    m.lowest_prize = pyo.Param(m.CUSTOMERS, initialize=1.0, mutable=True, doc="l_j")

    m.uses = pyo.VarList(domain=pyo.NonNegativeReals, doc="λ_r")
    m.stays_home = pyo.Var(domain=pyo.NonNegativeReals, doc="λ_0, a route that serves nobody")
    m.bought = pyo.Var(m.CUSTOMERS, domain=pyo.NonNegativeReals, doc="b_j")
    m.sold = pyo.Var(m.CUSTOMERS, domain=pyo.NonNegativeReals, doc="s_j")

    trade = sum(
        m.highest_prize[j] * m.bought[j] - m.lowest_prize[j] * m.sold[j] for j in m.CUSTOMERS
    )
    m.duration = pyo.Objective(
        expr=prohibitive * m.stays_home + trade, doc="Σ d_r λ_r + M λ_0 + Σ (u_j b_j - l_j s_j)"
    )

    @m.Constraint(m.CUSTOMERS, doc="Σ a_jr λ_r + b_j - s_j = 1")
    def served_once(m: Any, j: int) -> Any:
        return m.bought[j] - m.sold[j] == 1

    m.one_route = pyo.Constraint(expr=m.stays_home == 1, doc="Σ λ_r + λ_0 = 1")
    return m
