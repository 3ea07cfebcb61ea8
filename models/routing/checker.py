"""Replay a plan from the instance's raw parameters, sharing nothing with those who made it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from truckdrone.models.holds import Earliest, earliest_times, hold_faults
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
from truckdrone.models.windows import day_start, window_faults


@dataclass
class Replay:
    """What the vehicles do."""

    #: The flights and the routes that take too long, and the windows that are missed.
    faults: list[str] = field(default_factory=list)
    late: list[str] = field(default_factory=list)
    #: When each truck is done, and each drone from the depot.
    truck_ends: list[float] = field(default_factory=list)
    drone_ends: list[float] = field(default_factory=list)
    #: For all carried drones, the time from launch to arrival.
    flying: float = 0.0
    #: Of the trucks that serve anyone: their number, and the sum of their times from the start.
    trucks_used: int = 0
    time_out: float = 0.0
    #: The sums of the entries of the instance's `truck` and `drone` along all ways.
    driven: float = 0.0
    flown: float = 0.0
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
    served, prizes = driven + flown, _prizes(instance)
    left_out = prizes.keys() - served
    if not reasons:
        reasons = [*_shape_faults(instance, plan), *coverage_faults(instance, [*served, *left_out])]
        reasons += eligibility_faults(instance, flown)
    if reasons := reasons or [*_queue_faults(instance, plan), *_load_faults(instance, plan)]:
        return Verdict(tuple(reasons))

    done, general = replay(instance, plan), instance.general
    if reasons := closed_arc_faults(instance, done.log) or done.faults or done.late:
        return Verdict(tuple(reasons))
    value, figures = _valued(instance, done)
    if general.optional_customers:
        figures["lost_prizes"] = lost = math.fsum(prizes[site] for site in left_out)
        figures["collected_prizes"] = math.fsum(prizes[own] for own in prizes.keys() - left_out)
        value += lost
    if instance.objective_name == "makespan":
        figures = {}
    return Verdict((), value, tuple(done.log), figures | instance.further_figures(plan, done.log))


def _prizes(instance: RoutingInstance) -> dict[str, float]:
    """Of the customers who may be left out."""
    prizes = instance.node_prizes
    return {instance.ids[j]: float(prizes[j]) for j in (prizes < math.inf).nonzero()[0]}


def _valued(instance: RoutingInstance, done: Replay) -> tuple[float, dict[str, float]]:
    """The objective without the lost prizes, and its parts."""
    general, makespan = instance.general, max(done.truck_ends + done.drone_ends)
    figures = {"makespan": makespan}
    if general.objective == "cost":
        driving, flying = instance.distance_per_time
        driven, flown = driving * done.driven, flying * done.flown
        figures |= {"truck_distance": driven, "drone_distance": flown}
        cost = general.truck_price * driven + general.drone_price * flown
        cost += general.truck_fee * done.trucks_used + general.wage * done.time_out
        return cost, figures | {"trucks_used": done.trucks_used}
    if general.cost_weight:
        figures["variable_cost"] = sum(done.truck_ends) + general.drone_cost * done.flying
    return makespan + general.cost_weight * figures.get("variable_cost", 0.0), figures


def home_of(instance: RoutingInstance, route: Route) -> RoutingInstance:
    """The instance as it is seen from the depot where the route starts."""
    homes = instance.by_depot
    return next((own for own in homes if route.truck[:1] == own.ids[:1]), homes[0])


def drone_homes(instance: RoutingInstance, plan: Plan) -> list[RoutingInstance]:
    """For each entry of the plan's `trips`."""
    homes, each = instance.by_depot, instance.general.depot_drones or 1
    return [homes[min(at // each, len(homes) - 1)] for at in range(len(plan.trips))]


def _truck_name(instance: RoutingInstance, number: int) -> str:
    return f"truck {number}" if "trucks" in instance.offered_parameters else "the truck"


def _shape_faults(instance: RoutingInstance, plan: Plan) -> Iterator[str]:
    general, homes = instance.general, [home_of(instance, route) for route in plan.routes]
    for home, listed in Counter(homes).items():
        if listed > home.general.trucks:
            where = f" at {home.ids[0]!r}" * bool(instance.further_depots)
            yield f"the plan has {listed} trucks for {home.general.trucks}{where}"
    for number, (route, home) in enumerate(zip(plan.routes, homes, strict=True), 1):
        faults = [*_stop_faults(home, route.truck), *_flight_faults(home, route)]
        others = (site for site in route.truck if site not in home.node_of)
        faults += [f"stops at the depot {site!r}, which is not its own" for site in others]
        yield from (f"{_truck_name(instance, number)} {fault}" for fault in faults)
    flying = zip(drone_homes(instance, plan), plan.trips, strict=True)
    for busy in Counter(home for home, trips in flying if any(trips)).values():
        if busy > (most := general.depot_drones):
            yield f"the plan flies {busy} drones from the depot, but there are {most}"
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
    depots = {0} if instance.ends_open else {0, len(route.truck) - 1}
    if not instance.rule_set.depot_to_depot and any(
        {f.launch, f.land} <= depots for f in route.flights
    ):
        yield "has a flight from depot to depot, which these rules do not allow"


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

    limits = []
    for number, route in enumerate(plan.routes, 1):
        loaded = [*dict.fromkeys(route.truck), *(s for own in route.flights for s in own.visit)]
        limits.append((_truck_name(instance, number), "capacity", weight, loaded))
        for own in route.flights:
            who = f"the flight to {own.visit[0]!r}"
            way = [route.truck[own.launch], *own.visit, route.truck[own.land]]
            limits += [(who, "payload", weight, way[1:-1])]
            limits += [(who, "drone_range", instance.flight_distance, way)]
    for home, trips in zip(drone_homes(instance, plan), plan.trips, strict=True):
        for trip in filter(None, trips):
            who, depot = f"the trip to {trip[0]!r}", home.ids[0]
            limits += [(who, "independent_payload", weight, [*trip])]
            limits += [(who, "independent_range", instance.flight_distance, [depot, *trip, depot])]
    for who, name, measure, sites in limits:
        most = getattr(instance.general, name)
        if most < math.inf and exceeds(used := measure(sites), most):
            stated = name if name in instance.offered_parameters else name.rpartition("_")[2]
            yield f"{who} needs {used:.10g} of {stated}, but has {most:.10g}"


def replay(instance: RoutingInstance, plan: Plan) -> Replay:
    """Of a plan whose shape is sound."""
    done, start = Replay(), day_start(instance)
    earliest = {own: earliest_times(own, plan, own.windows.ready) for own in instance.by_depot}
    logs: dict[RoutingInstance, list[Activity]] = {own: [] for own in earliest}
    idle = 0 if instance.idle_trucks_stay else instance.general.trucks - len(plan.routes)
    routes = (*plan.routes, *[Route(instance.sites_along([0, instance.end]))] * idle)
    done.truck_ends = [start] * max(1, len(routes))
    for number, route in enumerate(routes, 1):
        home, first = home_of(instance, route), len(done.log)
        used = bool(route.flights or {*route.truck} - {home.ids[0], home.end_id})
        if used or not instance.idle_trucks_stay:
            done.truck_ends[number - 1] = _drive(home, route, number, plan, earliest[home], done)
            done.trucks_used += used
        logs[home] += done.log[first:]
    for number, home in enumerate(drone_homes(instance, plan), 1):
        first, trips = len(done.log), [*filter(None, plan.trips[number - 1])]
        done.drone_ends.append(_fly(home, trips, number, earliest[home], done) if trips else start)
        logs[home] += done.log[first:]
    for home, log in logs.items():
        done.late += window_faults(home, home.stated_windows, log)
    return done


def _overtime(who: str, start: float, end: float, name: str, limit: float) -> list[str]:
    late = exceeds(end - start - CLOCK_ROUNDING * end, limit)
    return [f"{who} needs {end - start:.10g}, but {name} is {limit:.10g}"] * late


def _drive(
    home: RoutingInstance, route: Route, number: int, plan: Plan, earliest: Earliest, done: Replay
) -> float:
    """Add a truck and its drones to `done`. Returns when they are done."""
    own, faults = earliest_schedule(home, route, number, plan.queues, earliest)
    start, end, limit = float(home.windows.ready[0]), own.truck.now, home.general.max_duration
    done.faults += faults + _overtime(f"truck {number}", start, end, "max_duration", limit)
    done.flying += sum(flight.arrived - flight.launched for flight in own.flights.values())
    done.time_out += end - start
    done.log += own.log
    if home.general.objective == "cost":
        done.driven += sum(home.truck[i, j] for i, j in pairwise(own.path) if i != j)
        done.flown += sum(home.drone[h] for f in own.flights.values() for h in pairwise(f.nodes))
    return end


def _fly(
    home: RoutingInstance, trips: list[tuple[str, ...]], number: int, held: Earliest, done: Replay
) -> float:
    """Add a drone from the depot to `done`. Returns when it is done."""
    general, pace, start = home.general, home.independent.pace, float(home.windows.ready[0])
    drone, endurance = (
        Clock(home, f"drone {number}", done.log, start),
        general.independent_endurance,
    )
    for trip in trips:
        nodes = [0, *(home.node_of[site] for site in trip), 0]
        drone.wait_until(max(held.launch.get(j, 0.0) for j in nodes), 0)
        trial = Clock(home, "", [], drone.now)
        aloft = fly_along(trial, nodes, pace, held)
        if exceeds(aloft, endurance):
            done.faults.append(
                f"the trip to {trip[0]!r} needs {aloft:.10g} of endurance, "
                f"but a drone has {endurance:.10g}"
            )
        elif trial.now - drone.now > max(aloft, endurance):  # it would wait too long for a window
            drone.wait_until(trial.now - max(aloft, endurance), 0)
        fly_along(drone, nodes, pace, held)
        done.flown += sum(home.drone[hop] for hop in pairwise(nodes))
    limit = general.independent_duration
    done.faults += _overtime(drone.vehicle, start, drone.now, "depot_drone_duration", limit)
    return drone.now
