"""Murray & Chu (2015), equations (33)-(43)."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.tsp.links import by_node
from truckdrone.models.pdstsp import Instance
from truckdrone.models.routing.features import PARALLEL, admit

MAX_CUSTOMERS = 300
HONOURS = PARALLEL


def build(instance: Instance) -> pyo.ConcreteModel:
    """Murray & Chu (2015), (33)-(43): a tour with positions, beside drones as parallel machines."""
    admit(instance, HONOURS, "`murray-chu`")
    c, end, tau = len(instance.customers), instance.end, instance.truck.matrix
    m = pyo.ConcreteModel("PDSTSP, Murray & Chu")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.IN_RANGE = pyo.Set(initialize=instance.in_range, doc="C''")
    m.DRONES = pyo.RangeSet(instance.useful_drones, doc="V")
    m.FROM = pyo.Set(initialize=range(end), doc="N0")
    m.TO = pyo.Set(initialize=range(1, end + 1), doc="N+")
    m.ARCS = pyo.Set(initialize=instance.arcs, dimen=2, doc="(i, j)")

    m.position = pyo.Var(m.TO, bounds=(1, c + 2), doc="u (41)")
    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary, doc="x (42)")
    m.flies = pyo.Var(m.IN_RANGE, m.DRONES, domain=pyo.Binary, doc="y (43)")
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals, doc="z")
    forbid_closed_arcs(m.drives, instance)
    entering, leaving = by_node(m.drives)

    m.objective = pyo.Objective(expr=m.makespan, doc="(33)")

    @m.Constraint(doc="(34)")
    def truck_is_back_in_time(m: Any) -> Any:
        return m.makespan >= sum(tau[arc] * m.drives[arc] for arc in m.ARCS)

    @m.Constraint(m.DRONES, doc="(35)")
    def drone_is_back_in_time(m: Any, v: int) -> Any:
        return m.makespan >= sum(instance.round_trips[i] * m.flies[i, v] for i in m.IN_RANGE)

    @m.Expression(m.TO, doc="Σ_i x_ij")
    def arrives(m: Any, j: int) -> Any:
        return sum(entering[j])

    @m.Constraint(m.CUSTOMERS, doc="(36)")
    def served_once(m: Any, j: int) -> Any:
        return m.arrives[j] + sum(m.flies[j, v] for v in m.DRONES if j in m.IN_RANGE) == 1

    m.truck_leaves_depot = pyo.Constraint(expr=sum(leaving[0]) == 1, doc="(37)")
    m.truck_returns = pyo.Constraint(expr=m.arrives[end] == 1, doc="(38)")

    @m.Constraint(m.CUSTOMERS, doc="(39)")
    def truck_leaves_again(m: Any, j: int) -> Any:
        return m.arrives[j] == sum(leaving[j])

    @m.Constraint(m.ARCS, doc="(40)")
    def no_subtour(m: Any, i: int, j: int) -> Any:
        if i == 0:
            return pyo.Constraint.Skip
        return m.position[i] - m.position[j] + 1 <= (c + 2) * (1 - m.drives[i, j])

    return m
