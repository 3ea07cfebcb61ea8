"""The linear program of Mitchell & Telang, Section III: a fixed order, in the L1 metric.

It only proposes meeting points. The plan is timed in the Euclidean metric.
"""

from itertools import product
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import point
from truckdrone.formulations.horsefly.rendezvous import add_rendezvous
from truckdrone.formulations.order import Order
from truckdrone.models.horsefly import Instance

MAX_CUSTOMERS = 20_000


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """Mitchell & Telang, Section III, with each norm in L1 written as four linear constraints."""
    m = pyo.ConcreteModel("Horsefly, L1")
    add_rendezvous(m, instance, order)
    m.gives_bounds = False
    m.SIGNS = pyo.Set(initialize=list(product((1, -1), repeat=2)), doc="|x| + |y| = max ±x ± y")

    @m.Constraint(m.SORTIES, m.SIGNS, doc="|s_k - s_k-1| ≤ v t_k")
    def truck_drives(m: Any, k: int, *signs: int) -> Any:
        driven = point(m.meets, k) - point(m.meets, k - 1)
        return driven @ signs <= instance.truck_speed * m.away[k]

    @m.Constraint(m.SORTIES, m.SIGNS, doc="|s_k-1 - p_k| ≤ o_k")
    def flight_out(m: Any, k: int, *signs: int) -> Any:
        return (point(m.meets, k - 1) - point(m.site, k)) @ signs <= m.flies_out[k]

    @m.Constraint(m.SORTIES, m.SIGNS, doc="|s_k - p_k| ≤ b_k")
    def flight_back(m: Any, k: int, *signs: int) -> Any:
        return (point(m.meets, k) - point(m.site, k)) @ signs <= m.flies_back[k]

    return m
