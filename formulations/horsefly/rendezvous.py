"""What the Euclidean and the L1 program share: the meeting points, the clock and the objective."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES
from truckdrone.formulations.order import Order
from truckdrone.models.horsefly import Instance


def add_rendezvous(m: Any, instance: Instance, order: Order) -> None:
    """Sortie k starts at the meeting point s_k-1, serves p_k, and ends at s_k after time t_k."""
    xy, depot = instance.points, instance.points[0].tolist()
    m.SORTIES = pyo.RangeSet(len(order), doc="K")
    m.site = order.param(lambda node, axis: xy[node, axis], AXES, doc="p")
    # The first values tell the solvers where the plan lies, however far that is from (0, 0).
    m.meets = pyo.Var(range(len(order) + 1), AXES, initialize=lambda m, k, i: depot[i], doc="s")
    for axis in AXES:
        m.meets[0, axis].fix()
    m.away = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="t_k")
    m.flies_out = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="o_k")
    m.flies_back = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="b_k")
    m.makespan = pyo.Objective(expr=sum(m.away.values()), doc="Σ t_k")

    @m.Constraint(m.SORTIES, doc="o_k + b_k ≤ φ t_k")
    def drone_is_back_in_time(m: Any, k: int) -> Any:
        return m.flies_out[k] + m.flies_back[k] <= instance.drone_speed * m.away[k]
