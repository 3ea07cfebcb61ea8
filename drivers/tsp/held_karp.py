"""Held and Karp's dynamic program, for paths too short to be worth a solver's start-up."""

import numpy as np

from truckdrone.models.geometry import Floats

MAX_NODES = 17


def quickest_path(times: Floats) -> list[int]:
    """The quickest order from the first node through all others to the last."""
    count = len(times) - 2
    if count <= 1:
        return list(range(len(times)))
    between, sets = times[1:-1, 1:-1], np.arange(1 << count)
    best = np.full((len(sets), count), np.inf)
    best[1 << np.arange(count), np.arange(count)] = times[0, 1:-1]
    for size in range(2, count + 1):
        layer = sets[np.bitwise_count(sets) == size]
        for last in range(count):
            holding = layer[layer >> last & 1 == 1]
            best[holding, last] = (best[holding ^ 1 << last] + between[:, last]).min(axis=1)
    path, left = [count + 1], len(sets) - 1
    while left:
        path.append(1 + int(np.argmin(best[left] + times[1:-1, path[-1]])))
        left ^= 1 << (path[-1] - 1)
    return [0, *reversed(path)]
