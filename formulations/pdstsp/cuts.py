"""The strong model: a tour with lazy subtour cuts, and drones whose symmetry is broken."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.pdstsp.scheduling import add_trips
from truckdrone.formulations.pdstsp.tour import add_tour
from truckdrone.models.pdstsp import Instance

MAX_CUSTOMERS = 300


def build(instance: Instance) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("PDSTSP, cuts")
    add_tour(m, instance)
    add_trips(m, instance)
    m.truck_is_back_in_time = pyo.Constraint(expr=m.makespan >= m.duration)

    @m.Constraint(instance.customers)
    def served_once(m: Any, j: int) -> Any:
        return m.visits[j] + m.flown[j] == 1

    return m
