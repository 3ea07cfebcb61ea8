"""A plan may hold a vehicle back on purpose, such as for a time window."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar

from msgspec import UNSET, UnsetType

from truckdrone.models.geometry import Floats
from truckdrone.models.instance import Instance

InstanceT = TypeVar("InstanceT", bound=Instance)


@dataclass(frozen=True)
class Hold:
    """The service at a customer, or the take-off of the flight to it, waits until a time."""

    site: str
    before: Literal["service", "launch"]
    until: float


@dataclass(frozen=True)
class WithHolds:
    """The base of the plans whose checker replays holds."""

    holds: tuple[Hold, ...] | UnsetType = field(default=UNSET, kw_only=True)


class Earliest(NamedTuple):
    """By node, the times before which its service and its flight may not begin."""

    service: dict[int, float]
    launch: dict[int, float]


def hold_faults(instance: Instance, plan: WithHolds, flown: Collection[str] = ()) -> list[str]:
    faults = []
    for hold in plan.holds or ():
        if instance.node_of.get(hold.site) not in instance.customers:
            faults.append(f"a hold names {hold.site!r}, which is no customer")
        elif hold.before == "launch" and hold.site not in flown:
            faults.append(f"a hold delays the flight to {hold.site!r}, but there is none")
        if not math.isfinite(hold.until):
            faults.append(f"the hold for {hold.site!r} needs a finite time")
    return faults


def earliest_times(instance: Instance, plan: WithHolds, ready: Floats | None = None) -> Earliest:
    """By the plan's holds, and by the times from which the customers are `ready`."""
    opening = [] if ready is None else ready.nonzero()[0].tolist()
    found = Earliest({j: float(ready[j]) for j in opening if j and ready is not None}, {})
    for hold in plan.holds or ():
        times, node = getattr(found, hold.before), instance.node_of[hold.site]
        times[node] = max(hold.until, times.get(node, 0.0))
    return found


def with_room_for(instance: InstanceT, plan: Any) -> InstanceT:
    """The instance, with a `waiting_room` that lets a model state the plan's holds."""
    latest = max((hold.until for hold in getattr(plan, "holds", None) or ()), default=0.0)
    return instance.overriding(waiting_room=latest) if latest > instance.waiting_room else instance
