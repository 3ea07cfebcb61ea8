"""A chain of ruin-and-recreate: its data, its first routes, and the schedule that it ends with."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import routes_kernel as lists
from truckdrone.drivers.fleets import ruin_kernel as kernel
from truckdrone.drivers.fleets.insertion_kernel import Offers
from truckdrone.drivers.search.constructions import nearest, sweep
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.geometry import Ints, TravelTimes
from truckdrone.models.vrpd import Instance, Sortie, Tour
from truckdrone.models.vrpd.instance import MARGIN
from truckdrone.models.vrpd.plan import Schedule
from truckdrone.models.windows import day_start

_NEIGHBOURS = 48


def _is_timed(instance: Instance) -> bool:
    """A mere limit on the duration needs no care while the makespan is all that counts."""
    return instance.windows.restrict and bool(instance.time_windows or instance.cost_weight)


def _neighbours(instance: Instance) -> Ints:
    """With windows, near in time too: the measure of Vidal et al. (2013)."""
    if not instance.time_windows:
        return near_neighbours(instance.truck, _NEIGHBOURS)
    (ready, due), legs = instance.windows, instance.legs
    waiting, lateness = ready - legs - due[:, None], ready[:, None] + legs - due
    apart = legs + 0.2 * np.maximum(waiting, 0.0) + np.maximum(lateness, 0.0)
    return near_neighbours(TravelTimes(table=apart), _NEIGHBOURS)


def fleet_of(instance: Instance) -> lists.Fleet:
    """Its times count from the depot's opening."""
    count, end = len(instance.customers), instance.end
    trucks = min(instance.trucks, count + 1)
    types = [instance.carried] * trucks + [instance.independent] * min(
        instance.independent.count, count
    )
    hops = np.array(instance.drone.matrix)
    if instance.ends_open:
        hops[:, end] = hops[end, :] = math.inf
    return lists.Fleet(
        np.array(instance.legs),
        hops,
        np.where(instance.drone_may_serve, instance.drone_service, math.inf),
        np.array(instance.launch_times),
        np.array(instance.weights),
        _neighbours(instance),
        np.array([*range(end + 1), *[0, end] * len(types)]),
        np.array([min(instance.carried.count, count)] * trucks + [1] * (len(types) - trucks)),
        np.array([drone.pace for drone in types]),
        np.array([min(drone.max_flight, 1e300) for drone in types]),
        np.array([drone.payload for drone in types]),
        trucks,
        instance.carried.parcels,
        instance.max_load,
        instance.recovery_time,
        instance.time_aloft if instance.rule_set.drone_hovers else math.inf,
        instance.rule_set.truck_waits,
        instance.cost_weight,
        instance.drone_cost,
        _is_timed(instance),
        (instance.windows.ready - day_start(instance)).clip(0.0),
        (instance.windows.due - day_start(instance)) * MARGIN,
        np.array(instance.truck_service),
    )


def first_paths(instance: Instance, trucks: int, run: Run) -> list[list[int]]:
    """Equal shares of a sweep round the depot, or of a tour. What no truck has room for is left."""
    planar = instance.xy is not None and instance.sites.planar and instance.truck.table is None
    order = np.array((sweep(instance.xy) if planar else nearest(instance.truck))[1:-1], int)
    parts, loads, left = [list[int]() for _ in range(trucks)], np.zeros(trucks), list[int]()
    for truck, share in enumerate(np.array_split(order, trucks)):
        for j in share.tolist():
            fits = loads[truck] + instance.weights[j] <= instance.max_load
            (parts[truck] if fits else left).append(j)
            loads[truck] += fits * instance.weights[j]
    for j in sorted(left, key=lambda j: -instance.weights[j]):
        if loads.min() + instance.weights[j] <= instance.max_load:
            parts[loads.argmin()].append(j)
            loads[loads.argmin()] += instance.weights[j]
    paths = []
    for done, part in enumerate(parts):
        nodes = np.array([0, *part, instance.end])
        timed = run.share(1 / (trucks - done))
        paths.append(nodes[good_tour(instance.truck.among(nodes), timed, len(part))].tolist())
    return paths


def start_chain(
    fleet: lists.Fleet, paths: list[list[int]], *seeds: int, further_columns: int = 0
) -> kernel.Chain:
    rows, routes, drones = len(fleet.node), len(fleet.drones), int(fleet.drones.max())
    links = np.zeros((rows, lists.LEAVES + 3 * drones + further_columns), np.int64)
    links[:, lists.ROUTE], links[:-1, lists.OTHER] = lists.NOWHERE, np.arange(1, rows)
    for route in range(routes):
        first = lists.first_stop(fleet, route)
        stops = [first, *(paths[route][1:-1] if route < len(paths) else ()), first + 1]
        links[stops, lists.ROUTE] = route
        for before, after in pairwise(stops):
            links[before, lists.NEXT], links[after, lists.PREVIOUS] = after, before
    flights = np.zeros((rows, lists.HELD + 1 if fleet.timed else lists.PARCELS + 1))
    times, latest = np.zeros((2, rows, lists.FREE + 2 * drones))
    return kernel.Chain(
        lists.Routes(links, flights, times, latest, np.zeros((routes, 3))),
        links.copy(),
        flights.copy(),
        links.copy(),
        np.array([math.inf]),
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.ones(rows) if fleet.timed else fleet.weight,
        np.zeros(routes, np.int64),
        Offers(np.zeros(routes), np.zeros((routes, 4), np.int64), random_state(*seeds)),
    )


def schedule_of(fleet: lists.Fleet, links: Any) -> Schedule:
    rows, node = links.tolist(), fleet.node.tolist()

    def chained(row: int, column: int) -> Iterator[int]:
        while row:
            yield row
            row = rows[row][column]

    def sorties(stops: list[int], drone: int) -> list[Sortie]:
        loops = [f for s in stops for f in chained(rows[s][lists.LOOPS + 3 * drone], lists.OTHER)]
        onward = filter(None, (rows[stop][lists.LEAVES + 3 * drone] for stop in stops))
        return [
            Sortie(
                node[row[lists.LAUNCH]],
                tuple(chained(row[lists.HEAD], lists.NEXT)),
                node[row[lists.LAND]],
            )
            for row in (rows[flight] for flight in (*loops, *onward))
        ]

    tours = [
        Tour([node[stop] for stop in stops], [sorties(stops, d) for d in range(drones)])
        for route, drones in enumerate(fleet.drones.tolist())
        for stops in [list(chained(lists.first_stop(fleet, route), lists.NEXT))]
    ]
    trips = [[sortie.customers for sortie in tour.drones[0]] for tour in tours[fleet.trucks :]]
    return Schedule(tours[: fleet.trucks], trips)
