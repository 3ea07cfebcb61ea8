"""The Miller-Tucker-Zemlin model, as in Murray & Chu (2015), Appendix A."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.tsp.links import by_node
from truckdrone.models.routing.features import ONE_TRUCK, admit
from truckdrone.models.tsp import Instance

MAX_CUSTOMERS = 300
HONOURS = ONE_TRUCK


def build(instance: Instance) -> pyo.ConcreteModel:
    """Miller, Tucker & Zemlin (1960): positions that rise along the tour rule out subtours."""
    admit(instance, HONOURS, "`mtz`")
    c, end, tau = len(instance.customers), instance.end, instance.truck.matrix
    m = pyo.ConcreteModel("TSP, MTZ")
    m.CUSTOMERS = pyo.Set(initialize=instance.customers, doc="C")
    m.FROM = pyo.Set(initialize=range(end), doc="N0")
    m.TO = pyo.Set(initialize=range(1, end + 1), doc="N+")
    m.ARCS = pyo.Set(initialize=instance.arcs, dimen=2, doc="(i, j)")

    m.drives = pyo.Var(m.ARCS, domain=pyo.Binary, doc="x")
    m.position = pyo.Var(m.TO, bounds=(1, c + 2), doc="u")
    forbid_closed_arcs(m.drives, instance)

    entering, leaving = by_node(m.drives)
    m.duration = pyo.Objective(expr=sum(tau[arc] * m.drives[arc] for arc in m.ARCS), doc="Σ τ x")

    @m.Constraint(m.TO, doc="Σ_i x_ij = 1")
    def arrives_once(m: Any, j: int) -> Any:
        return sum(entering[j]) == 1

    @m.Constraint(m.CUSTOMERS, doc="Σ_i x_ij = Σ_k x_jk")
    def leaves_again(m: Any, j: int) -> Any:
        return sum(entering[j]) == sum(leaving[j])

    @m.Constraint(m.ARCS, doc="u_i - u_j + 1 ≤ (c + 2) (1 - x_ij)")
    def no_subtour(m: Any, i: int, j: int) -> Any:
        if i == 0:
            return pyo.Constraint.Skip
        return m.position[i] - m.position[j] + 1 <= (c + 2) * (1 - m.drives[i, j])

    return m
