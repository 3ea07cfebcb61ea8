"""Every plan of a tiny fleet, priced by the checker alone."""

import math
from itertools import combinations_with_replacement, pairwise, permutations, product

from truckdrone.models import htdd, vrpd
from truckdrone.models.vrpd import Flight, Route


def groupings(sites):
    """Every way to put `sites` in order and cut them into trips."""
    for order, cuts in product(permutations(sites), product([0, 1], repeat=max(len(sites) - 1, 0))):
        ends = [0, *(at + 1 for at, cut in enumerate(cuts) if cut), len(sites)]
        yield tuple(order[a:b] for a, b in pairwise(ends) if a < b)


def shared_out(sites, count):
    for owners in product(range(count), repeat=len(sites)):
        yield [
            [s for s, owner in zip(sites, owners, strict=True) if owner == k] for k in range(count)
        ]


def flights_of(sites, stops, parcels):
    for trips in groupings(sites):
        if all(len(trip) <= parcels for trip in trips):
            for places in combinations_with_replacement(range(stops), 2 * len(trips)):
                yield tuple(map(Flight, places[::2], trips, places[1::2]))


def routes_of(instance, sites):
    for driven, *flown in shared_out(sites, 1 + instance.carried.count):
        for path in permutations(driven):
            own = (flights_of(part, len(path) + 2, instance.carried.parcels) for part in flown)
            yield from (Route((instance.ids[0], *path, instance.end_id), d) for d in product(*own))


def enumerated(instance):
    best, trucks, hybrid = math.inf, instance.trucks, isinstance(instance, htdd.Instance)
    for parts in shared_out(instance.ids[1:-1], trucks + instance.independent.count):
        if parts[:trucks] == sorted(parts[:trucks]):
            routes = product(*(routes_of(instance, part) for part in parts[:trucks]))
            for own, trips in product(routes, product(*map(groupings, parts[trucks:]))):
                verdict = (
                    htdd.check(instance, htdd.Plan(own, trips))
                    if hybrid
                    else vrpd.check(instance, vrpd.Plan(own))
                )
                best = min(best, verdict.objective) if verdict else best
    return best
