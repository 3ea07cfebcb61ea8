"""The Horsefly problem: the mothership's, with no limit on a flight and no return to the depot."""

import math
from dataclasses import dataclass
from typing import ClassVar

from truckdrone.models import mdrp
from truckdrone.models.errors import InputError
from truckdrone.models.instance import fixed
from truckdrone.models.mdrp import Plan, check

__all__ = ["Instance", "Plan", "check"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(mdrp.PlainInstance):
    """The drone serves every site. With `truck_speed` 1, `drone_speed` is the speed ratio."""

    problem: ClassVar[str] = "horsefly"
    carrier: ClassVar[str] = "truck"
    open_ended: ClassVar[bool] = True

    endurance: float = fixed(math.inf)
    destination: str | None = fixed(None)
    weight: float = fixed(0.0)
    drone_service_time: float = fixed(0.0)
    energy: float = fixed(math.inf)
    drain_empty: float = fixed(1.0)
    drain_load: float = fixed(1.0)
    drain_power: float = fixed(1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.closed:
            raise InputError(
                f"horsefly ends with the last landing, but {self.end_id!r} has role 'destination'"
            )
        if self.speed_ratio < 1:
            raise InputError(
                f"drone_speed must be at least truck_speed ({self.truck_speed:g}) in horsefly, "
                f"not {self.drone_speed:g}"
            )

    @property
    def speed_ratio(self) -> float:
        return self.drone_speed / self.truck_speed
