"""The TSP's searches."""

import math

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.search.annealing import Cooling, cool
from truckdrone.drivers.search.constructions import duration, nearest, usual_leg
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.moves_kernel import new_pieces
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.drivers.search.optimal_tours import TSP, start_along
from truckdrone.drivers.tsp import annealing_kernel as kernel
from truckdrone.models.tsp import Instance, Plan

#: Temperatures are shares of the starting tour's mean leg.
_COOLING = Cooling(
    hot=0.3, cold=0.03, moves_per_second=2e7, moves_per_chain=400, most_chains=8, descent=0.02
)


def _annealed(instance: Instance, run: Run, moves: int | None) -> list[int]:
    """On one long route PyVRP manages few iterations, and annealing gets much further."""
    start = nearest(instance.truck)
    times = instance.truck.among(start)  # renumbered, so that near nodes are near in memory
    matrix, neighbours, size = times.matrix, near_neighbours(times, 8), len(start)
    unit = usual_leg(instance.truck, start)

    def chain(k: int) -> kernel.Tour:
        nodes, legs = np.arange(size), np.append(matrix.diagonal(1), 0.0)
        scratch = nodes.copy(), legs.copy(), new_pieces()
        return kernel.Tour(nodes, nodes.copy(), legs, *scratch, random_state(run.settings.seed, k))

    def advance(tour: kernel.Tour, temperature: float, count: int, _: int) -> None:
        kernel.anneal(matrix, tour, neighbours, unit * temperature, count)

    best = cool(_COOLING, run, moves, size, chain, advance, lambda tour: tour.legs.sum())
    return min(
        [start[node] for node in best.nodes], start, key=lambda t: duration(instance.truck, t)
    )


def annealed(instance: Instance, run: Run, iterations: int | None) -> MethodResult[Plan]:
    timed = run.for_auto(iterations)
    tour = _annealed(instance, timed, iterations)
    return MethodResult(Plan.along(instance, tour), timed.stop_reason(iterations is not None))


def annealed_and_proven(instance: Instance, run: Run, iterations: int | None) -> MethodResult[Plan]:
    """Where the proof may run out of time, its first tour has to be a good one."""
    timed = run.for_auto(iterations)
    seconds = min(timed.deadline.remaining / 2, len(instance.customers) / 100)
    tour = _annealed(instance, timed.within(seconds) if iterations is None else timed, iterations)
    return TSP.solve(instance, timed, start_along(instance, tour))


def locally_searched(instance: Instance, run: Run, iterations: int | None) -> MethodResult[Plan]:
    timed = run.for_auto(iterations)
    tour = good_tour(instance.truck, timed, math.inf if iterations is None else iterations)
    return MethodResult(Plan.along(instance, tour), timed.stop_reason(iterations is not None))
