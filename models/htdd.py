"""Hybrid truck-drone delivery: Wang et al. (2019), Section III."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from truckdrone.models.errors import InputError
from truckdrone.models.instance import DroneInstance
from truckdrone.models.parameters import Amount, Limit, Positive
from truckdrone.models.routing import Plan, RoutingInstance, check
from truckdrone.models.routing.general import Drones, Trucks
from truckdrone.models.routing.instance import with_fleet_attributes
from truckdrone.models.verdict import Activity

__all__ = ["Instance", "Plan", "check"]


@with_fleet_attributes
@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(RoutingInstance, DroneInstance):
    """Every truck carries one drone; `drones` counts the independent ones. Ranges are distances."""

    problem: ClassVar[str] = "htdd"
    plan_shape: ClassVar = "hybrid"
    has_independent_drones: ClassVar[bool] = True
    seldom_set: ClassVar[tuple[str, ...]] = ()

    trucks: Trucks = 1
    drones: Drones = 1
    capacity: Limit = math.inf
    payload: Limit = 3.0
    weight: Amount = 0.0
    drone_range: Limit = 7.0
    #: None: as fast as the carried drones.
    independent_speed: Positive | None = None
    independent_payload: Limit = 10.0
    independent_range: Limit = 20.0
    #: Of (4): w_d, P, e, η and γ. And ρ of the truck and of an independent drone, per distance.
    drone_mass: Amount = 2.0
    motor_power: Positive = 2.0
    power_loss: Amount = 0.1
    motor_efficiency: Positive = 0.5
    lift_ratio: Positive = 3.0
    truck_energy: Amount = 0.484
    independent_energy: Amount = 0.03

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.power_loss >= self.motor_power:
            raise InputError(f"power_loss must be below motor_power ({self.motor_power:g})")

    def overridden(self) -> dict[str, str]:
        """The drone's speed still turns the ranges into times."""
        return {name: why for name, why in super().overridden().items() if name != "drone_speed"}

    def _implied(self) -> dict[str, Any]:
        any_number = dict.fromkeys(["parcels", "independent_parcels"], self.end)
        carried = {"drones": 1, "drone_hovers": False, "drone_cost": 0.0}
        return any_number | carried | {"depot_drones": self.drones}

    def further_figures(self, plan: Plan, timeline: Sequence[Activity]) -> dict[str, float]:
        carried = mass_distance = 0.0
        for route in plan.routes:
            for own in route.flights:
                way = [route.truck[own.launch], *own.visit, route.truck[own.land]]
                load = sum(float(self.weights[self.node_of[site]]) for site in own.visit)
                carried += self.flight_distance(way)
                mass_distance += (self.drone_mass + load) * self.flight_distance(way)
        ends = {a.vehicle: a.end for a in timeline if "." not in a.vehicle}
        summed = {
            kind: sum(end for vehicle, end in ends.items() if vehicle.startswith(kind))
            for kind in ("truck", "drone")
        }
        driven = self.truck_speed * sum(a.end - a.start for a in timeline if a.kind == "drive")
        flown = (self.independent_speed or self.drone_speed) * summed["drone"]
        useful = 370 * self.motor_efficiency * self.lift_ratio
        per_mass = self.motor_power / (useful * (self.motor_power - self.power_loss))
        energy = per_mass * mass_distance + self.truck_energy * driven  # (5) and (10)
        return {
            "truck_distance": driven,
            "carried_drone_distance": carried,
            "independent_drone_distance": flown,
            "energy": energy + self.independent_energy * flown,  # (8) and (13)
            "summed_time": max(summed["drone"], summed["truck"]),  # (7), (12) and (14)
        }
