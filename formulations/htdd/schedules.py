"""The whole HTDD as a MILP: Wang et al. (2019), (14) to (18), with the true makespan.

The ranges and payloads, (15) to (18), decide which flights and trips are listed.
"""

import math
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.vrpd.schedules import add_fleet
from truckdrone.formulations.vrpd.sorties import possible_sorties
from truckdrone.formulations.vrpd.trucks import refuse_oversized, useful_drones
from truckdrone.models.htdd import Instance
from truckdrone.models.routing.features import HYBRID, admit

MAX_CUSTOMERS = 10
HONOURS = HYBRID


def build(instance: Instance, horizon: float | None = None) -> pyo.ConcreteModel:
    """The VRPD's fleet, with loads and independent drones: Wang et al. (2019), (14)-(18).

    `horizon` is a time by which some optimal plan is done.
    """
    admit(instance, HONOURS, "`schedules`")
    refuse_oversized(instance, MAX_CUSTOMERS)
    trips = possible_sorties(instance, instance.independent, [0], [0])
    by_drones_only = trips and math.isfinite(instance.capacity)
    if horizon is None and by_drones_only and not instance.model_is_extended:
        # If only the independent drones make room for the load, the trucks may as well take long.
        horizon = len(instance.customers) * max(trips.values()) + instance.legs.max(axis=0).sum()
    m = pyo.ConcreteModel("HTDD, schedules")
    add_fleet(m, instance, horizon)
    m.trips = list(trips)
    m.INDEPENDENT = pyo.RangeSet(useful_drones(instance, instance.drones), doc="I")
    m.makes = pyo.Var(m.INDEPENDENT, range(len(trips)), domain=pyo.Binary, doc="u_df")

    @m.Constraint(instance.customers, doc="a truck's team or a trip serves j")
    def served_once(m: Any, j: int) -> Any:
        flown = sum(made for (_, f), made in m.makes.items() if j in m.trips[f].customers)
        return sum(m.serves[t, j] for t in m.TRUCKS) + flown == 1

    @m.Constraint(m.INDEPENDENT, doc="(7), per drone")
    def independent_drone_is_back_in_time(m: Any, d: int) -> Any:
        return m.makespan >= sum(time * m.makes[d, f] for f, time in enumerate(trips.values()))

    return m
