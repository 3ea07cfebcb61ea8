"""The VRPD instance: Poikonen (2018), Sections 2.1 and 2.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

import msgspec

from truckdrone.models import fstsp
from truckdrone.models.errors import InputError
from truckdrone.models.fstsp.rules import RulesName
from truckdrone.models.geometry import Floats, frozen
from truckdrone.models.instance import fixed
from truckdrone.models.parameters import Amount, Limit
from truckdrone.models.windows import Windows, no_windows, read_windows

#: A flight or a load that fits exactly must not be lost to rounding.
MARGIN = 1 + 1e-12
Trucks = Annotated[int, msgspec.Meta(ge=1, le=1000, description="a whole number from 1 to 1000")]
Drones = Annotated[int, msgspec.Meta(ge=0, le=100, description="a whole number from 0 to 100")]


@dataclass(frozen=True)
class DroneType:
    count: int
    #: Its flying times, as a multiple of the instance's `drone`.
    pace: float
    max_flight: float
    payload: float
    #: The most customers on one flight.
    parcels: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(fstsp.Instance):
    """Each truck carries `drones` drones, which serve one customer per flight."""

    problem: ClassVar[str] = "vrpd"
    seldom_set: ClassVar[tuple[str, ...]] = (
        *fstsp.Instance.seldom_set,
        "capacity",
        "payload",
        "weight",
        "launch",
    )

    rules: RulesName = "poikonen"
    trucks: Trucks = 1
    drones: Drones = 1
    #: Where drones leave and land: at the sites, or anywhere in the plane (Section 2.3.1).
    launch: Literal["nodes", "anywhere"] = "nodes"
    #: Of a truck, with the parcels of its drones; and of a drone.
    capacity: Limit = math.inf
    payload: Limit = math.inf
    #: For the customers whose cell in the column of this name is blank or absent.
    weight: Amount = 0.0
    #: From the start until a truck and its drones are done.
    max_duration: Limit = math.inf
    #: θ and a: the objective adds θ (the trucks' times + a times the drones' flying time).
    cost_weight: Amount = 0.0
    drone_cost: Amount = 0.1

    launch_overlaps_wait: bool | None = fixed(None)
    depot_flight_hovers: bool | None = fixed(None)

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
    def one_event_at_a_time(self) -> bool:
        """Is nothing lost if a truck's launches and recoveries all follow one another?"""
        free = self.rule_set.free_depot_launch and self.launch_time
        return not free and (self.drones <= 1 or self.launch_time == self.recovery_time == 0)

    def may_fly_to(self, j: int) -> bool:
        """From a point close enough."""
        light = self.drone_may_serve[j] and self.weights[j] <= self.carried.payload
        return bool(light and self.drone_service[j] <= self.time_aloft)

    @property
    def objective_name(self) -> str:
        return "cost" if self.cost_weight else "makespan"

    @property
    def carried(self) -> DroneType:
        """The drones on each truck."""
        return DroneType(self.drones, 1.0, self.time_aloft, self.payload * MARGIN, 1)

    @property
    def independent(self) -> DroneType:
        """The drones that fly from the depot."""
        return DroneType(0, 1.0, 0.0, 0.0, 0)

    @property
    def max_load(self) -> float:
        """Of one truck, with the parcels of its drones."""
        return self.capacity * MARGIN

    @cached_property
    def weights(self) -> Floats:
        return self.amounts("weight", self.weight)

    @cached_property
    def windows(self) -> Windows:
        """The limit on the routes' duration is a time by which the last depot is due."""
        ready, due = read_windows(self) if self.time_windows else no_windows(self)
        return Windows(ready, frozen([*due[:-1], min(due[-1], ready[0] + self.max_duration)]))

    def may_fly(self, i: int, j: int, k: int) -> bool:
        return self.weights[j] <= self.carried.payload and super().may_fly(i, j, k)

    @property
    def notes(self) -> list[str]:
        unlimited = math.isinf(min(self.capacity, self.payload)) and not self.variant
        idle = unlimited and self.problem == "vrpd" and "weight" in self.sites.columns
        return super().notes + ["the weights play no part without a capacity or payload"] * idle

    def horizon(self, longest_leg: float) -> float:
        makespan = super().horizon(longest_leg * max(1.0, self.independent.pace))
        return makespan * (1 + self.cost_weight * (self.trucks + self.drone_cost))

    def flying_time(self, nodes: Sequence[int]) -> float:
        """A carried drone's time from launch at the first node to reaching the last."""
        hops = self.drone.matrix
        serving = sum(self.drone_service[j] for j in nodes[1:-1])
        return float(sum(hops[hop] for hop in pairwise(nodes)) + serving)
