"""The best stops on given pieces of road, for a fixed order: Zhang et al. (2019), equation (2).

It is a cone program, and unlike the paper's four routes it lets several stops share a piece.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm
from truckdrone.formulations.order import Order
from truckdrone.models.gapdp import Instance
from truckdrone.models.gapdp.road_stop import RoadStop

MAX_CUSTOMERS = 5000
DRIVES, FUNCTIONS, TERMS = ("before", "after"), range(2), range(3)


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """Slide each stop along its piece of road: Zhang et al. (2019), objective (1) and equation (2).

    Stop k lies at l1 + x_k (l2 - l1), and serves the customer at d. The road between two stops is
    known, so the length of a drive is the larger of two affine functions of their x, one for each
    direction along a shared piece. On a one-way street, two further such functions must not be
    negative. Each function is given by its three `TERMS`: a constant, the slope in the x where the
    drive starts, and the slope in the x where it ends.
    """
    xy, last = instance.points, len(order)
    m = pyo.ConcreteModel("GAPDP, edges")
    m.STOPS = pyo.RangeSet(last, doc="K")
    m.DRIVES = pyo.Set(initialize=[*((k, "before") for k in m.STOPS), (last, "after")], doc="D")

    m.offset = order.param(lambda stop, axis: stop.start[axis] - xy[stop, axis], AXES, doc="l1 - d")
    m.along = order.param(lambda stop, axis: stop.end[axis] - stop.start[axis], AXES, doc="l2 - l1")
    m.sight = order.param(lambda stop: instance.sight[stop], doc="VLOS, or 0 for the truck alone")
    m.length = order.param(RoadStop.length_term, DRIVES, FUNCTIONS, TERMS, doc="of L")
    m.need = order.param(RoadStop.one_way_term, DRIVES, FUNCTIONS, TERMS, doc="of W")

    m.share = pyo.Var(m.STOPS, bounds=(0, 1), doc="x_k")
    m.flies = pyo.Var(m.STOPS, domain=pyo.NonNegativeReals, doc="f_k, one way")
    m.drives = pyo.Var(m.DRIVES, domain=pyo.NonNegativeReals, doc="g_d")

    driving = sum(m.drives.values()) / instance.truck_speed
    m.time = pyo.Objective(
        expr=driving + 2 * sum(m.flies.values()) / instance.drone_speed, doc="(1)"
    )

    def affine(terms: Any, k: int, drive: str, function: int) -> Any:
        constant, from_slope, to_slope = (terms[k, drive, function, term] for term in TERMS)
        x_from = m.share[k] if drive == "after" else m.share[k - 1] if k > 1 else 0  # 0: the depot
        x_to = m.share[k] if drive == "before" else 0
        return constant + from_slope * x_from + to_slope * x_to

    @m.Constraint(m.STOPS, doc="|l1 + x_k (l2 - l1) - d| ≤ f_k")
    def flight(m: Any, k: int) -> Any:
        return norm(m.offset[k, i] + m.along[k, i] * m.share[k] for i in AXES) <= m.flies[k]

    @m.Constraint(m.STOPS, doc="f_k ≤ VLOS")
    def within_sight(m: Any, k: int) -> Any:
        return m.flies[k] <= m.sight[k]

    @m.Constraint(m.DRIVES, FUNCTIONS, doc="g_d ≥ L(x)")
    def truck_follows_the_road(m: Any, k: int, drive: str, function: int) -> Any:
        return m.drives[k, drive] >= affine(m.length, k, drive, function)

    @m.Constraint(m.DRIVES, FUNCTIONS, doc="W(x) ≥ 0")
    def keeps_to_one_way_streets(m: Any, k: int, drive: str, function: int) -> Any:
        return affine(m.need, k, drive, function) >= 0

    return m
