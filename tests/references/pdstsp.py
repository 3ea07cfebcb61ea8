"""Small PDSTSP instances, and their optima by enumeration."""

import math
from itertools import combinations, permutations, product

import numpy as np

from truckdrone.drivers.search.constructions import duration
from truckdrone.models import pdstsp
from truckdrone.models.sites import Sites, numbered


def random_instance(seed, customers=5, scale=1.0, **fixed):
    rng, size = np.random.default_rng(seed), customers + 1
    one_way = rng.uniform(1, 12, (size, size)) * (1 - np.eye(size)) * scale
    xy, drone = rng.uniform(0, 10, (size, 2)) * scale, rng.random(size) < 0.85
    sites = Sites(numbered(size), xy, drone=drone, truck_times=one_way if seed % 3 == 0 else None)
    drawn = {"drones": rng.integers(1, 4), "drone_speed": rng.choice([0.7, 1.5])}
    return pdstsp.Instance(sites, **drawn | {"endurance": 14 * scale} | fixed)


def best_schedule(instance, flown):
    trips = [instance.drone[0, j] + instance.drone[j, 0] for j in flown]
    if any(trip > instance.endurance for trip in trips) or (trips and not instance.drones):
        return math.inf
    choices = product(range(min(instance.drones, len(trips))), repeat=len(trips))
    return min(np.bincount(choice, trips).max() for choice in choices) if trips else 0.0


def optimum(instance):
    able = [j for j in instance.customers if instance.drone_may_serve[j]]
    return min(
        max(
            best_schedule(instance, flown),
            min(
                duration(instance.truck, [0, *order, instance.end])
                for order in permutations(set(instance.customers) - set(flown))
            ),
        )
        for count in range(len(able) + 1)
        for flown in combinations(able, count)
    )
