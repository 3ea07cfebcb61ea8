"""Murray & Chu (2015), (1)-(32), with the three repairs that make it match their Section 3.1."""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.clocks import declare_clocks
from truckdrone.formulations.fstsp import murray_chu_printed
from truckdrone.models.fstsp import Instance
from truckdrone.models.routing.features import admit

MAX_CUSTOMERS = murray_chu_printed.MAX_CUSTOMERS
HONOURS = murray_chu_printed.HONOURS


def build(instance: Instance) -> pyo.ConcreteModel:
    """The printed model of Murray & Chu (2015), with (19) replaced and (18) and (23) completed."""
    admit(instance, HONOURS, "`murray-chu`")
    m = murray_chu_printed.build(instance)
    c, s_launch = len(instance.customers), instance.launch_time
    horizon = murray_chu_printed.latest_return(instance)

    # (19) counts from the delivery, which (17) lets slip: the drone could idle on the ground.
    m.within_endurance.deactivate()

    @m.Constraint(m.ARCS, doc="replaces (19)")
    def aloft_from_launch_to_recovery(m: Any, i: int, k: int) -> Any:
        if instance.endurance >= horizon:
            return pyo.Constraint.Skip
        recovered = m.drone_time[k] - s_launch * m.launches[k]
        excused = (horizon - instance.endurance) * (1 - m.flies_between[i, k])
        return recovered - m.drone_time[i] <= instance.endurance + excused

    # (16) charges a relaunch to the truck's clock only, so it was free after a late drone.
    @m.Constraint(m.ELIGIBLE, m.CUSTOMERS, doc="completes (18)")
    def relaunch_follows_recovery(m: Any, j: int, k: int) -> Any:
        if j == k:
            return pyo.Constraint.Skip
        back = instance.drone[j, k] + instance.recovery_time
        excused = (horizon + back) * (1 - m.flies_back[j, k])
        return m.drone_time[k] >= m.drone_time[j] + back + s_launch * m.launches[k] - excused

    # (23) orders flights by time alone, which cannot tell apart two stops on one spot.
    @m.Constraint(m.PAIRS, m.CUSTOMERS, doc="completes (23)")
    def no_launch_while_aloft(m: Any, i: int, later: int, k: int) -> Any:
        if k in (i, later):
            return pyo.Constraint.Skip
        unmet = 3 - m.flies_between[i, k] - m.launches[later] - m.precedes[i, later]
        return m.position[later] >= m.position[k] - (c + 2) * unmet

    @m.Constraint(m.PAIRS, doc="completes (23) for the last flight")
    def no_launch_after_last_flight(m: Any, i: int, later: int) -> Any:
        return m.flies_between[i, instance.end] + m.launches[later] + m.precedes[i, later] <= 2

    declare_clocks(m, m.truck_time, m.drone_time, horizon=horizon, end=m.truck_time[instance.end])
    return m
