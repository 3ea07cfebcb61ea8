"""Small MVDRP instances, and their optima by enumeration."""

import heapq
import math
from itertools import pairwise, permutations, product

import numpy as np

from truckdrone.models import mvdrp
from truckdrone.models.sites import Sites


def small(customers=4, seed=0, stops=3, **parameters):
    rng, count = np.random.default_rng(seed), 1 + customers + stops
    ids = tuple(map(str, range(count)))
    drone = np.arange(count) != (1 if seed % 2 else -1)
    columns, xy = {"weight": rng.uniform(0, 5, count)}, rng.uniform(0, 40, (count, 2))
    sites = Sites(ids, xy, drone=drone, columns=columns, stops=frozenset(ids[1 + customers :]))
    return mvdrp.Instance(sites, **{"energy": 45} | parameters)


def enumerated(instance):
    """Dijkstra's algorithm over every operation, written from the problem's statement."""

    def flight_time(a, served, b):
        nodes, weights = [a, *served, b], [instance.weights[j] for j in served]
        times = [instance.drone[hop] for hop in pairwise(nodes)]
        rate = instance.drain or (lambda load, *_: 1 + (load / 5) ** 4)
        names = pairwise(instance.ids[node] for node in nodes)
        energy = sum(
            t * rate(sum(weights[k:]), *hop)
            for k, (t, hop) in enumerate(zip(times, names, strict=True))
            if t
        )
        away = max(sum(times), instance.truck[a, b])
        fits = energy + instance.hover * (away - sum(times)) <= instance.energy
        fits &= away <= instance.endurance and sum(weights) <= instance.payload
        return away if fits and instance.drone_may_serve[list(served)].all() else math.inf

    sites, heap, seen = instance.launch_sites.tolist(), [(0.0, 0, tuple(instance.customers))], set()
    while True:
        time, at, left = heapq.heappop(heap)
        if (at, left) == (0, ()):
            return time
        if (at, left) in seen:
            continue
        seen.add((at, left))
        heapq.heappush(heap, (time, at, tuple(j for j in left if j != at)))
        for b, count in product(sites, range(len(left) + 1)):
            for served in permutations(left, count):
                for cut in range(count if instance.drones > 1 and count else 1):
                    flights = [
                        flight_time(at, part, b) for part in (served[:cut], served[cut:]) if part
                    ]
                    rest = tuple(j for j in left if j not in served)
                    heapq.heappush(
                        heap, (time + max(flights, default=instance.truck[at, b]), b, rest)
                    )
