"""What the Euclidean and the L1 program share: the meeting points, the clock and the objective."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES
from truckdrone.formulations.order import Order
from truckdrone.models.horsefly import Instance


def add_rendezvous(m: Any, instance: Instance, order: Order) -> None:
    xy, depot = instance.points, instance.points[0].tolist()
    m.SORTIES = pyo.RangeSet(len(order))
    m.site = order.param(lambda node, axis: xy[node, axis], AXES, doc="p")
    # The first values tell the solvers where the plan lies, however far that is from (0, 0).
    m.meets = pyo.Var(range(len(order) + 1), AXES, initialize=lambda m, k, i: depot[i], doc="s")
    for axis in AXES:
        m.meets[0, axis].fix()
    m.away = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals)
    m.flies_out = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals)
    m.flies_back = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals)
    m.makespan = pyo.Objective(expr=sum(m.away.values()))

    @m.Constraint(m.SORTIES)
    def drone_is_back_in_time(m: Any, k: int) -> Any:
        return m.flies_out[k] + m.flies_back[k] <= instance.drone_speed * m.away[k]
