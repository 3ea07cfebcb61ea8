"""Cool several ruin-and-recreate chains, and keep the best plan."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from truckdrone.drivers.cooling import cool
from truckdrone.drivers.jit import random_state
from truckdrone.drivers.run import Run
from truckdrone.drivers.tsp.constructions import nearest, sweep, usual_leg
from truckdrone.drivers.tsp.heuristic import good_tour
from truckdrone.drivers.tsp.neighbours import near_neighbours
from truckdrone.drivers.vrpd import routes_kernel as lists
from truckdrone.drivers.vrpd import ruin_kernel as kernel
from truckdrone.drivers.vrpd.insertion_kernel import Offers
from truckdrone.drivers.vrpd.schedule import Schedule
from truckdrone.models.vrpd import Instance, Sortie, Tour

#: Temperatures, as shares of the first routes' mean leg; and the soft maximum's scale over them.
_HOT, _COLD, _SOFTNESS = 1.6, 0.025, 5.0
#: Only used to size the population under a time limit.
_ROUNDS_PER_SECOND = 5e4


def _fleet(instance: Instance) -> lists.Fleet:
    count, end = len(instance.customers), instance.end
    trucks = min(instance.trucks, count + 1)
    types = [instance.carried] * trucks + [instance.independent] * min(
        instance.independent.count, count
    )
    return lists.Fleet(
        np.array(instance.legs),
        np.array(instance.drone.matrix),
        np.where(instance.drone_may_serve, instance.drone_service, math.inf),
        np.array(instance.launch_times),
        np.array(instance.weights),
        near_neighbours(instance.truck, 48),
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
        timed = run.aside(run.deadline.remaining / (trucks - done))
        paths.append(nodes[good_tour(instance.truck.among(nodes), timed, len(part))].tolist())
    return paths


def _start_chain(fleet: lists.Fleet, paths: list[list[int]], *seeds: int) -> kernel.Chain:
    rows, routes, drones = len(fleet.node), len(fleet.drones), int(fleet.drones.max())
    links = np.zeros((rows, lists.LEAVES + 3 * drones), np.int64)
    links[:, lists.ROUTE], links[:-1, lists.OTHER] = lists.NOWHERE, np.arange(1, rows)
    for route in range(routes):
        first = lists.first_stop(fleet, route)
        stops = [first, *(paths[route][1:-1] if route < len(paths) else ()), first + 1]
        links[stops, lists.ROUTE] = route
        for before, after in pairwise(stops):
            links[before, lists.NEXT], links[after, lists.PREVIOUS] = after, before
    flights, times = np.zeros((rows, 4)), np.zeros((rows, lists.FREE + 2 * drones))
    return kernel.Chain(
        lists.Routes(links, flights, times, np.zeros((routes, 3))),
        links.copy(),
        flights.copy(),
        links.copy(),
        np.array([math.inf]),
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.zeros(routes, np.int64),
        Offers(np.zeros(routes), np.zeros((routes, 4), np.int64), random_state(*seeds)),
    )


def _read(fleet: lists.Fleet, links: Any) -> Schedule:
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


def anneal(instance: Instance, run: Run, rounds: int | None) -> tuple[Schedule, float] | None:
    """The best plan after `rounds` rounds per thread, or by the deadline if that is None.

    None if no plan was found that the trucks have room for.
    """
    fleet, count = _fleet(instance), len(instance.customers)
    paths = first_paths(instance, fleet.trucks, run.aside(run.deadline.remaining / 10))
    leg = usual_leg(instance.truck, *paths) or float(fleet.legs.max() + fleet.hops.max()) or 1.0
    per_second = _ROUNDS_PER_SECOND / (0.5 + count * (1 + 2 * fleet.drones[0]) / fleet.trucks / 400)
    expected = run.deadline.remaining * per_second if rounds is None else rounds
    hot = max(_COLD, _HOT * min(1.0, expected / (count + 1) / 150) ** 0.5)
    per_thread = int(np.clip(expected / (40 * (count + 1) ** 2), 1, 8))
    seeds = range(per_thread * run.settings.threads)
    chains = [_start_chain(fleet, paths, run.settings.seed, k) for k in seeds]
    # One route's progress counts for its share of the soft maximum, and in full towards the cost.
    weight = 1 / fleet.trucks + instance.cost_weight

    def advance(chain: kernel.Chain, _: int, spent: float, count: int) -> None:
        temperature = float(leg * hot * (_COLD / hot) ** spent)
        kernel.anneal(fleet, chain, weight * temperature, _SOFTNESS * temperature, count)

    for chain in chains:
        advance(chain, 0, 1.0, 0)
    best = chains[0]
    if count:
        chunk = int(np.clip(expected / 300, 1, 1 + per_second / 30))
        best = cool(chains, advance, lambda chain: float(chain.best[0]), run, rounds, chunk)
    idle = (instance.trucks - fleet.trucks) * instance.cost_weight * instance.legs[0, -1]
    value = float(best.best[0] + idle)
    return (_read(fleet, best.best_links), value) if math.isfinite(value) else None
