"""The best meeting points for a fixed order: Mitchell & Telang, Section III."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import norm, point
from truckdrone.formulations.horsefly.rendezvous import add_rendezvous
from truckdrone.formulations.order import Order
from truckdrone.models.horsefly import Instance

MAX_CUSTOMERS = 50_000


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """Place the meeting points so that the sorties take least time: Mitchell & Telang, Section
    III.

    The truck has the speed v and the drone the speed φ. A sortie lasts as long as the slower needs.
    """
    m = pyo.ConcreteModel("Horsefly, Euclidean")
    add_rendezvous(m, instance, order)
    meets = [point(m.meets, k) for k in range(len(order) + 1)]

    @m.Constraint(m.SORTIES, doc="|s_k - s_k-1| ≤ v t_k")
    def truck_drives(m: Any, k: int) -> Any:
        return norm(meets[k] - meets[k - 1]) <= instance.truck_speed * m.away[k]

    @m.Constraint(m.SORTIES, doc="|s_k-1 - p_k| ≤ o_k")
    def flight_out(m: Any, k: int) -> Any:
        return norm(meets[k - 1] - point(m.site, k)) <= m.flies_out[k]

    @m.Constraint(m.SORTIES, doc="|s_k - p_k| ≤ b_k")
    def flight_back(m: Any, k: int) -> Any:
        return norm(meets[k] - point(m.site, k)) <= m.flies_back[k]

    return m
