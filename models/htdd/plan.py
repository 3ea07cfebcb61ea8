"""The VRPD's routes, and the trips of each independent drone."""

from dataclasses import dataclass
from typing import Self

from truckdrone.models import vrpd
from truckdrone.models.vrpd.plan import Schedule


@dataclass(frozen=True)
class Plan(vrpd.Plan):
    drones: tuple[tuple[tuple[str, ...], ...], ...] = ()

    @classmethod
    def of(cls, instance: vrpd.Instance, schedule: Schedule) -> Self:
        named = (tuple(tuple(instance.ids[j] for j in t) for t in own) for own in schedule.trips)
        return cls(vrpd.Plan.of(instance, schedule).trucks, tuple(named))
