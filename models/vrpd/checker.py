"""Replay a fleet's plan from the instance's raw parameters.

Each drone keeps its own schedule. It is launched as soon as it can be, unless it would then have
to hover for too long; the truck leaves a stop once its drones are done there.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from truckdrone.models.holds import Earliest, earliest_times, hold_faults
from truckdrone.models.verdict import (
    Activity,
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    eligibility_faults,
    exceeds,
    unknown_ids,
)
from truckdrone.models.vrpd.instance import Instance
from truckdrone.models.vrpd.plan import Flight, Plan, Route
from truckdrone.models.vrpd.waypoints import point_faults, with_points, without_names
from truckdrone.models.windows import window_faults


@dataclass
class Replay:
    """What the trucks and their drones do."""

    faults: list[str] = field(default_factory=list)
    served: list[str] = field(default_factory=list)
    #: Per truck, when it is done; and for all carried drones, the time from launch to arrival.
    ends: list[float] = field(default_factory=list)
    flying: float = 0.0
    log: list[Activity] = field(default_factory=list)


def check(instance: Instance, plan: Plan) -> Verdict:
    if not (points := plan.points):
        return _check_at_nodes(instance, plan)
    if faults := point_faults(instance, plan, points):
        return Verdict(tuple(faults))
    return without_names(_check_at_nodes(with_points(instance, points), plan), points)


def _check_at_nodes(instance: Instance, plan: Plan) -> Verdict:
    done = replay(instance, plan)
    reasons = done.faults or coverage_faults(instance, done.served) + load_faults(
        instance, plan.trucks
    )
    if (
        reasons := reasons
        or _duration_faults(instance, done)
        or window_faults(instance, instance.windows, done.log)
    ):
        return Verdict(tuple(reasons))
    makespan, cost = max(done.ends), sum(done.ends) + instance.drone_cost * done.flying
    figures = {"makespan": makespan, "variable_cost": cost} if instance.cost_weight else {}
    return Verdict((), makespan + instance.cost_weight * cost, tuple(done.log), figures)


def flown_from(route: Route) -> list[str]:
    return [site for flights in route.drones for flight in flights for site in flight.visit]


def load_faults(instance: Instance, routes: Iterable[Route]) -> list[str]:
    loads: list[tuple[str, str, Iterable[str]]] = []
    for number, route in enumerate(routes, 1):
        loads.append((f"truck {number}", "capacity", {*route.truck, *flown_from(route)}))
        visits = (flight.visit for flights in route.drones for flight in flights)
        loads += [(f"the flight to {visit[0]!r}", "payload", visit) for visit in visits]
    return [
        f"{who} needs {weight:.10g} of {name}, but has {getattr(instance, name):.10g}"
        for who, name, sites in loads
        if exceeds(
            weight := sum(instance.weights[instance.node_of[s]] for s in sites),
            getattr(instance, name),
        )
    ]


def _duration_faults(instance: Instance, done: Replay) -> list[str]:
    return [
        f"truck {number} needs {duration:.10g}, but max_duration is {instance.max_duration:.10g}"
        for number, end in enumerate(done.ends, 1)
        if exceeds(
            (duration := end - instance.windows.ready[0]) - 1e-14 * end, instance.max_duration
        )
    ]


def replay(instance: Instance, plan: Plan) -> Replay:
    used = [site for route in plan.trucks for site in (*route.truck, *flown_from(route))]
    flown = [site for route in plan.trucks for site in flown_from(route)]
    done = Replay(unknown_ids(instance, used) + hold_faults(instance, plan, flown))
    if len(plan.trucks) > instance.trucks:
        done.faults.append(f"the plan has {len(plan.trucks)} trucks for {instance.trucks}")
    idle = [Route(instance.sites_along([0, instance.end]))] * (instance.trucks - len(plan.trucks))
    if done.faults:
        return done
    earliest = earliest_times(instance, plan, instance.windows.ready)
    for number, route in enumerate((*plan.trucks, *idle), 1):
        faults = shape_faults(instance, route) or _run(instance, route, number, earliest, done)
        done.faults += [f"truck {number}: {fault}" for fault in faults]
        done.served += [*set(route.truck), *flown_from(route)]
    done.faults = closed_arc_faults(instance, done.log) or done.faults
    return done


def shape_faults(instance: Instance, route: Route) -> list[str]:
    rules, stops, origin = instance.rule_set, route.truck, instance.ids[0]
    if instance.ends_open and stops[:1] != (origin,):
        return [f"it must start at {origin!r}"]
    if not instance.ends_open and (
        len(stops) < 2 or (stops[0], stops[-1]) != (origin, instance.end_id)
    ):
        return [f"it must start at {origin!r} and end at {instance.end_id!r}"]
    faults = eligibility_faults(instance, flown_from(route))
    again = [site for site, times in Counter(stops[instance.closed :]).items() if times > 1]
    if rules.truck_revisits:
        again = [
            site for site, following in pairwise(stops) if site == following and len(stops) > 2
        ]
    faults += [f"it revisits {site!r}" for site in again]
    if sum(map(bool, route.drones)) > instance.carried.count:
        faults.append(f"it flies more drones than the {instance.carried.count} that it carries")
    for number, flights in enumerate(route.drones, 1):
        places = [0, *(at for f in flights for at in (f.launch, f.land)), len(stops) - 1]
        if places != sorted(places):
            faults.append(f"the flights of drone {number} must follow each other along the route")
        if not all(1 <= len(flight.visit) <= instance.carried.parcels for flight in flights):
            faults.append(f"drone {number} has a flight with no customer, or with too many")
        if not rules.truck_waits and any(flight.launch == flight.land for flight in flights):
            faults.append("these rules do not let it wait for an out-and-back flight")
    return faults


def _run(
    instance: Instance, route: Route, number: int, earliest: Earliest, done: Replay
) -> list[str]:
    """Find the earliest schedule in which no drone is aloft for too long."""
    rules, flights = instance.rule_set, [flight for own in route.drones for flight in own]
    drained = instance.recovery_time if rules.recovery_drains else 0.0
    held_until = {
        flight: max(earliest.launch.get(instance.node_of[site], 0.0) for site in flight.visit)
        for flight in flights
    }
    # Holding one launch back may hold up another; a longer chain than this never ends.
    for _ in range(len(flights) + 1):
        log: list[Activity] = []
        end, times = _schedule(instance, route, number, held_until, earliest.service, log)
        faults, hopeless = [], False
        for flight, (launched, arrived, met) in times.items():
            aloft = max(arrived, met if rules.drone_hovers else 0.0) - launched + drained
            if exceeds(aloft - 1e-14 * met, instance.endurance):
                faults.append(
                    f"the flight to {flight.visit[0]!r} needs {aloft:.10g} of endurance, "
                    f"but a drone has {instance.endurance:.10g}"
                )
                held_until[flight] = launched + aloft - instance.endurance
                hopeless |= arrived >= met and not instance.time_windows
        if hopeless or not faults:
            break
    done.ends.append(end)
    done.flying += sum(arrived - launched for launched, arrived, _ in times.values())
    done.log += log
    return faults


def _schedule(
    instance: Instance,
    route: Route,
    number: int,
    held_until: dict[Flight, float],
    service_from: dict[int, float],
    log: list[Activity],
) -> tuple[float, dict[Flight, tuple[float, float, float]]]:
    """When the truck is done; per flight its launch, the drone's arrival and the truck's."""
    path = [instance.node_of[site] for site in route.truck]
    truck = Clock(instance, f"truck {number}", log)
    truck.wait_until(float(instance.windows.ready[0]), 0)
    drones = [Clock(instance, f"drone {number}.{d}", log) for d in range(1, len(route.drones) + 1)]
    upcoming = [list(reversed(flights)) for flights in route.drones]
    launches: dict[Flight, float] = {}
    times = {}

    def launch(drone: Clock, flight: Flight, node: int) -> None:
        free = node == 0 and instance.rule_set.free_depot_launch
        duration = 0.0 if free else instance.launch_time
        drone.now = max(drone.now, held_until.get(flight, 0.0) - duration)
        drone.spend("launch", duration, node)
        launches[flight] = drone.now
        for i, j in pairwise(
            [node, *map(instance.node_of.__getitem__, flight.visit), path[flight.land]]
        ):
            drone.spend("fly", instance.drone[i, j], i, j)
            if instance.ids[j] in flight.visit:
                drone.serve(float(instance.drone_service[j]), j, service_from)

    for place, node in enumerate(path):
        if place and node != path[place - 1]:
            truck.spend("drive", instance.truck[path[place - 1], node], path[place - 1], node)
            truck.serve(float(instance.truck_service[node]), node, service_from)
        leaves = truck.now
        for drone, flights in zip(drones, upcoming, strict=True):
            while flights and place in (flights[-1].launch, flights[-1].land):
                flight = flights[-1]
                if flight.launch == place:
                    drone.now = max(drone.now, truck.now)
                    launch(drone, flight, node)
                    leaves = max(leaves, launches[flight])
                if flight.land > place:
                    break
                times[flights.pop()] = launches[flight], drone.now, truck.now
                drone.wait_until(truck.now, node)
                drone.spend("recover", instance.recovery_time, node)
                leaves = max(leaves, drone.now)
        truck.wait_until(leaves, node)
    return truck.now, times
