"""The VRPD instance: Poikonen (2018), Sections 2.1 and 2.2."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import msgspec

from truckdrone.models.columns import header_of
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import Amount, Limit, Positive, PositiveCount
from truckdrone.models.routing.depots import MOST_TRUCKS, is_fleet_size, trucks_by_depot
from truckdrone.models.routing.general import Drones, DroneType
from truckdrone.models.routing.instance import WithCarriedDrones, with_fleet_attributes

__all__ = ["DroneType", "Instance"]

_FLEET_SIZES = f"a whole number from 1 to {MOST_TRUCKS}, or inf"
FleetSize = Annotated[float, msgspec.Meta(ge=1, description=_FLEET_SIZES)]


@with_fleet_attributes
@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(WithCarriedDrones):
    """Each truck carries `drones` drones, and `depot_drones` more fly from each depot."""

    problem: ClassVar[str] = "vrpd"
    plan_shape: ClassVar = "fleet"
    has_further_depots: ClassVar[bool] = True
    seldom_set: ClassVar[tuple[str, ...]] = (
        *WithCarriedDrones.seldom_set,
        *("capacity", "payload", "weight", "launch"),
    )

    trucks: FleetSize = 1
    drones: Drones = 1
    launch: Literal["nodes", "anywhere"] = "nodes"
    capacity: Limit = math.inf
    payload: Limit = math.inf
    weight: Amount = 0.0
    max_duration: Limit = math.inf
    cost_weight: Amount = 0.0
    drone_cost: Amount = 0.1
    depot_drones: Drones = 0
    #: None: as for the carried drones, and for the duration as for the trucks.
    depot_drone_speed: Positive | None = None
    depot_drone_endurance: Limit | None = None
    depot_drone_payload: Limit | None = None
    depot_drone_parcels: PositiveCount | None = None
    depot_drone_duration: Limit | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if math.isfinite(self.trucks):
            object.__setattr__(self, "trucks", int(self.trucks))
        general = self.general
        self._refuse_with(
            "cost_weight" * bool(self.cost_weight),
            {
                "objective=cost": general.objective == "cost",
                "parcels": general.parcels > 1,
                "depot_drones": general.depot_drones,
                "several depots": self.further_depots,
            },
        )
        if general.independent_speed and self.sites.drone_times is not None:
            raise InputError("depot_drone_speed cannot be set: the file gives the drone's times")
        if self.rules == "ha":
            raise InputError("rules=ha is for one truck with one drone; use fstsp or tspd")
        if self.launch == "anywhere":
            self._require_free_movement()

    def _implied(self) -> dict[str, Any]:
        if not is_fleet_size(self.trucks):
            raise InputError(f"trucks must be {_FLEET_SIZES}, not {self.trucks:g}")
        implied: dict[str, Any] = {"trucks": sum(trucks_by_depot(self, self.trucks))}
        for name, otherwise in {
            "speed": None,
            "endurance": self.endurance,
            "payload": self.payload,
            "parcels": self._offered("parcels") or 1,
            "duration": self.max_duration,
        }.items():
            given = self._offered(f"depot_drone_{name}")
            implied[f"independent_{name}"] = otherwise if given is None else given
        return implied

    def overridden(self) -> dict[str, str]:
        listed = self.further_depots and header_of(self.sites, "trucks")
        own = {"trucks": "the column trucks gives each depot's"} if listed else {}
        return super().overridden() | own

    @staticmethod
    def _refuse_with(setting: str, others: dict[str, Any]) -> None:
        for name in filter(others.get, others if setting else ()):
            raise InputError(f"{setting} cannot be combined with {name}")

    def _require_free_movement(self) -> None:
        sites = self.sites
        tables = sites.distances, sites.truck_times, sites.drone_times, sites.roads
        if not sites.planar or sites.in_tenths or any(table is not None for table in tables):
            raise InputError(
                "launch=anywhere needs straight lines between coordinates, but this instance has "
                "its own distances, times or roads"
            )
        others = {
            "truck_metric=manhattan": self.truck_metric != "euclidean",
            "truck_waits=no": not self.rule_set.truck_waits,
            "time_windows": self.time_windows,
            "open_route": self.open_route,
            "max_duration": math.isfinite(self.max_duration),
            "cost_weight": self.cost_weight > 0,
            "objective=cost": self.general.objective == "cost",
            "optional_customers": self.general.optional_customers,
            "parcels": self.general.parcels > 1,
            "depot_drones": self.general.depot_drones,
            "several depots": self.further_depots,
        }
        self._refuse_with("launch=anywhere", others)

    @property
    def notes(self) -> list[str]:
        limit = min(self.capacity, self.payload, self.general.independent_payload)
        idle = math.isinf(limit) and not self.variant and "weight" in self.sites.columns
        notes = super().notes + ["the weights play no part without a capacity or payload"] * idle
        if self.further_depots and "trucks" not in self.overridden():
            notes.append(f"there is no column trucks, so each depot has {self.trucks}")
        return notes
