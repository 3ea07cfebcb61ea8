"""The HTDD instance: Wang et al. (2019), Section III."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from truckdrone.models import vrpd
from truckdrone.models.errors import InputError
from truckdrone.models.fstsp.rules import RulesName
from truckdrone.models.instance import fixed
from truckdrone.models.parameters import Amount, Limit, Positive
from truckdrone.models.vrpd.instance import MARGIN, Drones, DroneType


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(vrpd.Instance):
    """Every truck carries one drone; `drones` counts the independent ones. Ranges are distances."""

    problem: ClassVar[str] = "htdd"
    has_independent_drones: ClassVar[bool] = True
    seldom_set: ClassVar[tuple[str, ...]] = ()

    drones: Drones = 1
    payload: Limit = 3.0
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

    launch: Literal["nodes", "anywhere"] = fixed("nodes")
    endurance: float = fixed(math.inf)
    launch_time: float = fixed(0.0)
    recovery_time: float = fixed(0.0)
    truck_service_time: float = fixed(0.0)
    drone_service_time: float = fixed(0.0)
    destination: str | None = fixed(None)
    open_route: bool = fixed(False)
    time_windows: bool = fixed(False)
    max_duration: float = fixed(math.inf)
    rules: RulesName = fixed("poikonen")
    truck_waits: bool | None = fixed(None)
    truck_revisits: bool | None = fixed(None)
    drone_hovers: bool | None = fixed(False)
    recovery_drains: bool | None = fixed(None)
    free_depot_launch: bool | None = fixed(None)
    cost_weight: float = fixed(0.0)
    drone_cost: float = fixed(0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.closed:
            raise InputError(f"htdd ends at the depot, but {self.end_id!r} has role 'destination'")
        if self.power_loss >= self.motor_power:
            raise InputError(f"power_loss must be below motor_power ({self.motor_power:g})")

    def overridden(self) -> dict[str, str]:
        """The drone's speed still turns the ranges into times."""
        return {name: why for name, why in super().overridden().items() if name != "drone_speed"}

    @property
    def carried(self) -> DroneType:
        flight = self.drone_range / self.drone_speed * MARGIN
        return DroneType(1, 1.0, flight, self.payload * MARGIN, self.end)

    @property
    def independent(self) -> DroneType:
        speed = self.independent_speed or self.drone_speed
        flight, payload = self.independent_range / speed, self.independent_payload
        return DroneType(
            self.drones, self.drone_speed / speed, flight * MARGIN, payload * MARGIN, self.end
        )
