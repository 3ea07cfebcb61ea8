"""The mFSTSP instance, in metres, seconds, kilograms and joules."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import msgspec
import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, TravelTimes, frozen, great_circle_angles
from truckdrone.models.instance import DroneInstance, TruckInstance
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.parameters import Amount, Limit, Positive
from truckdrone.models.routing.batteries import Battery, Flown
from truckdrone.models.routing.general import MARGIN
from truckdrone.models.routing.instance import RoutingInstance, with_fleet_attributes
from truckdrone.models.verdict import exceeds

Drones = Annotated[int, msgspec.Meta(ge=0, le=20, description="a whole number from 0 to 20")]
#: That of Murray & Raj's flights.
_EARTH_RADIUS = 6_378_100
_METRES_PER_KILOMETRE, _SECONDS_PER_MINUTE = 1000, 60
#: Before each cruise, the drone turns by so many degrees.
_TURN = 180


@with_fleet_attributes
@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(RoutingInstance, DroneInstance):
    """The default drone is Murray & Raj's type 101, which is fast but short of range."""

    problem: ClassVar[str] = "mfstsp"
    plan_shape: ClassVar = "queues"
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

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_plane()
        if self.sites.drone_times is not None:
            raise InputError(
                "mfstsp works its flights out from distances, but the input gives times"
            )

    def _implied(self) -> dict[str, Any]:
        return {"handling": "queue", "truck_waits": False, "drone_cost": 0.0}

    @property
    def battery_rule(self) -> Battery:
        return _Energy(self)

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

    @property
    def vertical_time(self) -> float:
        return self.climb_time + self.descent_time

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


@dataclass(frozen=True)
class _Energy:
    """The checker's account of a battery, from the power of each stage of a flight."""

    instance: Instance
    counts_energy: ClassVar[bool] = True

    def _flying(self, flight: Flown) -> float:
        own, (i, j, k) = self.instance, flight.nodes
        stages = [
            stage
            for metres, parcel in ((own.metres[i, j], own.weights[j]), (own.metres[j, k], 0.0))
            for stage in (
                own.climb_time * watts(parcel, vertical_speed=own.takeoff_speed),
                metres / own.drone_speed * watts(parcel, own.drone_speed),
                own.descent_time * watts(parcel, vertical_speed=own.landing_speed),
            )
        ]
        return float(sum(stages))

    def _joules(self, flight: Flown) -> float:
        hovering = max(flight.arrived, flight.met) - flight.launched - flight.flying
        return self._flying(flight) + max(0.0, hovering) * float(watts(0.0))

    def overrun(self, flight: Flown) -> float:
        joules, battery = self._joules(flight), self.instance.battery
        return float((joules - battery) / watts(0.0)) if exceeds(joules, battery) else 0.0

    def may_put_off(self, flight: Flown) -> bool:
        return self._flying(flight) <= self.instance.battery

    def shortfall(self, flight: Flown) -> str:
        needed, held = self._joules(flight), self.instance.battery
        return f"needs {needed:.10g} J, but the battery holds {held:.10g}"

    def share(self, flight: Flown) -> float:
        return self._joules(flight) / self.instance.battery if self.instance.battery else 0.0
