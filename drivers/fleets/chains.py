"""A chain of ruin-and-recreate: its data, its first routes, and the schedule that it ends with."""

import math
from collections.abc import Iterator

import numpy as np

from truckdrone.drivers.core.jit import random_state, records
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import routes_kernel as lists
from truckdrone.drivers.fleets import ruin_kernel as kernel
from truckdrone.drivers.fleets.insertion_kernel import OPTION, Offers
from truckdrone.drivers.search.constructions import nearest, sweep
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.geometry import Ints, TravelTimes
from truckdrone.models.routing import Plan, RoutingInstance, Sortie, Tour
from truckdrone.models.routing.general import MARGIN
from truckdrone.models.windows import day_start

_NEIGHBOURS = 48


def _is_timed(instance: RoutingInstance) -> bool:
    """A mere limit on the duration needs no care while the makespan is all that counts."""
    return instance.windows.restrict and bool(
        instance.general.time_windows or instance.general.cost_weight
    )


def _neighbours(instance: RoutingInstance) -> Ints:
    """With windows, near in time too: the measure of Vidal et al. (2013)."""
    if not instance.general.time_windows:
        return near_neighbours(instance.truck, _NEIGHBOURS)
    (ready, due), legs = instance.windows, instance.legs
    waiting, lateness = ready - legs - due[:, None], ready[:, None] + legs - due
    apart = legs + 0.2 * np.maximum(waiting, 0.0) + np.maximum(lateness, 0.0)
    return near_neighbours(TravelTimes(table=apart), _NEIGHBOURS)


def fleet_of(instance: RoutingInstance) -> lists.Fleet:
    """Its times count from the depot's opening."""
    count, end = len(instance.customers), instance.end
    trucks = min(instance.general.trucks, count + 1)
    types = [instance.carried] * trucks + [instance.independent] * min(
        instance.independent.count, count
    )
    hops = np.array(instance.drone.matrix)
    if instance.ends_open:
        hops[:, end] = hops[end, :] = math.inf
    start, general = day_start(instance), instance.general
    carried = [min(instance.carried.count, count)] * trucks
    return lists.Fleet(
        legs=np.array(instance.legs),
        hops=hops,
        drone_service=np.where(instance.drone_may_serve, instance.drone_service, math.inf),
        launch=np.array(instance.launch_times),
        weight=np.array(instance.weights),
        neighbours=_neighbours(instance),
        node=np.array([*range(end + 1), *[0, end] * len(types)]),
        drones=np.array(carried + [1] * (len(types) - trucks)),
        pace=np.array([drone.pace for drone in types]),
        max_flight=np.array([min(drone.max_flight, 1e300) for drone in types]),
        payload=np.array([drone.payload for drone in types]),
        trucks=trucks,
        parcels=instance.carried.parcels,
        capacity=general.max_load,
        recovery=general.recovery_time,
        max_drive=instance.time_aloft if instance.rule_set.drone_hovers else math.inf,
        waits=instance.rule_set.truck_waits,
        cost_weight=general.cost_weight,
        drone_cost=general.drone_cost,
        timed=_is_timed(instance),
        ready=(instance.windows.ready - start).clip(0.0),
        due=(instance.windows.due - start) * MARGIN,
        truck_service=np.array(instance.truck_service),
    )


def first_paths(instance: RoutingInstance, trucks: int, run: Run) -> list[list[int]]:
    """Equal shares of a sweep round the depot, or of a tour. What no truck has room for is left."""
    planar = instance.xy is not None and instance.sites.planar and instance.truck.table is None
    order = np.array((sweep(instance.xy) if planar else nearest(instance.truck))[1:-1], int)
    parts, loads, left = [list[int]() for _ in range(trucks)], np.zeros(trucks), list[int]()
    for truck, share in enumerate(np.array_split(order, trucks)):
        for j in share.tolist():
            fits = loads[truck] + instance.weights[j] <= instance.general.max_load
            (parts[truck] if fits else left).append(j)
            loads[truck] += fits * instance.weights[j]
    for j in sorted(left, key=lambda j: -instance.weights[j]):
        if loads.min() + instance.weights[j] <= instance.general.max_load:
            parts[loads.argmin()].append(j)
            loads[loads.argmin()] += instance.weights[j]
    paths = []
    for done, part in enumerate(parts):
        nodes = np.array([0, *part, instance.end])
        timed = run.share(1 / (trucks - done))
        paths.append(nodes[good_tour(instance.truck.among(nodes), timed, len(part))].tolist())
    return paths


def start_chain(fleet: lists.Fleet, paths: list[list[int]], *seeds: int) -> kernel.Chain:
    rows, routes, drones = len(fleet.node), len(fleet.drones), int(fleet.drones.max())
    stops, flights = records(rows, lists.STOP), records(rows, lists.FLIGHT)
    stops["route"], flights["other"][:-1] = lists.NOWHERE, np.arange(1, rows)
    for route in range(routes):
        first = lists.first_stop(fleet, route)
        path = [first, *(paths[route][1:-1] if route < len(paths) else ()), first + 1]
        stops["route"][path] = route
        stops["next"][path[:-1]], stops["previous"][path[1:]] = path[1:], path[:-1]
    links = lists.Links(stops, records((rows, drones), lists.SLOT), flights)
    return kernel.Chain(
        routes=lists.Routes(
            *links,
            times=records(rows, lists.TIMES),
            aboard=records((rows, drones), lists.ABOARD),
            totals=records(routes, lists.TOTALS),
        ),
        saved=lists.Links(*map(np.copy, links)),
        best_links=lists.Links(*map(np.copy, links)),
        best=np.array([math.inf]),
        waiting=np.zeros(rows, np.int64),
        keys=np.zeros(rows),
        urgency=np.ones(rows) if fleet.timed else fleet.weight,
        touched=np.zeros(routes, np.int64),
        offers=Offers(records(routes, OPTION), random_state(*seeds)),
    )


def plan_of(instance: RoutingInstance, fleet: lists.Fleet, links: lists.Links) -> Plan:
    node, following, other = fleet.node.tolist(), links.stops["next"], links.flights["other"]

    def chained(row: int, onward: Ints) -> Iterator[int]:
        while row:
            yield int(row)
            row = onward[row]

    def sorties(stops: list[int], drone: int) -> list[Sortie]:
        slots = links.slots[stops, drone]
        loops = [flight for first in slots["loops"] for flight in chained(first, other)]
        return [
            Sortie(node[own["launch"]], tuple(chained(own["head"], following)), node[own["land"]])
            for own in links.flights[[*loops, *filter(None, slots["leaves"])]]
        ]

    tours = [
        Tour([node[stop] for stop in stops], [sorties(stops, d) for d in range(drones)])
        for route, drones in enumerate(fleet.drones.tolist())
        for stops in [list(chained(lists.first_stop(fleet, route), following))]
    ]
    trips = [[sortie.customers for sortie in tour.drones[0]] for tour in tours[fleet.trucks :]]
    return Plan.of(instance, tours[: fleet.trucks], trips)
