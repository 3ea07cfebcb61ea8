"""The MDRP+O instance: Poikonen (2018), Sections 5.2 and 5.10."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import shapely

from truckdrone.models import mdrp
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, distance, frozen
from truckdrone.models.mdrp_obstacles.shore import Shore
from truckdrone.models.mdrp_obstacles.visit import visits_along
from truckdrone.models.mdrp_obstacles.waters import Waters


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(mdrp.PlainInstance):
    """Here the drain is per unit of time, and a drone that is away drains it as if flying empty."""

    problem: ClassVar[str] = "mdrp-obstacles"
    further_files: ClassVar[tuple[str, ...]] = ("obstacles",)
    drains_by_time: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        gaps = distance(self.nearest_water, self.points) - 4 * self.shore.blur
        if gaps[self.end] > 0:
            raise InputError(
                f"the destination {self.end_id!r} is on land, or on water out of the ship's reach"
            )
        for target in np.flatnonzero(gaps > np.maximum(self.reach, 0) * (1 + 1e-9))[:1]:
            raise InputError(
                f"the target {self.ids[target]!r} is out of reach: the nearest water that the ship "
                f"can get to is {gaps[target]:.6g} away, and the drone can go "
                f"{max(0, self.reach[target]):.6g} and back"
            )

    @property
    def land(self) -> Any:
        return shapely.MultiPolygon() if self.sites.obstacles is None else self.sites.obstacles

    @cached_property
    def shore(self) -> Shore:
        shore = Shore(self.land, self.points)
        if shore.sea is None:
            raise InputError(f"the depot {self.ids[0]!r} is on land")
        return shore

    @cached_property
    def waters(self) -> Waters:
        return Waters(self.shore)

    @cached_property
    def nearest_water(self) -> Floats:
        """Per node, the nearest point that the ship can get to."""
        return frozen(self.shore.afloat(self.points))

    @cached_property
    def reach(self) -> Floats:
        """Per node, how far off the ship may wait for a flight there and back."""
        flying = np.full(self.end + 1, self.endurance) - self.drone_service
        rates = np.array([self.drain(load) + self.drain(0.0) for load in self.weights]) / 2
        spare = self.energy - self.drain(0.0) * self.drone_service
        by_energy = np.divide(spare, rates, out=np.full(len(rates), math.inf), where=rates > 0)
        return frozen(np.minimum(flying, by_energy) * self.drone_speed / 2)

    def impossible_target(self) -> str | None:
        unserved = (self.ids[j] for j in self.customers if self.reach[j] < 0)
        return next((f"serving {site!r} outlasts the drone's battery" for site in unserved), None)

    def from_nearest_water(self, order: Any) -> Floats:
        """The ship's points if it waits at the water nearest to each target in `order`."""
        return self.nearest_water[[0, *np.repeat(order, 2).astype(int), self.end]]

    def listed_order(self) -> list[Any]:
        points = self.from_nearest_water(self.customers)
        legs = self.waters.legs(points[:-1], points[1:])
        return visits_along(self.customers, legs, self.shore.regions(points[1:-1]))

    def without_obstacles(self) -> mdrp.Instance:
        """A relaxation: the MDRP on open water, in which waiting drains nothing."""
        kept: dict[str, Any] = self.parameters | {"energy": self.energy * self.drone_speed}
        return mdrp.Instance(self.sites, **kept)
