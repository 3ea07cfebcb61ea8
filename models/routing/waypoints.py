"""With `launch=anywhere`, a truck also stops at points of the plane, which a plan names."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from truckdrone.models.geometry import Point
from truckdrone.models.routing.instance import RoutingInstance
from truckdrone.models.routing.plan import DronesAboard, Plan, Route
from truckdrone.models.verdict import Verdict

#: Points come from numerical solvers, so the endurance may be overstepped by this share of itself.
TOLERANCE = 1e-6


class Event(NamedTuple):
    """The truck serves a customer, or launches or recovers the drone that does."""

    kind: Literal["serve", "launch", "recover"]
    customer: int


#: What one truck does, in order, and where in the instance's plane.
Course = Sequence[tuple[Event, Point]]


def plan_of(instance: RoutingInstance, courses: Iterable[Course | Route]) -> Plan:
    """A launch takes the first drone that is aboard. A route at nodes stays as it is."""
    names = (f"p{k}" for k in itertools.count(1) if f"p{k}" not in instance.node_of)
    points: dict[str, Point] = {}

    def route(course: Course) -> Route:
        stops, drones = [instance.ids[0]], DronesAboard()
        for (kind, j), point in course:
            stops.append(instance.ids[j] if kind == "serve" else next(names))
            if kind != "serve":
                x, y = instance.sites.from_plane(point).tolist()
                points[stops[-1]] = x, y
            drones.note(kind, instance.ids[j], len(stops) - 1)
        return Route((*stops, instance.end_id), drones.flights)

    routes = tuple(own if isinstance(own, Route) else route(own) for own in courses)
    return Plan(routes, points=points)


def point_faults(instance: RoutingInstance, plan: Plan) -> list[str]:
    if instance.general.launch != "anywhere":
        return ["the plan stops at points of its own, which needs launch=anywhere"]
    points, stops = plan.points, {site for route in plan.routes for site in route.truck}
    faults = [f"the point {name!r} is named like a site" for name in points.keys() & instance.ids]
    faults += [f"no truck stops at the point {name!r}" for name in points.keys() - stops]
    finite = (name for name, xy in points.items() if all(map(math.isfinite, xy)))
    return sorted(faults + [f"the point {name!r} is not finite" for name in points.keys() - finite])


def with_points(instance: RoutingInstance, points: Mapping[str, Point]) -> RoutingInstance:
    """The instance in which each point is a customer of the truck, with no parcel or service."""
    sites, none = instance.sites, np.zeros(len(points))
    assert sites.xy is not None and sites.drone is not None
    columns = {}
    for name, by_node in (
        ("weight", instance.weights),
        ("truck_service_time", instance.truck_service),
        ("drone_service_time", instance.drone_service),
    ):
        columns[name] = np.zeros(len(sites.ids) + len(points))
        columns[name][instance.rows] = by_node
    extended = replace(
        sites,
        ids=(*sites.ids, *points),
        xy=np.vstack([sites.xy, sites.to_plane([*points.values()])]),
        drone=np.append(sites.drone, none.astype(bool)),
        columns=columns,
    )
    lenient: dict[str, Any] = {"endurance": instance.general.endurance * (1 + TOLERANCE)}
    return replace(instance, sites=extended, **lenient)


def without_names(verdict: Verdict, points: Mapping[str, Point]) -> Verdict:
    """A timeline names only the instance's own sites."""
    timeline = (
        replace(own, site=own.site * (own.site not in points), origin="")
        for own in verdict.timeline
    )
    return replace(verdict, timeline=tuple(timeline))
