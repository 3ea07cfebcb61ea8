"""The drones as parallel machines: Murray & Chu (2015), Appendix B."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.models.pdstsp import Instance


def add_trips(m: Any, instance: Instance) -> None:
    """`m.flies`, `m.flown` and `m.makespan`, which is also the objective."""
    m.IN_RANGE = pyo.Set(initialize=instance.in_range, doc="C''")
    m.DRONES = pyo.RangeSet(instance.useful_drones, doc="V")
    # Drones are alike, so number them by their longest trip: the k-th longest needs drones 1 to k.
    alike = not instance.model_is_extended
    trips = [(k, i, v) for k, i in enumerate(m.IN_RANGE, 1) for v in m.DRONES]
    m.TRIPS = pyo.Set(
        initialize=[(i, v) for k, i, v in trips if v <= k or not alike],
        dimen=2,
        doc="(i, v)",
    )
    m.flies = pyo.Var(m.TRIPS, domain=pyo.Binary, doc="y")
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals, doc="z")
    m.objective = pyo.Objective(expr=m.makespan, doc="z")

    @m.Expression(instance.customers, doc="Σ_v y_iv")
    def flown(m: Any, i: int) -> Any:
        return sum(m.flies[i, v] for v in m.DRONES if (i, v) in m.TRIPS)

    @m.Constraint(m.DRONES, doc="z ≥ Σ_i t_i y_iv")
    def drone_is_back_in_time(m: Any, v: int) -> Any:
        trips = (i for i in m.IN_RANGE if (i, v) in m.TRIPS)
        return m.makespan >= sum(instance.round_trips[i] * m.flies[i, v] for i in trips)


def build(instance: Instance) -> pyo.ConcreteModel:
    """The schedule for whichever customers `m.wanted` marks."""
    m = pyo.ConcreteModel("PDSTSP, the drones' part")
    add_trips(m, instance)
    m.wanted = pyo.Param(m.IN_RANGE, initialize=1, mutable=True, doc="w_i")

    @m.Constraint(m.IN_RANGE, doc="Σ_v y_iv = w_i")
    def flown_if_wanted(m: Any, i: int) -> Any:
        return m.flown[i] == m.wanted[i]

    return m
