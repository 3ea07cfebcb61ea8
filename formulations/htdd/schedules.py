"""The whole HTDD as a MILP: Wang et al. (2019), (14) to (18), with the true makespan.

The ranges and payloads, (15) to (18), decide which flights and trips are listed.
"""

import pyomo.environ as pyo

from truckdrone.formulations.vrpd.schedules import add_fleet
from truckdrone.formulations.vrpd.trucks import refuse_oversized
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
    m = pyo.ConcreteModel("HTDD, schedules")
    add_fleet(m, instance, horizon)
    return m
