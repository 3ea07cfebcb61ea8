"""One scenario of a simulation, as a variant's objective sees it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from truckdrone.drivers.scenarios.legs import DEPOT_DRONE, DRONE, TRUCK, Legs
from truckdrone.drivers.scenarios.steps import Steps
from truckdrone.models.geometry import Floats
from truckdrone.models.holds import Hold
from truckdrone.models.routing import RoutingInstance
from truckdrone.models.routing.checker import replay
from truckdrone.models.schedule import Schedule
from truckdrone.models.verdict import Activity

#: Traffic and wind do not change these.
_AS_PLANNED = "plan", "served", "flown", "truck_of", "truck_distance", "drone_distance"


@dataclass
class _Times:
    """They stand in for a vehicle's travel times in the checker's replay."""

    legs: Legs
    column: int
    vehicle: int
    home: RoutingInstance

    def __getitem__(self, pair: Any) -> float:
        legs, vehicle, pace = self.legs, self.vehicle, 1.0
        i, j = (legs.instance.node_of[self.home.ids[node]] for node in pair)
        # The checker applies the pace of a depot's drone by itself.
        if vehicle == DRONE and (DEPOT_DRONE, i, j) in legs:
            vehicle, pace = DEPOT_DRONE, legs.instance.independent.pace
        row = legs[vehicle, i, j]
        return float(legs.times[row, self.column]) / pace


class Scenario(Schedule):
    def __init__(
        self,
        planned: Schedule,
        steps: Steps,
        column: int,
        *,
        makespan: float,
        base_objective: float,
        served_at: Floats,
        ends: Floats,
    ) -> None:
        vars(self).update({name: getattr(planned, name) for name in _AS_PLANNED})
        self._instance, self._plan = planned._instance, planned._plan
        vars(self).update(served_at=served_at, ends=ends)
        self.makespan, self.base_objective = makespan, base_objective
        self._steps, self._column = steps, column

    @cached_property
    def activities(self) -> tuple[Activity, ...]:  # type: ignore[override]
        """The checker's replay with this scenario's times, and with batteries that never fail."""
        steps, legs = self._steps, self._steps.legs

        def changed(home: RoutingInstance, **more: Any) -> RoutingInstance:
            truck, drone = (_Times(legs, self._column, own, home) for own in (TRUCK, DRONE))
            return home.overriding(truck=truck, drone=drone, battery=math.inf, **more)

        instance = legs.instance.without_endurance()
        views = tuple(map(changed, instance.by_depot)) if instance.further_depots else ()
        put_off = (
            Hold(instance.ids[steps.ways[flight][1]], "launch", until)
            for flight, until in steps.put_off.items()
        )
        plan = replace(self._plan, holds=(*(self._plan.holds or ()), *put_off))
        return tuple(replay(changed(instance, _depot_views=views), plan).log)
