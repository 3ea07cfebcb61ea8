"""The parallel drone scheduling TSP: instance, plan and checker."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import msgspec
import numpy as np

from truckdrone.models.geometry import Floats, frozen
from truckdrone.models.holds import WithHolds, earliest_times, hold_faults
from truckdrone.models.instance import DroneInstance, Flight
from truckdrone.models.parameters import Limit
from truckdrone.models.verdict import (
    Activity,
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    drive,
    eligibility_faults,
    exceeds,
    round_trip_faults,
    unknown_ids,
)

Fleet = Annotated[int, msgspec.Meta(ge=0, le=10_000, description="a whole number from 0 to 10000")]


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance(DroneInstance):
    """A truck makes one tour, while drones make round trips from the depot."""

    problem: ClassVar[str] = "pdstsp"
    closes_at_start: ClassVar[bool] = True
    has_independent_drones: ClassVar[bool] = True

    drones: Fleet = 1
    endurance: Limit = math.inf
    open_route: bool = False

    @cached_property
    def round_trips(self) -> Floats:
        """Per node, a drone's time there and back."""
        nodes = np.arange(self.end + 1)
        return frozen(self.drone[0, nodes] + self.drone[nodes, self.end])

    @cached_property
    def in_range(self) -> tuple[int, ...]:
        """The customers that a drone can serve (C''), the longest trip first."""
        able = self.drone_may_serve & (self.round_trips <= self.endurance * (1 + 1e-12))
        able &= self.round_trips < self.drone.prohibitive
        nodes = np.flatnonzero(able & (self.drones > 0))
        return tuple(nodes[np.argsort(-self.round_trips[nodes], kind="stable")].tolist())

    def _offering(self, flights: list[Flight]) -> dict[str, Any]:
        offered = {j for _, j, _ in flights}
        return {"in_range": tuple(j for j in self.in_range if j in offered)}

    def horizon(self, longest_leg: float) -> float:
        return 2 * super().horizon(longest_leg)  # a drone flies there and back

    @property
    def useful_drones(self) -> int:
        """If they are alike, no plan needs more than one for each customer in range."""
        return self.drones if self.model_is_extended else min(self.drones, len(self.in_range))


@dataclass(frozen=True)
class Plan(WithHolds):
    truck: tuple[str, ...]
    drones: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, instance: Instance, tour: Sequence[int], trips: Iterable[Sequence[int]]) -> Self:
        drones = [tuple(instance.ids[j] for j in own) for own in trips]
        idle = [()] * (instance.drones - len(drones))
        return cls(instance.sites_along(tour), (*drones, *idle))


def check(instance: Instance, plan: Plan) -> Verdict:
    flown = [site for trips in plan.drones for site in trips]
    if strangers := unknown_ids(instance, [*plan.truck, *flown]) or hold_faults(
        instance, plan, flown
    ):
        return Verdict(tuple(strangers))
    reasons = round_trip_faults(instance, plan.truck)
    reasons += coverage_faults(instance, [*plan.truck, *flown])
    reasons += eligibility_faults(instance, flown)
    busy = [trips for trips in plan.drones if trips]
    if len(busy) > instance.drones:
        reasons.append(f"the plan flies {len(busy)} drones, but there are {instance.drones}")

    log: list[Activity] = []
    earliest = earliest_times(instance, plan)
    makespan = drive(instance, plan.truck, log, earliest.service)
    for number, trips in enumerate(plan.drones, 1):
        drone = Clock(instance, f"drone {number}", log)
        for site in trips:
            node = instance.node_of[site]
            out, back = instance.drone[0, node], instance.drone[node, 0]
            drone.wait_until(earliest.launch.get(node, 0.0), 0)
            drone.spend("fly", out, 0, node)
            aloft = out + drone.serve(0.0, node, earliest.service) + back
            drone.spend("fly", back, node, 0)
            if exceeds(aloft, instance.endurance):
                reasons.append(
                    f"the trip to {site!r} needs {aloft:.10g} of endurance, "
                    f"but a drone has {instance.endurance:.10g}"
                )
        makespan = max(makespan, drone.now)
    reasons = closed_arc_faults(instance, log) or reasons
    return Verdict(tuple(reasons)) if reasons else Verdict((), makespan, tuple(log))
