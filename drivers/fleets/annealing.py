"""Cool several ruin-and-recreate chains, and keep the best plan."""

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
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import nearest, sweep, usual_leg
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models import fstsp
from truckdrone.models.geometry import Ints, TravelTimes
from truckdrone.models.vrpd import Instance, Sortie, Tour
from truckdrone.models.vrpd.instance import MARGIN
from truckdrone.models.vrpd.plan import Schedule

MAX_CUSTOMERS = 3000
#: Up to this size, `auto` without a limit needs only so many rounds per squared customer.
_SOON_SETTLED, _SETTLING_ROUNDS = 20, 1000
#: The plan has yet to be checked, which takes this long per customer.
_CHECKING_SECONDS = 1e-4
#: A start for a model gets so many rounds per cubed node, and at most so many.
_QUICK_ROUNDS, _MOST_QUICK_ROUNDS = 40, 100_000
_NEIGHBOURS = 48
#: The scale of the soft maximum over the routes' times, as a multiple of the temperature.
_SOFTNESS = 5.0
#: On short routes. A round takes longer in proportion to the flights that a route can hold.
_ROUNDS_PER_SECOND = 5e4


def quick_rounds(instance: fstsp.Instance) -> int:
    return min(_QUICK_ROUNDS * instance.end**3, _MOST_QUICK_ROUNDS)


def budget_of_auto(
    instance: fstsp.Instance, run: Run, rounds: int | None
) -> tuple[Run, int | None]:
    """The run for the search, and its rounds unless it is to go on until the deadline."""
    count, timed = len(instance.customers), run.for_auto(rounds)
    if rounds is None and run.unlimited and count <= _SOON_SETTLED:
        rounds = _SETTLING_ROUNDS * count**2
    return timed.within(timed.deadline.remaining - _CHECKING_SECONDS * count), rounds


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


def _fleet(instance: Instance) -> lists.Fleet:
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
        np.array(instance.windows.ready),
        np.array(instance.windows.due) * MARGIN,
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

    None, and a note, if no plan was found that keeps the limits on load and time.
    """
    fleet, count = _fleet(instance), len(instance.customers)
    paths = first_paths(instance, fleet.trucks, run.share(1 / 10))
    leg = (
        usual_leg(instance.truck, *paths)
        or float(fleet.legs.max() + fleet.hops[:-1, :-1].max())
        or 1.0
    )
    if fleet.timed:  # those routes would break the windows, so the search builds its own
        paths = []
    per_second = _ROUNDS_PER_SECOND / (0.5 + count * (1 + 2 * fleet.drones[0]) / fleet.trucks / 400)
    cooling = Cooling(  # temperatures are shares of the first routes' mean leg
        hot=1.6,
        cold=0.025,
        moves_per_second=per_second,
        moves_for_full_heat=150,
        moves_per_chain=40,
        most_chains=8,
    )
    # One route's progress counts for its share of the soft maximum, and in full towards the cost.
    weight = 1 / fleet.trucks + instance.cost_weight

    def advance(chain: kernel.Chain, temperature: float, rounds: int, _: int) -> None:
        kernel.anneal(
            fleet, chain, weight * leg * temperature, _SOFTNESS * leg * temperature, rounds
        )

    def start(k: int) -> kernel.Chain:
        chain = _start_chain(fleet, paths, run.settings.seed, k)
        advance(
            chain, cooling.cold, int(fleet.timed and count > 0), 0
        )  # this times or builds its routes
        return chain

    budget = rounds if count else 0
    best = cool(cooling, run, budget, count + 1, start, advance, lambda c: float(c.best[0]))
    idle_time = instance.legs[0, -1] + instance.windows.ready[0]
    value = float(
        best.best[0] + (instance.trucks - fleet.trucks) * instance.cost_weight * idle_time
    )
    if math.isfinite(value) and (fleet.timed or value <= fleet.due[-1]):
        return _read(fleet, best.best_links), value
    if not run.nested:
        run.note(_failure(instance, best, value))
    return None


def _failure(instance: Instance, chain: kernel.Chain, value: float) -> str:
    if math.isfinite(value):
        return f"the quickest plan found ends at {value:g}, beyond max_duration"
    if not instance.windows.restrict:
        return "no way was found to fit the parcels into the trucks"
    unserved = [
        j for j in instance.customers if chain.routes.links[j, lists.ROUTE] == lists.NOWHERE
    ]
    names = ", ".join(repr(instance.ids[j]) for j in unserved[:5]) + ", ..." * (len(unserved) > 5)
    return f"no plan was found that serves everyone in time; the last attempt left out {names}"
