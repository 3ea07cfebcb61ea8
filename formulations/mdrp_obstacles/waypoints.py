"""The relaxation that `exact` branches on: a fixed order, with what is known of the ship's path."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo

from truckdrone.formulations.cones import AXES, norm, point
from truckdrone.formulations.mdrp_obstacles.sorties import build_sorties
from truckdrone.formulations.order import Order
from truckdrone.models.geometry import Floats
from truckdrone.models.mdrp_obstacles import Instance


class Waypoint(NamedTuple):
    """A point of the ship's path: a depot, launch or landing, or else somewhere on a ray."""

    #: Rows of normal x, normal y and offset, with normal . point >= offset.
    walls: tuple[Sequence[float], ...] = ()
    #: Its origin and its direction.
    ray: tuple[Floats, Floats] | None = None


def build(instance: Instance, order: Order, path: Sequence[Waypoint]) -> pyo.ConcreteModel:
    """LENSEQ with the ship sailing straight between waypoints, which is a relaxation of our own."""
    m = build_sorties(instance, order)
    m.name = "MDRP+O, waypoints"
    meetings = iter(
        point(ends, k + (ends is m.launch)) for k in m.RIDES for ends in (m.land, m.launch)
    )
    m.along_ray = pyo.Var(range(len(path)), domain=pyo.NonNegativeReals, doc="λ_i")
    m.places = [
        next(meetings) if ray is None else ray[0] + [x * m.along_ray[i] for x in ray[1].tolist()]
        for i, (_, ray) in enumerate(path)
    ]
    m.sails = pyo.Var(range(len(path) - 1), domain=pyo.NonNegativeReals, doc="d_i")

    @m.Constraint(range(len(path) - 1), doc="|p_i+1 - p_i| ≤ d_i")
    def sails_at_least_straight(m: Any, i: int) -> Any:
        return norm(m.places[i + 1] - m.places[i]) <= m.sails[i]

    legs = list(pairwise(i for i, waypoint in enumerate(path) if waypoint.ray is None))

    @m.Constraint(range(len(legs)), doc="Σ d_i ≤ speed * time")
    def ship_is_in_time(m: Any, leg: int) -> Any:
        time = m.away[(leg + 1) // 2] if leg % 2 else m.aboard[leg // 2]
        return sum(m.sails[i] for i in range(*legs[leg])) <= instance.truck_speed * time

    m.keeps_to_its_side = pyo.ConstraintList(doc="n . p_i ≥ offset")
    for place, waypoint in zip(m.places, path, strict=True):
        for wall in waypoint.walls:
            m.keeps_to_its_side.add(sum(wall[axis] * place[axis] for axis in AXES) >= wall[2])
    return m
