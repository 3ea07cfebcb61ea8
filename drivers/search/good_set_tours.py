"""Good tours without proof: PyVRP orders the sets, and a shortest path picks their sites."""

from itertools import pairwise

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.good_tours import good_tour as tsp_tour
from truckdrone.drivers.search.good_tours import improve_path
from truckdrone.models.gtsp import Instance

#: PyVRP needs a fixed start, so this many sites of the smallest set are tried.
_STARTS = 6
_MANY_SITES = 600
#: How fast PyVRP is set up, which no deadline can interrupt.
_PAIRS_PER_SECOND = 6e6


def best_sites(instance: Instance, sets: list[tuple[int, ...]]) -> list[int]:
    """The quickest closed tour that passes `sets` in their order."""
    tau, starts = instance.truck.matrix, list(sets[0])
    layers = [starts, *map(list, sets[1:]), starts]
    best, came_from = np.where(np.eye(len(starts), dtype=bool), 0.0, np.inf), []
    for here, there in pairwise(layers):
        through = best[:, :, None] + tau[np.ix_(here, there)]
        best = through.min(axis=1)
        came_from.append(through.argmin(axis=1))
    start = at = int(np.argmin(best.diagonal()))
    tour = [starts[start]]
    for layer, choices in zip(layers[-2::-1], reversed(came_from), strict=True):
        at = choices[start, at]
        tour.append(layer[at])
    return tour[::-1]


def good_tour(instance: Instance, run: Run, iterations: float) -> list[int]:
    """A closed tour that starts in the smallest set."""
    sets, tau = instance.sets, instance.truck.matrix
    set_of = {node: nodes for nodes in sets for node in nodes}

    def reordered(tour: list[int], share: Run, count: float) -> list[int]:
        """Cheaper to set up: PyVRP sees only the sites that the tour has."""
        order = tsp_tour(instance.truck.among(tour), share, count)
        other = best_sites(instance, [set_of[tour[place]] for place in order[:-1]])
        return min(tour, other, key=lambda t: duration(instance.truck, t))

    def improved(tour: list[int], share: Run, count: float) -> list[int]:
        if share.deadline.remaining < 2 * len(tau) ** 2 / _PAIRS_PER_SECOND:
            return reordered(tour, share, count)
        visited = set(tour)
        spare = [node for nodes in sets[1:] for node in nodes if node not in visited]
        nodes = np.array([*tour[:-1], *spare, tour[-1]])
        place = {node: at for at, node in enumerate(nodes[:-1].tolist())}
        groups = [[place[node] for node in members] for members in sets[1:]]
        given = [*range(len(tour) - 1), len(nodes) - 1]
        path = nodes[improve_path(tau[np.ix_(nodes, nodes)], given, share, count, groups)]
        return best_sites(instance, [set_of[node] for node in path[:-1].tolist()])

    tour = best_sites(instance, list(sets))
    if len(tau) > _MANY_SITES:  # a search among all of them is slow to untangle a poor order
        for _ in range(2):
            tour = reordered(tour, run.within(run.deadline.remaining / 8), iterations / 8)
    starts = sorted(sets[0], key=lambda node: node != tour[0])[:_STARTS]
    trials = [
        improved(
            [start, *tour[1:-1], start],
            run.within(run.deadline.remaining / (2 * len(starts) - done)),
            iterations / 2 / len(starts),
        )
        for done, start in enumerate(starts)
    ]
    return improved(min(trials, key=lambda t: duration(instance.truck, t)), run, iterations / 2)
