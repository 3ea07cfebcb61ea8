"""The best stops on given pieces of road, for a fixed order: Zhang et al. (2019), equation (2).

It is a cone program, and unlike the paper's four routes it lets several stops share a piece.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm
from truckdrone.formulations.order import Order
from truckdrone.models.gapdp import Instance

MAX_CUSTOMERS = 5000
DRIVES = ("before", "after")


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    xy, last = instance.points, len(order)
    m = pyo.ConcreteModel("GAPDP, edges")
    m.STOPS = pyo.RangeSet(last)
    m.DRIVES = pyo.Set(initialize=[*((k, "before") for k in m.STOPS), (last, "after")])
    m.offset = order.param(lambda halt, axis: halt.start[axis] - xy[halt, axis], AXES, doc="l1 - d")
    m.along = order.param(lambda halt, axis: halt.end[axis] - halt.start[axis], AXES, doc="l2 - l1")
    m.sight = order.param(lambda halt: instance.sight[halt], doc="VLOS, or 0 for the truck alone")
    m.length = order.param(
        lambda halt, drive, row, entry: getattr(halt, drive).lengths[row][entry],
        DRIVES,
        (0, 1),
        range(3),
    )
    m.need = order.param(
        lambda halt, drive, row, entry: getattr(halt, drive).needs[row][entry],
        DRIVES,
        (0, 1),
        range(3),
    )
    m.share = pyo.Var(m.STOPS, bounds=(0, 1), doc="x, as a share of the piece")
    m.flies = pyo.Var(m.STOPS, domain=pyo.NonNegativeReals, doc="one way")
    m.drives = pyo.Var(m.DRIVES, domain=pyo.NonNegativeReals)
    m.time = pyo.Objective(
        expr=sum(m.drives.values()) / instance.truck_speed
        + 2 * sum(m.flies.values()) / instance.drone_speed,
        doc="(1)",
    )

    def row_of(table: Any, k: int, drive: str, row: int) -> Any:
        one, other = (k - 1, k) if drive == "before" else (k, k + 1)
        factors = [1, *(m.share[stop] if stop in m.STOPS else 0 for stop in (one, other))]
        return sum(table[k, drive, row, entry] * factor for entry, factor in enumerate(factors))

    @m.Constraint(m.STOPS)
    def flight(m: Any, k: int) -> Any:
        return norm(m.offset[k, i] + m.along[k, i] * m.share[k] for i in AXES) <= m.flies[k]

    @m.Constraint(m.STOPS)
    def within_sight(m: Any, k: int) -> Any:
        return m.flies[k] <= m.sight[k]

    @m.Constraint(m.DRIVES, (0, 1))
    def truck_follows_the_road(m: Any, k: int, drive: str, row: int) -> Any:
        return m.drives[k, drive] >= row_of(m.length, k, drive, row)

    @m.Constraint(m.DRIVES, (0, 1))
    def keeps_to_one_way_streets(m: Any, k: int, drive: str, row: int) -> Any:
        return row_of(m.need, k, drive, row) >= 0

    return m
