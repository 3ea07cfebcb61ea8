"""The sequential cone program with larger regions: half-planes keep off the nearest shores.

A disc shrinks to nothing once its centre touches land. Between walls, a point can slide along it.
"""

from typing import Any

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES
from truckdrone.formulations.mdrp_obstacles import discs
from truckdrone.formulations.order import Order
from truckdrone.models.mdrp_obstacles import Instance
from truckdrone.models.mdrp_obstacles.shore import WALLS

MAX_CUSTOMERS = discs.MAX_CUSTOMERS


def build(instance: Instance, order: Order) -> pyo.ConcreteModel:
    """The program of Poikonen (2018), Section 5.7.2, with each point kept in a convex region."""
    m = discs.build(instance, order, radius="radius")
    m.name = "MDRP+O, walls"
    m.wall = order.param(
        lambda visit, end, wall, entry: getattr(visit, end).walls[wall, entry],
        discs.MEETINGS,
        range(WALLS),
        range(3),
        doc="normal x, normal y, offset",
    )

    @m.Constraint(m.SORTIES, discs.MEETINGS, range(WALLS), doc="n . point ≥ offset")
    def stays_off_the_shore(m: Any, k: int, end: str, wall: int) -> Any:
        ahead = sum(m.wall[k, end, wall, axis] * m.component(end)[k, axis] for axis in AXES)
        return ahead >= m.wall[k, end, wall, 2]

    return m
