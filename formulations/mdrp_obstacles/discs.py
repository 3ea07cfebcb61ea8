"""One step of the sequential cone program: Poikonen (2018), Section 5.7.2.

Each launch and landing may move within a disc of water, while the ship keeps its turning points.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.formulations.mdrp_obstacles.sorties import build_sorties
from truckdrone.formulations.order import Order
from truckdrone.models.mdrp_obstacles import Instance

MAX_CUSTOMERS = 1000
MEETINGS, LEGS = ("launch", "land"), ("before", "during", "after")


def build(instance: Instance, order: Order, radius: str = "clearance") -> pyo.ConcreteModel:
    """Move each launch and landing within water: Poikonen (2018), Section 5.7.2.

    `radius` names the field of a region that limits the move.
    """
    m = build_sorties(instance, order)
    m.name = "MDRP+O, discs"
    m.centre = order.param(
        lambda visit, end, axis: getattr(visit, end).centre[axis], MEETINGS, AXES, doc="initLaunch"
    )
    m.freedom = order.param(
        lambda visit, end: getattr(getattr(visit, end), radius),
        MEETINGS,
        domain=pyo.NonNegativeReals,
        doc="launchFreedom, landFreedom",
    )

    @m.Constraint(m.SORTIES, MEETINGS, doc="|point - centre| ≤ freedom")
    def stays_in_its_disc(m: Any, k: int, end: str) -> Any:
        return norm(point(m.component(end), k) - point(m.centre, k, end)) <= m.freedom[k, end]

    def turn(visit: Any, leg: str, which: int, axis: int) -> float:
        turns = getattr(visit, leg).turns
        return float(turns[which][axis]) if turns else 0.0

    # The paper's two cases are one here: a direct leg has its first turn at its end.
    m.direct = order.param(
        lambda visit, leg: not getattr(visit, leg).turns, LEGS, doc="1 if the leg has no turn"
    )
    m.turn = order.param(turn, LEGS, (0, -1), AXES, doc="firstObst, lastObst")
    m.between_turns = order.param(lambda v, leg: getattr(v, leg).between_turns, LEGS, doc="wrd")
    legs = {}
    for k in m.SORTIES:
        legs[k, "before"] = point(m.land, k - 1), point(m.launch, k), m.aboard[k - 1]
        legs[k, "during"] = point(m.launch, k), point(m.land, k), m.away[k]
    last = len(order)
    legs[last, "after"] = point(m.land, last), point(m.launch, last + 1), m.aboard[last]
    m.LEGS = pyo.Set(initialize=list(legs), dimen=2, doc="(k, leg)")
    m.to_first_turn = pyo.Var(m.LEGS, domain=pyo.NonNegativeReals, doc="distToFirstObst")
    m.from_last_turn = pyo.Var(m.LEGS, domain=pyo.NonNegativeReals, doc="distToLastObst")

    @m.Constraint(m.LEGS, doc="|firstObst - start| ≤ distToFirstObst")
    def sails_to_first_turn(m: Any, *leg: Any) -> Any:
        start, end, _ = legs[leg]
        first = point(m.turn, *leg, 0) + [m.direct[leg] * x for x in end]
        return norm(first - start) <= m.to_first_turn[leg]

    @m.Constraint(m.LEGS, doc="|end - lastObst| ≤ distToLastObst")
    def sails_from_last_turn(m: Any, *leg: Any) -> Any:
        end = legs[leg][1]
        last_turn = point(m.turn, *leg, -1) + [m.direct[leg] * x for x in end]
        return norm(end - last_turn) <= m.from_last_turn[leg]

    @m.Constraint(m.LEGS, doc="the leg's length ≤ speed * time")
    def ship_is_in_time(m: Any, *leg: Any) -> Any:
        length = m.to_first_turn[leg] + m.between_turns[leg] + m.from_last_turn[leg]
        return length <= instance.truck_speed * legs[leg][2]

    return m
