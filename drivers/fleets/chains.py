"""A chain of ruin-and-recreate: its first routes, and the plan that it ends with."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from truckdrone.drivers.core.jit import random_state, records
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets import routes_kernel as lists
from truckdrone.drivers.fleets.options_kernel import OPTION, Offers
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.drivers.search.constructions import nearest, sweep
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.models.routing import Plan, Route, RoutingInstance, Sortie, Tour
from truckdrone.models.routing.plan import Trips, fleet_plan


def first_tours(instance: RoutingInstance, trucks: int, run: Run) -> list[Tour]:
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
    tours = []
    for done, part in enumerate(parts):
        nodes = np.array([0, *part, instance.end])
        timed = run.share(1 / (trucks - done))
        tours.append(Tour(nodes[good_tour(instance.truck.among(nodes), timed, len(part))].tolist()))
    return tours


def start_chain(fleet: lists.Fleet, tours: Mapping[int, Tour], *seeds: int) -> Chain:
    """With these tours, by the number of the route. Each is as its own depot sees it."""
    rows, routes = len(fleet.places), len(fleet.vehicles)
    drones = int(fleet.vehicles["drones"].max())
    stops, flights = records(rows, lists.STOP), records(rows, lists.FLIGHT)
    stops["route"], flights["other"][:-1] = lists.NOWHERE, np.arange(1, rows)
    links = lists.Routes(
        stops=stops,
        slots=records((rows, drones), lists.SLOT),
        flights=flights,
        times=records(rows, lists.TIMES),
        aboard=records((rows, drones), lists.ABOARD),
        totals=records(routes, lists.TOTALS),
    )
    for route in range(routes):
        _lay_out(fleet, links, route, tours.get(route, Tour([0, fleet.customers + 1])))
    return Chain(
        routes=links,
        saved=lists.Links(*map(np.copy, links[:3])),
        best_links=lists.Links(*map(np.copy, links[:3])),
        best=np.full(1, math.inf),
        present=np.full(1, math.inf),
        waiting=np.zeros(2 * rows, np.int64),
        keys=np.zeros(rows),
        urgency=np.ones(rows) if fleet.timed else np.array(fleet.places["weight"]),
        touched=np.zeros(routes, np.int64),
        inside=np.zeros(rows, np.int64),
        offers=Offers(records(routes, OPTION), np.zeros(2), random_state(*seeds)),
    )


def _lay_out(fleet: lists.Fleet, links: lists.Routes, route: int, tour: Tour) -> None:
    first, stops = len(fleet.legs) + 2 * route, links.stops

    def chained(path: list[int]) -> None:
        stops["route"][path] = route
        stops["next"][path[:-1]], stops["previous"][path[1:]] = path[1:], path[:-1]

    chained([first, *tour.path[1:-1], first + 1])
    depots = {0: first, fleet.customers + 1: first + 1}
    for drone, sorties in enumerate(tour.drones):
        for i, customers, k in reversed(sorties):
            ends = depots.get(i, i), depots.get(k, k)
            flight = lists.open_flight(links.slots, links.flights, *ends, drone, 0)
            chained([*customers])
            stops["flight"][[*customers]], links.flights["head"][flight] = flight, customers[0]
            lists.measure(fleet, links, route, flight)


def tours_in(fleet: lists.Fleet, links: lists.Links, routes: Iterable[int]) -> Iterator[Tour]:
    """The reverse of `start_chain`."""
    following, end = links.stops["next"].tolist(), fleet.customers + 1
    launch, land, head, other = (
        links.flights[name].tolist() for name in ("launch", "land", "head", "other")
    )

    def chained(row: int, onward: list[int]) -> Iterator[int]:
        while row:
            yield row
            row = onward[row]

    def node(stop: int) -> int:
        return stop if stop < end else (stop - len(fleet.legs)) % 2 * end

    def sorties(stops: list[int], drone: int) -> list[Sortie]:
        slots = links.slots[stops, drone][["loops", "leaves"]].tolist()
        flights = (own for loops, leaves in slots for own in (*chained(loops, other), leaves))
        return [
            Sortie(node(launch[own]), tuple(chained(head[own], following)), node(land[own]))
            for own in filter(None, flights)
        ]

    for route in routes:
        stops = list(chained(len(fleet.legs) + 2 * route, following))
        drones = range(fleet.vehicles["drones"][route])
        yield Tour([0, *stops[1:-1], end], [sorties(stops, drone) for drone in drones])


def best_tours(fleet: lists.Fleet, chain: Chain) -> dict[int, Tour]:
    return dict(enumerate(tours_in(fleet, chain.best_links, range(len(fleet.vehicles)))))


def best_totals(fleet: lists.Fleet, chain: Chain) -> Any:
    """Of each route in the chain's best plan."""
    routes = start_chain(fleet, best_tours(fleet, chain), 0).routes
    for route in range(len(fleet.vehicles)):
        lists.retime(fleet, routes, route)
    return routes.totals


def plan_of(instance: RoutingInstance, fleet: lists.Fleet, links: lists.Links) -> Plan:
    homes, kinds = instance.by_depot, fleet.vehicles["kind"].tolist()
    routes, trips = [], [list[Trips]() for _ in homes]
    for kind, tour in zip(kinds, tours_in(fleet, links, range(len(kinds))), strict=True):
        if kind >= len(homes):
            made = (instance.sites_along(sortie.customers) for sortie in tour.drones[0])
            trips[kind - len(homes)].append(tuple(made))
        else:
            routes.append(Route.of(homes[kind], tour))
    return fleet_plan(instance, routes, trips)
