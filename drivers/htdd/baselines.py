"""The two baselines of Wang et al. (2019), Section V. Both share out trucks by its CVRP stage."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above, unless_settled
from truckdrone.drivers.fleets.search import no_room
from truckdrone.drivers.htdd.chains import Modes
from truckdrone.drivers.htdd.cvrp import truck_routes
from truckdrone.drivers.htdd.hybrid import MAX_CUSTOMERS, plan_by_truck
from truckdrone.drivers.htdd.independent import loops
from truckdrone.drivers.routing.refuting import refuted
from truckdrone.drivers.search.constructions import duration, longest_first, nearest
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints, distance
from truckdrone.models.htdd import Instance, Plan
from truckdrone.models.parameters import Count
from truckdrone.models.routing import Sortie, Tour
from truckdrone.solvers_config.deadline import Deadline

_POPULATION = 40
#: The customers per launch site that k-means is tried with.
_CLUSTER_SIZES = (1.5, 2, 3, 5, 8)


@unless_settled(refuted)
def pdstsp(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Independent drones fly single parcels, all that they can; trucks take some back in turn."""
    refuse_above(MAX_CUSTOMERS, instance, "`pdstsp`")
    drone, legs, weights = instance.independent, instance.truck.matrix, instance.weights
    trip = drone.pace * (instance.drone.matrix[0] + instance.drone.matrix[:, 0])
    able = instance.drone_may_serve & (weights <= drone.payload) & (trip <= drone.max_flight)
    flown = np.flatnonzero(able & (drone.count > 0))
    rest = sorted(set(instance.customers).difference(flown.tolist()))
    routes = truck_routes(instance, rest, run.within(run.deadline.remaining / 4))
    if routes is None:
        return no_room(run)
    paths = [
        [0, *route, 0] for route in routes + [[]] * min(instance.trucks - len(routes), len(flown))
    ]
    while len(flown) and not run.deadline.passed:
        # Cheapest insertion stands in for solving the TSP again for every candidate.
        flying, best = max(trip[flown].sum() / drone.count, trip[flown].max()), None
        for path in paths:
            tails, heads = np.array(path[:-1]), np.array(path[1:])
            detours = legs[tails][:, flown] + legs[flown][:, heads].T - legs[tails, heads][:, None]
            fits = weights[path].sum() + weights[flown] <= instance.general.max_load
            fits = fits & (legs[tails, heads].sum() + detours < flying)
            gains = np.where(fits, trip[flown] / drone.count - detours, -np.inf)
            if gains.max() > (best[0] if best else -np.inf):
                best = gains.max(), path, *divmod(int(gains.argmax()), len(flown))
        if best is None:
            break
        best[1].insert(best[2] + 1, int(flown[best[3]]))
        flown = np.delete(flown, best[3])
    routes = [path[1:-1] for path in paths if len(path) > 2]
    again = truck_routes(instance, sorted(j for route in routes for j in route), run)

    def longest(routes: Sequence[Sequence[int]]) -> float:
        return max((duration(instance.truck, [0, *route, 0]) for route in routes), default=0.0)

    trips = longest_first(trip, sorted(flown.tolist(), key=lambda j: -trip[j]), drone.count)
    plan = plan_by_truck(
        instance, min(routes, again or routes, key=longest), [[[j] for j in own] for own in trips]
    )
    return MethodResult(plan, run.stop_reason())


def genetic_tour(
    times: Floats,
    start: Sequence[int],
    generations: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Ints:
    """A path from the first node to the last, by order crossover, inversion and elitism."""
    count = len(times) - 2
    population = np.array(
        [start[1:-1], *(1 + rng.permutation(count) for _ in range(_POPULATION - 1))], int
    )
    for _ in range(min(generations, count**2) if count > 2 else 0):
        if deadline.passed:
            break
        children = []
        for mother, father in population[
            rng.integers(_POPULATION, size=(_POPULATION, 2, 2)).min(axis=2)
        ]:
            low, high = sorted(rng.integers(count + 1, size=2).tolist())
            inherited = np.zeros(count + 1, bool)
            inherited[mother[low:high]] = True
            others = father[~inherited[father]]
            child = np.concatenate([others[:low], mother[low:high], others[low:]])
            low, high = sorted(rng.integers(count + 1, size=2).tolist())
            child[low:high] = child[low:high][::-1]
            children.append(child)
        everyone = np.vstack([population, children])
        paths = np.pad(everyone, ((0, 0), (1, 1)), constant_values=(0, count + 1))
        population = everyone[
            np.argsort(times[paths[:, :-1], paths[:, 1:]].sum(axis=1))[:_POPULATION]
        ]
    return np.array([0, *population[0], count + 1])


def _launch_sites(
    modes: Modes, route: Ints, k: int, rng: np.random.Generator
) -> tuple[list[int], list[Sortie], float]:
    """The truck's stops for k clusters, the flights from them, and an estimate of the time."""
    instance = modes.instance
    assert instance.xy is not None
    xy = instance.xy[route] - instance.xy[0]
    centres = kmeans(xy, xy[rng.permutation(len(xy))[:k]], thresh=1e-4 * np.ptp(xy) + 1e-300)[0]
    gaps, sorties = distance(xy[:, None], centres), []
    for cluster in np.unique(gaps.argmin(axis=1)):
        own = gaps.argmin(axis=1) == cluster
        site, *members = route[own][np.argsort(gaps[own, cluster])].tolist()
        sorties += [
            Sortie(site, tuple(loop[1:-1]), site) for loop in loops(modes.carried, site, members)
        ]
    stops = [
        0,
        *sorted(set(route.tolist()).difference(*(s.customers for s in sorties))),
        instance.end,
    ]
    times = instance.truck.among(stops)
    flying = sum(instance.flying_time([s.launch, *s.customers, s.land]) for s in sorties)
    return stops, sorties, flying + duration(times, nearest(times))


@unless_settled(refuted)
def kga(instance: Instance, run: Run, *, generations: Count = 500) -> MethodResult[Plan]:
    """k-means picks launch sites, where the truck waits; a genetic algorithm orders them."""
    refuse_above(MAX_CUSTOMERS, instance, "`kga`")
    if instance.xy is None:
        raise InputError("k-means needs coordinates, and this instance has none")
    routes = truck_routes(instance, instance.customers, run.within(run.deadline.remaining / 3))
    if routes is None:
        return no_room(run)
    modes, rng, tours = Modes(instance), np.random.default_rng(run.settings.seed), []
    for done, route in enumerate(routes):
        sizes = _CLUSTER_SIZES[: 1 if run.deadline.passed else None]
        counts = sorted({math.ceil(len(route) / size) for size in sizes})
        options = [_launch_sites(modes, np.array(route), k, rng) for k in counts]
        stops, sorties, _ = min(options, key=lambda option: option[2])
        times, share = (
            instance.truck.among(stops),
            run.deadline.within(run.deadline.remaining / (len(routes) - done)),
        )
        order = genetic_tour(times.matrix, nearest(times), generations, rng, share)
        tours.append(Tour([stops[place] for place in order], [sorties]))
    return MethodResult(Plan.of(instance, tours), run.stop_reason())
