"""VRP*, the min-max VRP: the trucks alone. Its optimum bounds the VRPD's from above."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.closed_arcs import forbid_closed_arcs
from truckdrone.formulations.vrpd.trucks import (
    add_own_parcels,
    add_trucks,
    limit_duration,
    useful_trucks,
)
from truckdrone.models.routing.features import FLEET, admit
from truckdrone.models.vrpd import Instance

MAX_CUSTOMERS = 25
HONOURS = FLEET - {"time_windows"} | {"launch_anywhere"}


def build(instance: Instance) -> pyo.ConcreteModel:
    """VRP* of Poikonen (2018), Chapter 2: share out the customers so that the last truck is
    soonest.
    """
    admit(instance, HONOURS, "`minmax-vrp`")
    m = pyo.ConcreteModel("Min-max VRP")
    add_trucks(m, instance, instance.legs, useful_trucks(instance))
    forbid_closed_arcs(m.drives, instance)
    add_own_parcels(m, instance)
    m.objective = pyo.Objective(
        expr=m.makespan + instance.cost_weight * sum(m.done.values()), doc="Z + θ Σ Z_t"
    )
    m.gives_bounds = not instance.drones and not instance.rule_set.truck_revisits

    @m.Constraint(instance.customers, doc="Σ_t v_tj = 1")
    def served_once(m: Any, j: int) -> Any:
        return sum(m.visits[t, j] for t in m.TRUCKS) == 1

    @m.Constraint(m.TRUCKS, doc="Σ w_j v_tj ≤ capacity")
    def within_capacity(m: Any, t: int) -> Any:
        if instance.weights.sum() <= instance.general.max_load:
            return pyo.Constraint.Skip
        return (
            sum(instance.weights[j] * m.visits[t, j] for j in m.NODES) <= instance.general.max_load
        )

    limit_duration(m, instance)
    return m
