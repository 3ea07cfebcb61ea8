"""An order with its launch and landing points, timed along the true wet routes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above, unless_settled
from truckdrone.formulations.mdrp_obstacles.discs import MAX_CUSTOMERS
from truckdrone.models.geometry import Floats, Point, distance
from truckdrone.models.mdrp import Sortie
from truckdrone.models.mdrp_obstacles import Instance, Plan
from truckdrone.solvers_config.deadline import OutOfTime

#: Well within what the checker grants for a solver's tolerance.
_SLACK = 1 + 5e-7
#: On a map, a longer stretch is split, so that it is also straight in longitude and latitude.
_STRETCH_KM = 5.0


class Voyage:
    """`points` are the origin, each launch and its landing, and the destination."""

    def __init__(self, instance: Instance, order: Sequence[int], points: Floats) -> None:
        self.instance, self.order, nodes = instance, tuple(map(int, order)), list(order)
        self.points = points = instance.shore.afloat(points)
        self.legs = instance.waters.legs(points[:-1], points[1:])
        sailing = np.array([leg.length for leg in self.legs]) / instance.truck_speed
        out = distance(points[1:-1:2], instance.points[nodes]) / instance.drone_speed
        back = distance(points[2::2], instance.points[nodes]) / instance.drone_speed
        away = np.maximum(sailing[1::2], out + back + instance.drone_service[nodes])
        rates = np.array([instance.drain(load) for load in instance.weights[nodes]])
        energy = (rates - instance.drain(0)) * out + instance.drain(0) * np.minimum(away, 1e300)
        #: Per sortie, whether it keeps its limits.
        self.fits = (away <= instance.endurance * _SLACK) & (energy <= instance.energy * _SLACK)
        self.time = float(sailing[::2].sum() + away.sum())

    @classmethod
    def from_nearest_water(cls, instance: Instance, order: Sequence[int]) -> "Voyage":
        """The ship waits at the water nearest to each target. This is always valid."""
        voyage = cls(instance, order, instance.from_nearest_water(order))
        voyage.fits[:] = True
        return voyage

    @property
    def value(self) -> float:
        return self.time if self.fits.all() else math.inf

    def plan(self) -> Plan:
        sites, corners = self.instance.sites, [self.points[0]]
        for leg, end in zip(self.legs, self.points[1:], strict=True):
            corners += [*leg.turns, end]
        path = corners[:1]
        for start, end in pairwise(corners):
            pieces = (
                math.dist(start, end) / _STRETCH_KM if sites.projection else (start != end).any()
            )
            path += list(np.linspace(start, end, math.ceil(pieces) + 1)[1:])

        def shown(points: Any) -> tuple[Point, ...]:
            return tuple((x, y) for x, y in sites.from_plane(points).tolist())

        places, ids = shown(self.points), [(self.instance.ids[node],) for node in self.order]
        sorties = tuple(map(Sortie, places[1::2], ids, places[2::2]))
        return Plan(sorties, shown(path if len(path) > 1 else path * 2))


def _settle(instance: Instance, run: Run) -> MethodResult[Plan] | None:
    """Before a method runs: chart the waters, and settle the instances that need no search."""
    refuse_above(MAX_CUSTOMERS, instance, instance.problem, instead=None)
    if cause := instance.impossible_target():
        run.note(cause)
        return MethodResult(stop_reason="model_infeasible")
    try:
        with run.deadline.with_grace(0.5).abortable():
            _ = instance.waters
    except OutOfTime:
        run.note("the wet routes between the obstacles' corners were not found in time")
        return MethodResult(stop_reason=run.deadline.reason)
    run.record.stats["visibility_seconds"] = run.deadline.elapsed
    if not instance.customers:
        voyage = Voyage.from_nearest_water(instance, ())
        return MethodResult(voyage.plan(), bound=voyage.time)
    return None


voyage_method = unless_settled(_settle)
