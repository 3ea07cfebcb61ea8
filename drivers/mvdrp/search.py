"""The methods `auto` and `exact`: annealing for a plan, the dynamic program for a proof."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from truckdrone.drivers.core.run import Formulation, MethodResult, Run, refuse_above, unless_settled
from truckdrone.drivers.launch_sites.annealing import anneal
from truckdrone.drivers.launch_sites.layout import Layout
from truckdrone.drivers.launch_sites.partition import Partition, narrowed, quick_partition
from truckdrone.drivers.mvdrp import subsets
from truckdrone.drivers.mvdrp.layout import layout_of
from truckdrone.drivers.mvdrp.model import own_order_model, settled, solve_model
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.order_search import OrderSearch
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Ints, TravelTimes
from truckdrone.models.mvdrp import Instance, Plan, plan_of
from truckdrone.models.mvdrp.flights import Operations
from truckdrone.models.parameters import Count
from truckdrone.solvers_config.deadline import OutOfTime

#: `auto` attempts a proof up to this many customers.
_PROVABLE = 12
#: The annealer looks at so many launch sites per customer.
_SITES = 7


class _Search:
    """The best partition so far."""

    def __init__(self, instance: Instance, layout: Layout, run: Run) -> None:
        self.instance, self.layout = instance, layout
        share = run.share(1 / 12)
        order = np.array(good_tour(TravelTimes(table=layout.hops), share, 3 * instance.end))
        self.best = quick_partition(layout, order)
        self.offer(order, run.share(1 / 10))
        self.offer(np.array([0, *order[-2:0:-1], order[-1]]), run.share(1 / 10))

    def offer(self, order: Ints, run: Run) -> None:
        """With every launch site and either assignment, if there is time."""
        for rotating in (False, True)[: self.layout.drones]:
            layout = self.layout._replace(rotating=rotating)
            found = [self.best, quick_partition(layout, order)]
            with suppress(OutOfTime):
                found.append(Partition(layout, order).settled(run.deadline))
            self.best = min(found, key=lambda partition: partition.value)

    def improve(self, run: Run, moves: int | None) -> None:
        longest = max(sum(map(len, step.flights)) for step in self.best.steps())
        layout = narrowed(self.layout, _SITES, min(longest + 2, 8 + 4 * self.layout.drones))
        layout = layout._replace(rotating=self.best.layout.rotating)
        share = run.within(0.96 * run.deadline.remaining)
        order = anneal(layout, self.best.order, share, moves)
        self.best = min(self.best, Partition(layout, order).settled(), key=lambda p: p.value)
        self.offer(order, run)

    def result(self, run: Run, finished: bool) -> MethodResult[Plan]:
        return MethodResult(plan_of(self.instance, self.best.steps()), run.stop_reason(finished))

    def proof(self, run: Run) -> MethodResult[Plan] | None:
        run.running("dynamic-program")
        try:
            with run.deadline.abortable():
                operations = Operations(self.instance)
            steps, value = subsets.optimal_steps(operations, run, self.best.value)
        except OutOfTime:
            return None
        return MethodResult(plan_of(self.instance, steps), bound=value)


def _by_model(instance: Instance, run: Run, formulation: Formulation) -> MethodResult[Plan]:
    search = OrderSearch(partial(solve_model, instance, run.subtask(), formulation, gap=None), run)
    hops = instance.drone.among(np.arange(instance.end + 1))
    order = good_tour(hops, run.share(1 / 12), 3 * instance.end)[1:-1]
    # With several drones, an order does not tell all ways to share out the parcels.
    return search.best(order, complete=instance.drones == 1)


@unless_settled(settled)
def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """A dynamic program over sets of customers, pruned by a heuristic plan."""
    refuse_above(subsets.MAX_CUSTOMERS, instance, "`exact`")
    if formulation := own_order_model(instance, run):
        return _by_model(instance, run, formulation)
    with layout_of(instance) as layout:
        search = _Search(instance, layout, run)
        search.improve(run.share(1 / 5), 5 * instance.end**3)
        return search.proof(run) or search.result(run, False)


@unless_settled(settled)
def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Simulated annealing over orders, with a proof where the instance is small."""
    count, timed = len(instance.customers), run.for_auto(iterations)
    if formulation := own_order_model(instance, run):
        return _by_model(instance, run.for_auto(), formulation)
    with layout_of(instance) as layout:
        search = _Search(instance, layout, timed)
        if count <= _PROVABLE:
            search.improve(timed.share(1 / 5), 5 * instance.end**3)
            with suppress(InputError):  # too many operations to list
                share = math.inf if iterations is not None else timed.deadline.remaining / 2
                if proven := search.proof(timed.within(share)):
                    return proven
        if iterations is None and run.unlimited and count < 40:
            iterations = 500 * count**2
        run.running("order-annealing")
        search.improve(timed, iterations)
        return search.result(timed, iterations is not None)
