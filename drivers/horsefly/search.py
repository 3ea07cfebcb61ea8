"""The methods `auto`, `exact` and `model`."""

import math
from contextlib import suppress

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.horsefly.annealing import propose
from truckdrone.drivers.horsefly.collinear import greedy_order
from truckdrone.drivers.horsefly.subproblem import Rendezvous
from truckdrone.drivers.mothership import proof
from truckdrone.drivers.mothership.model import solve_as_it_stands
from truckdrone.drivers.mothership.search import Search
from truckdrone.drivers.mothership.subproblem import mothership_method
from truckdrone.models.horsefly import Instance, Plan
from truckdrone.models.parameters import Count, Fraction
from truckdrone.solvers_config.deadline import OutOfTime

MAX_EXACT = 40
#: `auto` attempts a proof up to this many sites.
_PROVABLE = 12
#: The time to build, compile and solve the model once, per site, on the slow side.
_SECONDS_PER_SITE = 0.0008


@mothership_method
def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    return solve_as_it_stands(Rendezvous(instance, run), gap)


def _prove(instance: Instance, run: Run) -> MethodResult[Plan]:
    count = len(instance.customers)
    search = Search(Rendezvous(instance, run), greedy_order(instance))
    with suppress(OutOfTime):
        search.offer(search.order, run)
        share = run.share(1 / 5)
        search.offer(propose(instance, search.order, share, 30 * count**3), run)
        search.descend(run.within(run.deadline.remaining / 3), count**3 / 20)
    return proof.prove(search.subproblem, search.order, run)


@mothership_method
def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """The mothership's branch-and-bound over orders, from a good first one."""
    refuse_above(MAX_EXACT, instance, "`exact`")
    return _prove(instance, run)


@mothership_method
def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Annealing of order and meeting points together, with a proof where the instance is small."""
    count = len(instance.customers)
    timed = run.for_auto(iterations)
    if count <= _PROVABLE:
        return _prove(instance, timed)
    run.running("order-annealing")
    if iterations is None and run.unlimited and count < 100:
        iterations = 10_000 * count**2
    search = Search(Rendezvous(instance, timed), greedy_order(instance))
    spare = max(0.0, timed.deadline.remaining - _SECONDS_PER_SITE * count)
    if count > 1000:  # there is time for one solve only
        order = propose(instance, search.order, timed.subtask(spare), iterations)
        return search.subproblem.result(order, timed.stop_reason(iterations is not None))
    with suppress(OutOfTime):
        search.offer(search.order, timed)
        share = timed.subtask(0.9 * spare if iterations is None else spare)
        search.offer(propose(instance, search.order, share, iterations), timed)
        search.descend(timed, math.inf if iterations is None else iterations / count / 200)
    return search.subproblem.result(search.order, timed.stop_reason())
