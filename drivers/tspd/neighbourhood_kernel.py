"""Evaluate whole neighbourhoods of a sequence by exact partition."""

import math

import numpy as np

from truckdrone.drivers.core.jit import kernel
from truckdrone.drivers.tandem.kernel_data import Tandem
from truckdrone.drivers.tandem.partition import with_final_waits
from truckdrone.drivers.tandem.partition_kernel import Labels, Reach, partition
from truckdrone.models.geometry import Floats, Ints


@kernel
def evaluate_insertions(
    data: Tandem, nodes: Ints, new: int, labels: Labels, reach: Reach
) -> Floats:
    """The makespan with `new` after each of `nodes` but the last."""
    longer = np.empty(len(nodes) + 1, np.int64)
    longer[0] = nodes[0]
    for p in range(1, len(nodes)):
        longer[p + 1] = nodes[p]
    makespans = np.empty(len(nodes) - 1)
    for place in range(1, len(nodes)):
        longer[place] = new
        makespans[place - 1] = with_final_waits(data, longer, labels, reach)[0]
        longer[place] = nodes[place]
    return makespans


@kernel
def best_neighbour(
    data: Tandem, nodes: Ints, i: int, labels: Labels, reach: Reach
) -> tuple[float, Ints]:
    """The best of the swaps, reversals and moves that involve position i and a later one."""
    last, best, best_nodes = len(nodes) - 1, math.inf, nodes
    for j in range(i + 1, last):
        for move in range(4):
            trial = nodes.copy()
            for p in range(i, j + 1):
                if move == 0 or (move == 1 and p in (i, j)):
                    trial[p] = nodes[i + j - p]  # 2-opt, or swap the two
                elif move == 2:
                    trial[p] = nodes[p + 1 if p < j else i]  # i moves behind j
                elif move == 3:
                    trial[p] = nodes[p - 1 if p > i else j]  # j moves before i
            makespan = partition(data, trial, 0, last, labels, reach)
            if makespan < best:
                best, best_nodes = makespan, trial
    return best, best_nodes
