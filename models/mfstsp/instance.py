"""The mFSTSP instance, in metres, seconds, kilograms and joules."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np

from truckdrone.models import vrpd
from truckdrone.models.errors import InputError
from truckdrone.models.fstsp.rules import RulesName
from truckdrone.models.geometry import Floats, TravelTimes, frozen, great_circle_angles
from truckdrone.models.instance import TruckInstance, fixed
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.parameters import Amount, Limit, Positive
from truckdrone.models.vrpd.instance import MARGIN

Drones = Annotated[int, msgspec.Meta(ge=0, le=20, description="a whole number from 0 to 20")]
#: That of Murray & Raj's flights.
_EARTH_RADIUS = 6_378_100
_METRES_PER_KILOMETRE, _SECONDS_PER_MINUTE = 1000, 60
#: Before each cruise, the drone turns by so many degrees.
_TURN = 180


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(vrpd.Instance):
    """The default drone is Murray & Raj's type 101, which is fast but short of range."""

    problem: ClassVar[str] = "mfstsp"
    further_files: ClassVar[tuple[str, ...]] = TruckInstance.further_files
    seldom_set: ClassVar[tuple[str, ...]] = ()
    reading_options: ClassVar[tuple[str, ...]] = ("vehicle",)

    #: 25 miles an hour, unless the input gives the truck's times.
    truck_speed: Positive = 11.176
    truck_service_time: Amount = 30.0
    drones: Drones = 1
    #: Level, up and down; degrees a second; and the height of the cruise.
    drone_speed: Positive = 31.2928
    takeoff_speed: Positive = 15.6464
    landing_speed: Positive = 7.8232
    yaw_rate: Positive = 360.0
    altitude: Amount = 50.0
    battery: Limit = 457_503.0
    #: Five pounds. `weight` is for the customers whose cell in that column is blank or absent.
    payload: Limit = 2.26796185
    weight: Amount = 1.0
    launch_time: Amount = 60.0
    recovery_time: Amount = 30.0
    drone_service_time: Amount = 60.0

    trucks: int = fixed(1)
    launch: Literal["nodes", "anywhere"] = fixed("nodes")
    endurance: float = fixed(math.inf)
    destination: str | None = fixed(None)
    open_route: bool = fixed(False)
    time_windows: bool = fixed(False)
    capacity: float = fixed(math.inf)
    max_duration: float = fixed(math.inf)
    rules: RulesName = fixed("poikonen")
    truck_waits: bool | None = fixed(False)
    truck_revisits: bool | None = fixed(None)
    drone_hovers: bool | None = fixed(None)
    recovery_drains: bool | None = fixed(None)
    free_depot_launch: bool | None = fixed(None)
    cost_weight: float = fixed(0.0)
    drone_cost: float = fixed(0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_plane()
        if not self.closed:
            raise InputError(
                f"mfstsp ends at the depot, but {self.end_id!r} has role 'destination'"
            )
        if self.sites.drone_times is not None:
            raise InputError(
                "mfstsp works its flights out from distances, but the input gives times"
            )

    @cached_property
    def truck(self) -> TravelTimes:
        times, sites = self._truck_times(), self.sites
        if sites.projection is None or sites.truck_times is not None:
            return times
        unit = _SECONDS_PER_MINUTE if sites.roads_in_minutes else _METRES_PER_KILOMETRE
        return replace(times, speed=times.speed / unit)

    @cached_property
    def metres(self) -> Floats:
        """Between the nodes, as the drone flies."""
        assert self.xy is not None
        if self.sites.projection is None:
            return TravelTimes(self.xy).matrix
        return frozen(_EARTH_RADIUS * great_circle_angles(self.sites.from_plane(self.xy)))

    @property
    def climb_time(self) -> float:
        """With the turn."""
        return self.altitude / self.takeoff_speed + _TURN / self.yaw_rate

    @property
    def descent_time(self) -> float:
        return self.altitude / self.landing_speed

    @cached_property
    def drone(self) -> TravelTimes:
        """The time of a leg, `drone[i, j]`, from take-off to landing."""
        return TravelTimes(
            table=self.metres / self.drone_speed + (self.climb_time + self.descent_time)
        )

    def _joules(self, parcels: Floats) -> Floats:
        """Of each leg [i, j], with the parcel of entry j."""
        climbing = self.climb_time * watts(parcels, vertical_speed=self.takeoff_speed)
        descending = self.descent_time * watts(parcels, vertical_speed=self.landing_speed)
        joules = self.metres * (watts(parcels, air_speed=self.drone_speed) / self.drone_speed)
        joules += climbing + descending  # in place, as the matrix may have millions of entries
        joules.flags.writeable = False
        return joules

    @cached_property
    def energy_out(self) -> Floats:
        """`energy_out[i, j]` takes the parcel from i to its customer j."""
        return self._joules(self.weights)

    @cached_property
    def energy_back(self) -> Floats:
        return self._joules(np.zeros(1))

    def time_to_hover(self, i: int, j: int, k: int) -> float:
        """On what the flight leaves of the battery; negative if that does not suffice."""
        left = self.battery * MARGIN - self.energy_out[i, j] - self.energy_back[j, k]
        return float(left / watts(0.0))

    def may_fly(self, i: int, j: int, k: int) -> bool:
        return super().may_fly(i, j, k) and self.time_to_hover(i, j, k) >= 0

    def horizon(self, longest_leg: float) -> float:
        return super().horizon(max(longest_leg, self.drone.matrix.max()))
