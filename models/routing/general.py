"""The parameters of the general problem. Each default leaves its feature out."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Literal

import msgspec

from truckdrone.models.routing.rules import RULE_SETS, Rules, RulesName

#: A flight or a load that fits exactly must not be lost to rounding.
MARGIN = 1 + 1e-12
Trucks = Annotated[int, msgspec.Meta(ge=1, le=1000, description="a whole number from 1 to 1000")]
Drones = Annotated[int, msgspec.Meta(ge=0, le=100, description="a whole number from 0 to 100")]
#: Who launches and recovers: each drone by itself, or a driver who does one thing at a time. That
#: driver serves first and launches last, or else works in the order that the plan states.
Handling = Literal["drones", "driver", "queue"]
Objective = Literal["makespan", "cost"]


@dataclass(frozen=True, kw_only=True)
class General:
    """A problem sets the fields that it offers as parameters, under their names or its own."""

    #: At all depots together.
    trucks: int = 1
    #: Of a truck, with the parcels of its drones; and from the start until both are done.
    capacity: float = math.inf
    max_duration: float = math.inf
    destination: str | None = None
    open_route: bool = False
    time_windows: bool = False
    #: These three fill the blank cells of the columns of their names.
    weight: float = 0.0
    truck_service_time: float = 0.0
    drone_service_time: float = 0.0

    #: The drones on each truck, and the limits of a flight: time, distance, weight and customers.
    drones: int = 0
    endurance: float = math.inf
    drone_range: float = math.inf
    payload: float = math.inf
    parcels: int = 1
    launch_time: float = 0.0
    recovery_time: float = 0.0
    handling: Handling = "drones"
    #: Where drones leave and land: at the sites, or anywhere in the plane.
    launch: Literal["nodes", "anywhere"] = "nodes"
    rules: RulesName = "poikonen"
    # A switch that is set overrides its value in `rules`.
    truck_waits: bool | None = None
    truck_revisits: bool | None = None
    drone_hovers: bool | None = None
    recovery_drains: bool | None = None
    free_depot_launch: bool | None = None
    launch_overlaps_wait: bool | None = None
    depot_flight_hovers: bool | None = None
    launch_drains: bool | None = None
    depot_to_depot: bool | None = None

    #: The drones that make round trips from each depot. Without a speed, they have the others'.
    depot_drones: int = 0
    independent_speed: float | None = None
    independent_endurance: float = math.inf
    independent_range: float = math.inf
    independent_payload: float = math.inf
    independent_parcels: int = 1
    #: From the start until such a drone is done with all its trips.
    independent_duration: float = math.inf

    objective: Objective = "makespan"
    #: The cost: per distance, per truck that serves anyone, and per time until that truck is done.
    truck_price: float = 1.0
    drone_price: float = 0.1
    truck_fee: float = 0.0
    wage: float = 0.0
    #: A customer with a prize may be left out, which adds that prize to either objective.
    optional_customers: bool = False
    #: θ and a: the objective adds θ (the trucks' times + a times the drones' flying time).
    cost_weight: float = 0.0
    drone_cost: float = 0.1

    @cached_property
    def rule_set(self) -> Rules:
        switches = {switch.name: getattr(self, switch.name) for switch in fields(Rules)}
        return replace(
            RULE_SETS[self.rules], **{k: v for k, v in switches.items() if v is not None}
        )

    @property
    def handling_drain(self) -> float:
        """The part of the endurance that a flight's launch and recovery use."""
        rules = self.rule_set
        return self.launch_time * rules.launch_drains + self.recovery_time * rules.recovery_drains

    @property
    def max_load(self) -> float:
        return self.capacity * MARGIN


@dataclass(frozen=True)
class DroneType:
    """The limits of one kind of drone, as models and searches use them."""

    count: int
    #: Its flying times, as a multiple of the instance's `drone`.
    pace: float
    max_flight: float
    payload: float
    #: The most customers on one flight.
    parcels: int
