"""The GAPDP instance: Zhang et al. (2019), Section III."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.gapdp.road_stop import road_stops_along
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Floats, Ints, Metric, frozen
from truckdrone.models.instance import TruckInstance, fixed
from truckdrone.models.parameters import Limit, Positive
from truckdrone.models.roads import Roads


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(TruckInstance):
    """Every site is moved to the nearest place on a road. Truck and drone never move at once."""

    problem: ClassVar[str] = "gapdp"
    further_files: ClassVar[tuple[str, ...]] = ("roads",)
    own_columns: ClassVar[tuple[str, ...]] = ("truck",)

    truck_metric: Metric = fixed("euclidean")
    drone_speed: Positive = 2.0
    #: The furthest that the drone may be from the truck.
    vlos: Limit = math.inf

    def __post_init__(self) -> None:
        if self.sites.roads is None:
            raise InputError("gapdp needs a road network: give --roads FILE, or roads= to `read`")
        if self.sites.roads_in_minutes:
            raise InputError("gapdp stops anywhere along a road, and cannot honour road_speeds")
        super().__post_init__()
        self.require_a_vehicle()

    @property
    def roads(self) -> Roads:
        """The network, with a vertex at each site."""
        return self.sites.on_roads[0]

    @cached_property
    def vertices(self) -> Ints:
        return frozen(self.sites.on_roads[1][self.rows], np.int64)

    @cached_property
    def points(self) -> Floats:
        return frozen(self.roads.xy[self.vertices])

    @cached_property
    def sight(self) -> Floats:
        """Per node, how far from it the truck may stop."""
        return frozen(np.where(self.drone_may_serve, min(self.vlos, self.roads.diameter), 0.0))

    def stops(self, complete: bool = True) -> Stops:
        """Places to stop for each customer. If `complete`, an optimal plan needs no others."""
        return Stops(
            self.roads, self.vertices, self.sight, self.drone_speed / self.truck_speed, complete
        )

    def listed_order(self) -> list[Any]:
        stops = self.stops(complete=False)
        return road_stops_along(stops, stops.at_the_door[list(self.customers)])
