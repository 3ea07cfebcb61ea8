"""The strong model: a tour with lazy subtour cuts, and drones whose symmetry is broken."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.pdstsp.scheduling import add_trips
from truckdrone.formulations.pdstsp.tour import add_tour
from truckdrone.models.pdstsp import Instance
from truckdrone.models.routing.features import PARALLEL, admit

MAX_CUSTOMERS = 300
HONOURS = PARALLEL
#: Beyond this many customers the flow costs more than the repeated solves that it saves.
_WITH_FLOW = 30


def build(instance: Instance) -> pyo.ConcreteModel:
    """The problem of Murray & Chu (2015), Section 4, as a tour with optional customers and
    machines.

    The truck's tour is that of `tour`, and the drones' schedule that of `scheduling`.
    """
    admit(instance, HONOURS, "`cuts`")
    m = pyo.ConcreteModel("PDSTSP, cuts")
    add_tour(m, instance)
    forbid_closed_arcs(m.joins if instance.symmetric else m.drives, instance)
    add_trips(m, instance)
    m.truck_is_back_in_time = pyo.Constraint(expr=m.makespan >= m.duration, doc="z ≥ Σ τ x")

    @m.Constraint(instance.customers, doc="v_j + Σ_v y_jv = 1")
    def served_once(m: Any, j: int) -> Any:
        return m.visits[j] + m.flown[j] == 1

    if len(instance.customers) <= _WITH_FLOW and not instance.sparse:
        _add_parcel_flow(m, instance)
    return m


def _add_parcel_flow(m: Any, instance: Instance) -> None:
    """The truck drops a parcel at each visit, which alone rules out subtours.

    The cuts then only tighten the bound. A solver without callbacks is spared solving again for
    each of the many subtours that optional customers allow.
    """
    count = len(instance.customers)
    m.CARRY_ARCS = pyo.Set(
        initialize=[(i, j) for i in m.NODES for j in instance.customers if i != j],
        dimen=2,
        doc="(i, j)",
    )
    m.carries = pyo.Var(m.CARRY_ARCS, domain=pyo.NonNegativeReals, doc="f_ij")

    @m.Constraint(instance.customers, doc="Σ_i f_ij - Σ_k f_jk = v_j")
    def drops_a_parcel(m: Any, j: int) -> Any:
        arriving = sum(m.carries[i, j] for i in m.NODES if i != j)
        return arriving - sum(m.carries[j, k] for k in instance.customers if k != j) == m.visits[j]

    @m.Constraint(m.LINKS, doc="f_ij ≤ c x_ij")
    def carries_along_the_tour(m: Any, i: int, j: int) -> Any:
        ways = [(i, j), (j, i)] if instance.symmetric else [(i, j)]
        load = sum(m.carries[arc] for arc in ways if arc in m.CARRY_ARCS)
        return load <= count * (m.joins if instance.symmetric else m.drives)[i, j]
