"""The methods `auto`, `exact` and `model`."""

import math
from contextlib import suppress
from types import ModuleType

from truckdrone.drivers.horsefly.annealing import propose
from truckdrone.drivers.horsefly.collinear import greedy_order
from truckdrone.drivers.horsefly.subproblem import Rendezvous
from truckdrone.drivers.mdrp import proof
from truckdrone.drivers.mdrp.model import solve_as_it_stands
from truckdrone.drivers.mdrp.search import Search
from truckdrone.drivers.mdrp.subproblem import mothership_method
from truckdrone.drivers.run import Finding, Run, refuse_above
from truckdrone.formulations.horsefly import misocp
from truckdrone.models.horsefly import Instance
from truckdrone.models.parameters import Count, Fraction
from truckdrone.solvers_config.deadline import OutOfTime

MAX_EXACT = 40
#: `auto` attempts a proof up to this many sites.
_PROVABLE = 12
#: The time to build, compile and solve the model once, per site, on the slow side.
_SECONDS_PER_SITE = 0.0008


def default_formulation(instance: Instance) -> ModuleType:
    return misocp


@mothership_method
def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> Finding:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    return solve_as_it_stands(instance, run, misocp, Rendezvous, gap)


def _prove(instance: Instance, run: Run) -> Finding:
    count = len(instance.customers)
    search = Search(Rendezvous(instance, run), greedy_order(instance))
    with suppress(OutOfTime):
        search.offer(search.order, run)
        share = run.aside(run.deadline.remaining / 5)
        search.offer(propose(instance, search.order, share, 30 * count**3), run)
        search.descend(run.within(run.deadline.remaining / 3), count**3 / 20)
    return proof.prove(search.subproblem, search.order, run)


@mothership_method
def exact(instance: Instance, run: Run) -> Finding:
    """The mothership's branch-and-bound over orders, from a good first one."""
    refuse_above(MAX_EXACT, instance, "`exact`")
    return _prove(instance, run)


@mothership_method
def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """Annealing of order and meeting points together, with a proof where the instance is small."""
    count = len(instance.customers)
    timed = run if iterations is not None else run.self_limited()
    if count <= _PROVABLE:
        return _prove(instance, timed)
    if iterations is None and run.unlimited and count < 100:
        iterations = 10_000 * count**2
    search = Search(Rendezvous(instance, timed), greedy_order(instance))
    spare = max(0.0, timed.deadline.remaining - _SECONDS_PER_SITE * count)
    if count > 1000:  # there is time for one solve only
        order = propose(instance, search.order, timed.aside(spare), iterations)
        return search.subproblem.finding(order, timed.ending(iterations is not None))
    with suppress(OutOfTime):
        search.offer(search.order, timed)
        share = timed.aside(0.9 * spare if iterations is None else spare)
        search.offer(propose(instance, search.order, share, iterations), timed)
        search.descend(timed, math.inf if iterations is None else iterations / count / 200)
    return search.subproblem.finding(search.order, timed.ending(not timed.deadline.passed))
