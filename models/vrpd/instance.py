"""The VRPD instance: Poikonen (2018), Sections 2.1 and 2.2."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from truckdrone.models.errors import InputError
from truckdrone.models.parameters import Amount, Limit
from truckdrone.models.routing.general import Drones, DroneType, Trucks
from truckdrone.models.routing.instance import WithCarriedDrones, with_fleet_attributes

__all__ = ["DroneType", "Instance"]


@with_fleet_attributes
@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(WithCarriedDrones):
    """Each truck carries `drones` drones, which serve one customer per flight."""

    problem: ClassVar[str] = "vrpd"
    plan_shape: ClassVar = "fleet"
    seldom_set: ClassVar[tuple[str, ...]] = (
        *WithCarriedDrones.seldom_set,
        *("capacity", "payload", "weight", "launch"),
    )

    trucks: Trucks = 1
    drones: Drones = 1
    launch: Literal["nodes", "anywhere"] = "nodes"
    capacity: Limit = math.inf
    payload: Limit = math.inf
    weight: Amount = 0.0
    max_duration: Limit = math.inf
    cost_weight: Amount = 0.0
    drone_cost: Amount = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rules == "ha":
            raise InputError("rules=ha is for one truck with one drone; use fstsp or tspd")
        if self.launch == "anywhere":
            self._require_free_movement()

    def _require_free_movement(self) -> None:
        sites = self.sites
        tables = sites.distances, sites.truck_times, sites.drone_times, sites.roads
        if not sites.planar or any(table is not None for table in tables):
            raise InputError(
                "launch=anywhere needs straight lines between coordinates, but this instance has "
                "its own distances, times or roads"
            )
        for name, given in {
            "truck_metric=manhattan": self.truck_metric != "euclidean",
            "truck_waits=no": not self.rule_set.truck_waits,
            "time_windows": self.time_windows,
            "open_route": self.open_route,
            "max_duration": math.isfinite(self.max_duration),
            "cost_weight": self.cost_weight > 0,
        }.items():
            if given:
                raise InputError(f"launch=anywhere cannot be combined with {name}")

    @property
    def notes(self) -> list[str]:
        unlimited = math.isinf(min(self.capacity, self.payload)) and not self.variant
        idle = unlimited and "weight" in self.sites.columns
        return super().notes + ["the weights play no part without a capacity or payload"] * idle
