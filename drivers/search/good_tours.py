"""Good tours without proof, from PyVRP's iterated local search."""

from collections.abc import Sequence

import numpy as np
import pyvrp

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.search.constructions import nearest
from truckdrone.models.geometry import Floats, TravelTimes

#: PyVRP holds full matrices, so a longer tour is improved one stretch at a time.
_AT_ONCE, _STRETCH = 2000, 500
#: PyVRP takes integer distances: the start tour's mean leg becomes this many units.
_MEAN_LEG = 100_000
#: If a few closed roads make up that mean, the median leg still gets this many.
_MEDIAN_LEG = 10_000
#: Well below PyVRP's largest distance.
_LONGEST = 2.0**41


def good_tour(times: TravelTimes, run: Run, iterations: float) -> list[int]:
    """A short path from the first node to the last, after `iterations` or at the deadline."""
    tour = np.array(nearest(times))
    if len(tour) <= _AT_ONCE:
        return tour[_improve(times.among(tour), run, iterations)].tolist()
    windows = [
        slice(first, first + _STRETCH + 1)
        for shift in (0, _STRETCH // 2)
        for first in range(shift, len(tour) - 1, _STRETCH)
    ]
    for done, window in enumerate(windows):
        share = run.within(run.deadline.remaining / (len(windows) - done))
        stretch = tour[window]
        order = _improve(times.among(stretch), share, iterations / len(windows))
        tour[window] = stretch[order]
    return tour.tolist()


def _improve(times: TravelTimes, run: Run, iterations: float) -> list[int]:
    return improve_path(times.matrix, list(range(len(times))), run, iterations)


def improve_path(
    times: Floats, given: list[int], run: Run, iterations: float, groups: Sequence[list[int]] = ()
) -> list[int]:
    """Improve `given`, a path from the first node to the last. It visits one node of each group."""
    size = len(times)
    legs = times[given[:-1], given[1:]]
    total = legs.sum()
    if len(given) <= 3 or total == 0 or run.deadline.passed:
        return given
    group_of = {node: number for number, group in enumerate(groups) for node in group}
    # No leg longer than the entire start tour matters.
    units = max(size * _MEAN_LEG, _MEDIAN_LEG * total / np.median(legs[legs > 0]))
    integral = np.round(np.minimum(times / total, 2.0) * min(units, _LONGEST)).astype(np.int64)
    np.fill_diagonal(integral, 0)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in range(size)],
        clients=[
            pyvrp.Client(node, required=not groups, group=group_of.get(node))
            for node in range(1, size - 1)
        ],
        depots=[pyvrp.Depot(0), pyvrp.Depot(size - 1)],
        vehicle_types=[pyvrp.VehicleType(1, start_depot=0, end_depot=1)],
        distance_matrices=[integral],
        duration_matrices=[np.zeros_like(integral)],
        groups=[pyvrp.ClientGroup([node - 1 for node in group]) for group in groups],
    )
    if run.deadline.passed:  # building that took a while, and so will PyVRP's start
        return given
    done = 0

    def stop(best_cost: float) -> bool:
        nonlocal done
        done += 1
        return done > iterations or run.deadline.passed

    start = pyvrp.Solution(data, [[node - 1 for node in given[1:-1]]])
    seed = run.settings.seed
    result = pyvrp.solve(data, stop, seed, collect_stats=False, initial_solution=start)
    visits = [activity.idx + 1 for activity in result.best.routes()[0] if activity.is_client()]
    return [0, *visits, size - 1]
