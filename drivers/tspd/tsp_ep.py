"""TSP-ep and TSP-ep-all of Agatz, Bouman & Schmidt, as Poikonen (2018, Section 3.2) gives them."""

import math

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.search.optimal_tours import MAX_CUSTOMERS, optimal_tour
from truckdrone.drivers.tandem.kernel_data import tandem_of
from truckdrone.drivers.tandem.partition import Partitioner
from truckdrone.drivers.tspd.neighbourhood_kernel import best_neighbour
from truckdrone.models.fstsp import Instance, Plan
from truckdrone.models.geometry import Ints


def _tour(instance: Instance, run: Run) -> Ints:
    refuse_above(MAX_CUSTOMERS, instance, "a method that starts from an optimal tour")
    return np.array(optimal_tour(instance.truck, run))


def _partitioner(instance: Instance, stationary: bool) -> Partitioner:
    data = tandem_of(instance)
    return Partitioner(data._replace(waits=stationary and data.waits))


def tsp_ep(instance: Instance, run: Run, *, stationary: bool = False) -> MethodResult[Plan]:
    """Partition an optimal truck tour exactly; `stationary` lets the truck wait for a flight."""
    tour = _tour(instance, run)
    return MethodResult(Plan.of_steps(instance, _partitioner(instance, stationary).steps(tour)))


def tsp_ep_all(instance: Instance, run: Run, *, stationary: bool = False) -> MethodResult[Plan]:
    """TSP-ep after a steepest descent over swaps, moves and reversals of the tour."""
    start = tour = _tour(instance, run)
    moving = _partitioner(instance, stationary=False)  # the descent is Agatz et al.'s
    improved = not run.deadline.passed
    makespan = moving.makespan(tour) if improved else math.inf
    while improved and not run.deadline.passed:
        run.report(makespan)
        run.count("iterations")
        centre, improved = tour, False
        for i in range(1, instance.end - 1):
            value, neighbour = best_neighbour(moving.data, centre, i, moving.labels, moving.reach)
            if value < makespan * (1 - 1e-12):
                makespan, tour, improved = value, neighbour, True
            if run.deadline.passed:
                break
    final = _partitioner(instance, stationary)
    steps = final.steps(tour if tour is start else min(tour, start, key=final.makespan))
    return MethodResult(Plan.of_steps(instance, steps), run.stop_reason())
