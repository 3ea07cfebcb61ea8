"""Replay a plan from the instance's raw parameters, sharing nothing with those who made it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from truckdrone.models.holds import earliest_times, hold_faults
from truckdrone.models.routing.instance import RoutingInstance
from truckdrone.models.routing.plan import Plan, Route
from truckdrone.models.routing.replay import earliest_schedule, fly_along
from truckdrone.models.routing.waypoints import point_faults, with_points, without_names
from truckdrone.models.verdict import (
    CLOCK_ROUNDING,
    Activity,
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    eligibility_faults,
    exceeds,
    unknown_ids,
)
from truckdrone.models.windows import window_faults


@dataclass
class Replay:
    """What the vehicles do."""

    #: The flights and the routes that take too long.
    faults: list[str] = field(default_factory=list)
    #: When each truck is done, and each drone from the depot.
    truck_ends: list[float] = field(default_factory=list)
    drone_ends: list[float] = field(default_factory=list)
    #: For all carried drones, the time from launch to arrival.
    flying: float = 0.0
    log: list[Activity] = field(default_factory=list)


def check(instance: RoutingInstance, plan: Plan) -> Verdict:
    instance = instance.unshadowed()
    if not plan.points:
        return _check_at_nodes(instance, plan)
    if faults := point_faults(instance, plan):
        return Verdict(tuple(faults))
    return without_names(_check_at_nodes(with_points(instance, plan.points), plan), plan.points)


def _check_at_nodes(instance: RoutingInstance, plan: Plan) -> Verdict:
    driven, flown = [site for own in plan.routes for site in dict.fromkeys(own.truck)], plan.flown
    reasons = unknown_ids(instance, driven + flown) or [*plan.faults]
    reasons = reasons or hold_faults(instance, plan, flown)
    if not reasons:
        reasons = [*_shape_faults(instance, plan), *coverage_faults(instance, driven + flown)]
        reasons += eligibility_faults(instance, flown)
    if reasons := reasons or [*_queue_faults(instance, plan), *_load_faults(instance, plan)]:
        return Verdict(tuple(reasons))

    done, general = replay(instance, plan), instance.general
    reasons = closed_arc_faults(instance, done.log) or done.faults
    if reasons := reasons or window_faults(instance, instance.windows, done.log):
        return Verdict(tuple(reasons))
    makespan = max(done.truck_ends + done.drone_ends)
    cost = sum(done.truck_ends) + general.drone_cost * done.flying
    figures = {"makespan": makespan, "variable_cost": cost} if general.cost_weight else {}
    figures |= instance.further_figures(plan, done.log)
    return Verdict((), makespan + general.cost_weight * cost, tuple(done.log), figures)


def _truck_name(instance: RoutingInstance, number: int) -> str:
    return f"truck {number}" if "trucks" in instance.offered_parameters else "the truck"


def _shape_faults(instance: RoutingInstance, plan: Plan) -> Iterator[str]:
    general = instance.general
    if len(plan.routes) > general.trucks:
        yield f"the plan has {len(plan.routes)} trucks for {general.trucks}"
    for number, route in enumerate(plan.routes, 1):
        faults = *_stop_faults(instance, route.truck), *_flight_faults(instance, route)
        yield from (f"{_truck_name(instance, number)} {fault}" for fault in faults)
    if (busy := sum(map(any, plan.trips))) > general.depot_drones:
        yield f"the plan flies {busy} drones from the depot, but there are {general.depot_drones}"
    for trip in (own for own in sum(plan.trips, ()) if len(own) > general.independent_parcels):
        yield f"the trip to {trip[0]!r} has too many customers"


def _stop_faults(instance: RoutingInstance, stops: tuple[str, ...]) -> Iterator[str]:
    depot, last = instance.ids[0], instance.end_id
    if instance.ends_open and stops[:1] != (depot,):
        yield f"must start at the depot {depot!r}"
    elif not instance.ends_open and (len(stops) < 2 or (stops[0], stops[-1]) != (depot, last)):
        yield f"must start at {depot!r} and end at {last!r}"
    elif instance.rule_set.truck_revisits:
        twice = (site for site, following in pairwise(stops) if site == following)
        yield from (f"revisits {site!r} without leaving" for site in twice if len(stops) > 2)
    else:
        visits = Counter(stops[instance.closed :])
        yield from (f"revisits {site!r}" for site, times in visits.items() if times > 1)


def _flight_faults(instance: RoutingInstance, route: Route) -> Iterator[str]:
    general = instance.general
    if sum(map(bool, route.drones)) > general.drones:
        yield f"flies more drones than the {general.drones} that it carries"
    for flights in route.drones:
        places = [0, *(at for f in flights for at in (f.launch, f.land)), len(route.truck) - 1]
        if places != sorted(places):
            yield "has a drone whose flights do not follow each other along the route"
    if not all(1 <= len(flight.visit) <= general.parcels for flight in route.flights):
        yield "has a flight with no customer, or with too many"
    if not instance.rule_set.truck_waits and any(f.launch == f.land for f in route.flights):
        yield "waits for an out-and-back flight, which these rules do not allow"


def _queue_faults(instance: RoutingInstance, plan: Plan) -> list[str]:
    if instance.general.handling != "queue":
        return []
    [route], queues = plan.routes, plan.queues
    if len(queues) != len(route.truck):
        return [f"there are {len(queues)} queues for the truck's {len(route.truck)} stops"]
    needed = [[site] * (0 < place < len(queues) - 1) for place, site in enumerate(route.truck)]
    for flight in route.flights:
        needed[flight.launch] += flight.visit
        needed[flight.land] += flight.visit
    faults = [
        f"the queue at {site!r} must list {', '.join(map(repr, tasks)) or 'nobody'}, once each"
        for site, tasks, queue in zip(route.truck, needed, queues, strict=True)
        if Counter(tasks) != Counter(queue)
    ]
    for first, second in (pair for own in route.drones if not faults for pair in pairwise(own)):
        queue, [back], [out] = queues[first.land], first.visit, second.visit
        if first.land == second.launch and queue.index(out) < queue.index(back):
            return [f"a drone leaves for {out!r} before it is recovered from {back!r}"]
    return faults


def _load_faults(instance: RoutingInstance, plan: Plan) -> Iterator[str]:
    """Weights and distances, which do not depend on the timing."""

    def weight(sites: Iterable[str]) -> float:
        return float(sum(instance.weights[instance.node_of[site]] for site in sites))

    limits, depot = [], instance.ids[0]
    for number, route in enumerate(plan.routes, 1):
        loaded = [*dict.fromkeys(route.truck), *(s for own in route.flights for s in own.visit)]
        limits.append((_truck_name(instance, number), "capacity", weight, loaded))
        for own in route.flights:
            who = f"the flight to {own.visit[0]!r}"
            way = [route.truck[own.launch], *own.visit, route.truck[own.land]]
            limits += [(who, "payload", weight, way[1:-1])]
            limits += [(who, "drone_range", instance.flight_distance, way)]
    for trip in filter(None, sum(plan.trips, ())):
        who = f"the trip to {trip[0]!r}"
        limits += [(who, "independent_payload", weight, [*trip])]
        limits += [(who, "independent_range", instance.flight_distance, [depot, *trip, depot])]
    for who, name, measure, sites in limits:
        most = getattr(instance.general, name)
        if most < math.inf and exceeds(used := measure(sites), most):
            yield f"{who} needs {used:.10g} of {name}, but has {most:.10g}"


def replay(instance: RoutingInstance, plan: Plan) -> Replay:
    """Of a plan whose shape is sound."""
    general, start, done = instance.general, float(instance.windows.ready[0]), Replay()
    earliest = earliest_times(instance, plan, instance.windows.ready)
    idle = [Route(instance.sites_along([0, instance.end]))] * (general.trucks - len(plan.routes))
    for number, route in enumerate((*plan.routes, *idle), 1):
        own, faults = earliest_schedule(instance, route, number, plan.queues, earliest)
        end = own.truck.now
        if exceeds(end - start - CLOCK_ROUNDING * end, general.max_duration):
            faults.append(
                f"truck {number} needs {end - start:.10g}, but max_duration is "
                f"{general.max_duration:.10g}"
            )
        done.faults += faults
        done.truck_ends.append(end)
        done.flying += sum(flight.arrived - flight.launched for flight in own.flights.values())
        done.log += own.log
    for number, trips in enumerate(plan.trips, 1):
        drone = Clock(instance, f"drone {number}", done.log, start)
        for trip in filter(None, trips):
            nodes = [instance.node_of[site] for site in trip]
            drone.wait_until(max(earliest.launch.get(j, 0.0) for j in nodes), 0)
            launched = drone.now
            fly_along(drone, [0, *nodes, 0], instance.independent.pace, earliest)
            aloft = drone.now - launched
            if exceeds(aloft - CLOCK_ROUNDING * drone.now, general.independent_endurance):
                done.faults.append(
                    f"the trip to {trip[0]!r} needs {aloft:.10g} of endurance, "
                    f"but a drone has {general.independent_endurance:.10g}"
                )
        done.drone_ends.append(drone.now)
    return done
