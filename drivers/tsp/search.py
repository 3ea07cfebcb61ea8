"""The method `auto`."""

import math

import numpy as np

from truckdrone.drivers.cooling import cool
from truckdrone.drivers.jit import random_state
from truckdrone.drivers.run import Finding, Run, must_use_model, refuse_above
from truckdrone.drivers.tsp import annealing_kernel as kernel
from truckdrone.drivers.tsp.constructions import duration, nearest, usual_leg
from truckdrone.drivers.tsp.exact import exact, prove
from truckdrone.drivers.tsp.heuristic import good_tour
from truckdrone.drivers.tsp.neighbours import near_neighbours
from truckdrone.formulations.tsp import dfj
from truckdrone.models.parameters import Count
from truckdrone.models.tsp import Instance, Plan

MAX_CUSTOMERS = 20_000
_PROVABLE, _ANNEALED = 200, 6000
#: Beyond this the proof may run out of time, so its first tour has to be a good one.
_SURELY_PROVEN = 100
#: Temperatures, as shares of the starting tour's mean leg.
_HOT, _COLD = 0.3, 0.03
_MOVES_PER_SECOND = 2e7


def _annealed(instance: Instance, run: Run, moves: int | None) -> list[int]:
    """On one long route PyVRP manages few iterations, and annealing gets much further."""
    start = nearest(instance.truck)
    times = instance.truck.among(start)  # renumbered, so that near nodes are near in memory
    matrix, neighbours, size = times.matrix, near_neighbours(times, 8), len(start)
    unit = usual_leg(instance.truck, start)
    seconds = run.deadline.remaining if moves is None else moves / _MOVES_PER_SECOND
    per_thread = int(np.clip(seconds * 5e4 / size**2, 1, 8))
    tours = [
        kernel.Tour(
            np.arange(size),
            np.arange(size),
            np.append(matrix.diagonal(1), 0.0),
            np.arange(size),
            np.zeros(size),
            np.zeros((6, 3), np.int64),
            random_state(run.settings.seed, k),
        )
        for k in range(per_thread * run.settings.threads)
    ]

    def advance(tour: kernel.Tour, _: int, spent: float, count: int) -> None:
        temperature = unit * _HOT * (_COLD / _HOT) ** spent if spent < 0.98 else 0.0
        kernel.anneal(matrix, tour, neighbours, temperature, count)

    chunk = 100_000 if moves is None else int(np.clip(moves // 100, 32, 100_000))
    best = cool(tours, advance, lambda tour: tour.legs.sum(), run, moves, chunk)
    return min(
        [start[node] for node in best.nodes], start, key=lambda t: duration(instance.truck, t)
    )


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """A good tour and a proof up to 200 customers; annealing beyond."""
    count, timed = len(instance.customers), run if iterations is not None else run.self_limited()
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    if must_use_model(dfj, instance, run):
        return exact(instance, timed)
    if _SURELY_PROVEN < count <= _PROVABLE and instance.symmetric:
        seconds = min(timed.deadline.remaining / 2, count / 100) if iterations is None else math.inf
        return prove(instance, timed, _annealed(instance, timed.within(seconds), iterations))
    if count <= _PROVABLE:
        return exact(instance, timed)
    if count <= _ANNEALED and instance.symmetric:
        tour = _annealed(instance, timed, iterations)
    else:
        tour = good_tour(instance.truck, timed, math.inf if iterations is None else iterations)
    return Finding(
        Plan.along(instance, tour), run.ending(iterations is not None and not timed.deadline.passed)
    )
