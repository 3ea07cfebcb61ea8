"""Each problem's plan as a result stores it: read into the one `Plan`, and written from it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import msgspec
from msgspec import UNSET, UnsetType

from truckdrone.models.display import as_in_json
from truckdrone.models.geometry import Point
from truckdrone.models.holds import WithHolds
from truckdrone.models.instance import Instance
from truckdrone.models.operations import Operation
from truckdrone.models.routing.instance import RoutingInstance
from truckdrone.models.routing.plan import Flight, Plan, Route

Ids = tuple[str, ...]


@dataclass(frozen=True)
class _Tour(WithHolds):
    tour: Ids

    def plan(self, instance: Instance) -> Plan:
        return Plan((Route(self.tour),))

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        return cls(plan.routes[0].truck)


@dataclass(frozen=True)
class _Parallel(WithHolds):
    truck: Ids
    drones: tuple[Ids, ...]

    def plan(self, instance: Instance) -> Plan:
        return Plan((Route(self.truck),), tuple(tuple(zip(own)) for own in self.drones))

    @classmethod
    def of(cls, instance: RoutingInstance, plan: Plan) -> Self:
        idle = ((),) * (instance.general.depot_drones - len(plan.trips))
        return cls(plan.routes[0].truck, (*(sum(own, ()) for own in plan.trips), *idle))


@dataclass(frozen=True)
class _Operations(WithHolds):
    operations: tuple[Operation, ...]

    def plan(self, instance: Instance) -> Plan:
        faults, at = [], instance.ids[0]
        for number, (driven, flights) in enumerate((o.truck, o.flights) for o in self.operations):
            name = f"operation {number + 1}"
            if len(driven) < 2:
                faults.append(f"{name} must name the truck's start and end")
            elif driven[0] != at:
                faults.append(f"{name} starts at {driven[0]!r}, but the truck is at {at!r}")
            if len(flights) > 1:
                faults.append(f"{name} has several flights, but there is one drone")
            at = driven[-1] if driven else at
        operations = ((own.truck, sum(own.flights, ())) for own in self.operations)
        return Plan((Route.of_operations(instance, operations),), faults=tuple(faults))

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        [route] = plan.routes
        spans = ((route.truck[at.start : at.stop], flown) for at, flown in route.operations())
        return cls(
            tuple(
                Operation(stops if len(stops) > 1 else stops * 2, (flown,) if flown else ())
                for stops, flown in spans
            )
        )


@dataclass(frozen=True)
class _Fleet(WithHolds):
    trucks: tuple[Route, ...]
    drones: tuple[tuple[Ids, ...], ...] | UnsetType = field(default=UNSET, kw_only=True)
    points: dict[str, Point] | UnsetType = field(default=UNSET, kw_only=True)

    def plan(self, instance: Instance) -> Plan:
        return Plan(self.trucks, self.drones or (), points=self.points or {})

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        return cls(plan.routes, drones=plan.trips or UNSET, points=dict(plan.points) or UNSET)


@dataclass(frozen=True)
class _Hybrid(WithHolds):
    trucks: tuple[Route, ...]
    drones: tuple[tuple[Ids, ...], ...] = ()

    def plan(self, instance: Instance) -> Plan:
        return Plan(self.trucks, self.drones)

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        return cls(plan.routes, plan.trips)


@dataclass(frozen=True)
class _Queues(WithHolds):
    truck: Ids
    drones: tuple[tuple[Flight, ...], ...]
    queues: tuple[Ids, ...]

    def plan(self, instance: Instance) -> Plan:
        return Plan((Route(self.truck, self.drones),), queues=self.queues)

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Self:
        return cls(plan.routes[0].truck, plan.routes[0].drones, plan.queues)


_SHAPES: dict[str, Any] = {
    "tour": _Tour,
    "parallel": _Parallel,
    "operations": _Operations,
    "fleet": _Fleet,
    "hybrid": _Hybrid,
    "queues": _Queues,
}


def plan_from(instance: Any, document: Any) -> Plan:
    """Raises msgspec.ValidationError."""
    stored = msgspec.convert(document, _SHAPES[instance.plan_shape])
    plan: Plan = stored.plan(instance)
    return replace(plan, holds=stored.holds)


def document_of(instance: Any, plan: Any) -> Any:
    """Any problem's plan, in the dicts and lists that a result's JSON reads back as."""
    if isinstance(plan, Plan):
        plan = replace(_SHAPES[instance.plan_shape].of(instance, plan), holds=plan.holds)
    return as_in_json(plan)
