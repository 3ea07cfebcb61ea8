"""The best places for one truck's launches and recoveries, in a given order: a cone program."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.formulations.vrpd.events import add_events, add_flights
from truckdrone.models.routing.waypoints import Event
from truckdrone.models.vrpd import Instance


def build(instance: Instance, events: Sequence[Event]) -> pyo.ConcreteModel:
    """For the unrestricted VRPD of Poikonen (2018), Section 2.3.1. The model is ours."""
    m = pyo.ConcreteModel("Unrestricted VRPD, one course")
    add_events(m, instance, [(kind, j) for kind, j in events])
    handling = {"launch": instance.launch_time, "recover": instance.recovery_time}
    m.duration = pyo.Param(
        m.EVENTS,
        initialize=lambda m, kind, j: handling.get(kind, float(instance.truck_service[j])),
        doc="d_e",
    )
    add_flights(m, instance, {j: 1 for kind, j in events if kind == "launch"})
    for kind, j in events:
        for axis in AXES if kind == "serve" else ():
            m.place[kind, j, axis].fix(m.site[j, axis])

    m.LEGS = pyo.RangeSet(0, len(events), doc="leg k leads to event k + 1, or to the depot")
    m.drives = pyo.Var(m.LEGS, domain=pyo.NonNegativeReals, doc="r_k, a distance")
    places = [np.zeros(2), *(point(m.place, *e) for e in events), point(m.site, instance.end)]
    leaves = [0.0, *(m.time[*e] + m.duration[*e] for e in events)]
    arrives = [*(m.time[*e] for e in events), m.makespan - instance.truck_service[instance.end]]

    @m.Constraint(m.LEGS, doc="|p_k+1 - p_k| ≤ r_k")
    def drives_straight(m: Any, k: int) -> Any:
        return norm(places[k + 1] - places[k]) <= m.drives[k]

    @m.Constraint(m.LEGS, doc="t_k + d_k + r_k / speed ≤ t_k+1")
    def truck_takes_its_time(m: Any, k: int) -> Any:
        return leaves[k] + m.drives[k] / instance.truck_speed <= arrives[k]

    m.gives_bounds = instance.one_event_at_a_time
    m.default_solver = "clarabel"
    return m
