"""What both models for `launch=anywhere` share: where and when a truck launches and recovers."""

import math
from collections.abc import Collection
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.models.vrpd import Instance


def add_events(m: Any, instance: Instance, events: Collection[tuple[str, int]]) -> None:
    """An event e has a place p_e, measured from the depot, and a time t_e at which it begins.

    The truck is then busy for the duration d_e, which the caller provides as `m.duration`.
    """
    assert instance.xy is not None
    m.site = pyo.Param(
        range(instance.end + 1),
        AXES,
        initialize=lambda m, j, axis: instance.xy[j, axis] - instance.xy[0, axis],
        doc="x_j",
    )
    m.EVENTS = pyo.Set(initialize=events, dimen=2, doc="E")
    m.place = pyo.Var(m.EVENTS, AXES, initialize=0.0, doc="p_e")
    m.time = pyo.Var(m.EVENTS, domain=pyo.NonNegativeReals, doc="t_e")
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals, doc="Z")
    m.objective = pyo.Objective(expr=m.makespan, doc="Z")


def add_flights(m: Any, instance: Instance, flown: Any) -> None:
    """`flown[j]` is 1, or a binary variable, for each customer j whose flight has two events."""
    m.FLYABLE = pyo.Set(initialize=list(flown), doc="C'")
    m.flies_out = pyo.Var(m.FLYABLE, domain=pyo.NonNegativeReals, doc="a_j, a distance")
    m.flies_back = pyo.Var(m.FLYABLE, domain=pyo.NonNegativeReals, doc="b_j, a distance")

    @m.Constraint(m.FLYABLE, doc="|x_j - p_launch,j| ≤ a_j")
    def flight_out(m: Any, j: int) -> Any:
        return norm(point(m.site, j) - point(m.place, "launch", j)) <= m.flies_out[j]

    @m.Constraint(m.FLYABLE, doc="|x_j - p_recover,j| ≤ b_j")
    def flight_back(m: Any, j: int) -> Any:
        return norm(point(m.site, j) - point(m.place, "recover", j)) <= m.flies_back[j]

    @m.Expression(m.FLYABLE, doc="f_j")
    def flight_time(m: Any, j: int) -> Any:
        travel = (m.flies_out[j] + m.flies_back[j]) / instance.drone_speed
        return travel + instance.drone_service[j] * flown[j]

    @m.Expression(m.FLYABLE, doc="g_j, from the end of the launch to the start of the recovery")
    def time_away(m: Any, j: int) -> Any:
        return m.time["recover", j] - m.time["launch", j] - m.duration["launch", j]

    @m.Constraint(m.FLYABLE, doc="f_j ≤ g_j")
    def drone_takes_its_time(m: Any, j: int) -> Any:
        return m.flight_time[j] <= m.time_away[j]

    if math.isfinite(instance.time_aloft):

        @m.Constraint(m.FLYABLE, doc="g_j ≤ U")
        def within_endurance(m: Any, j: int) -> Any:
            aloft = m.time_away[j] if instance.rule_set.drone_hovers else m.flight_time[j]
            return aloft <= instance.time_aloft
