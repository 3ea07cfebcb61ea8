"""What LENSEQ and LENCOMP share: the ship's voyage, the waits aboard and the objective."""

import math
from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.models.mdrp import Instance


def add_voyage(m: Any, instance: Instance, sorties: int) -> None:
    """(L1), (L2), the limit R, and the two ends; and the variables that the drone's rows use."""
    origin, destination = instance.points[0].tolist(), instance.points[-1].tolist()
    speed, limit = instance.truck_speed, instance.endurance
    m.SORTIES = pyo.RangeSet(sorties, doc="1 to n")
    m.RIDES = pyo.RangeSet(0, sorties, doc="ride k follows sortie k")

    # The first values tell the solvers where the plan lies, however far that is from (0, 0).
    start = {"initialize": lambda m, k, axis: origin[axis]}
    m.launch = pyo.Var(range(1, sorties + 2), AXES, **start, doc="lPoint")
    m.land = pyo.Var(m.RIDES, AXES, **start, doc="rPoint")
    m.aboard = pyo.Var(m.RIDES, domain=pyo.NonNegativeReals, doc="cTime")
    m.away = pyo.Var(
        m.SORTIES,
        domain=pyo.NonNegativeReals,
        bounds=(0, limit if math.isfinite(limit) else None),
        doc="sTime, at most R",
    )
    m.flies_out = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="outFlightDist")
    m.flies_back = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="inFlightDist")
    for axis in AXES:
        m.land[0, axis].fix(origin[axis])
        m.launch[sorties + 1, axis].fix(destination[axis])

    @m.Constraint(m.RIDES, doc="(L1)")
    def ship_sails_with_drone(m: Any, k: int) -> Any:
        return norm(point(m.launch, k + 1) - point(m.land, k)) <= speed * m.aboard[k]

    @m.Constraint(m.SORTIES, doc="(L2)")
    def ship_sails_without_drone(m: Any, k: int) -> Any:
        return norm(point(m.launch, k) - point(m.land, k)) <= speed * m.away[k]

    if instance.min_wait:

        @m.Constraint(range(1, sorties), doc="Insert B, refuel time")
        def waits_between_sorties(m: Any, k: int) -> Any:
            return m.aboard[k] >= instance.min_wait

    if instance.recharge:

        @m.Constraint(range(1, sorties), doc="Insert B, refuel time")
        def recharges(m: Any, k: int) -> Any:
            return m.aboard[k] >= instance.recharge * m.away[k]

    if instance.objective == "waiting":
        m.launched = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="the clock at launch k")
        m.waiting = pyo.Var(m.SORTIES, domain=pyo.NonNegativeReals, doc="arrivalTime, summed")

        @m.Constraint(m.SORTIES, doc="Insert B, waiting times")
        def clock_runs(m: Any, k: int) -> Any:
            landed = m.launched[k - 1] + m.away[k - 1] if k > 1 else 0
            return m.launched[k] == landed + m.aboard[k - 1]

        total = sum(m.waiting.values())
    else:
        total = sum(m.aboard.values()) + sum(m.away.values())
    m.cost = pyo.Objective(expr=total + instance.flight_penalty * sum(m.away.values()), doc="(L0)")
