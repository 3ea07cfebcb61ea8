"""The PDSTSP's search and its own proof."""

from functools import partial

from truckdrone.drivers.core.run import (
    Formulation,
    MethodResult,
    Run,
    Start,
)
from truckdrone.drivers.pdstsp import evolution
from truckdrone.drivers.pdstsp.branch_and_cut import Tree
from truckdrone.drivers.pdstsp.chains import Schedule
from truckdrone.drivers.pdstsp.encoding import ENCODING
from truckdrone.drivers.pdstsp.model import MODEL
from truckdrone.formulations.pdstsp import pooled
from truckdrone.models.pdstsp import Instance, Plan

#: Without a time limit: the rounds per squared customer, and the most, which take a few seconds.
_DEFAULT_ROUNDS, _MOST_ROUNDS = 200, 3_500_000
#: With fewer trips than this for each drone, their pooled time is too weak a bound.
_FEW_TRIPS = 3


def _default_rounds(instance: Instance) -> int:
    return min(_DEFAULT_ROUNDS * len(instance.customers) ** 2, _MOST_ROUNDS)


def _pooling_is_tight(instance: Instance, known: Schedule) -> bool:
    busiest = max((instance.round_trips[own].sum() for own in known.trips), default=0.0)
    few = len(known.trips) > 1 and sum(map(len, known.trips)) < _FEW_TRIPS * len(known.trips)
    return not few or busiest < known.makespan


def branch_and_cut(instance: Instance, run: Run) -> MethodResult[Plan]:
    """With the drones as one pool. Where that bound is too weak, the model `cuts` takes over."""
    known = evolution.search(instance, run.share(1 / 3), _default_rounds(instance))
    if _pooling_is_tight(instance, known) and known.makespan < instance.latest_end:
        run.record.formulation = Formulation.from_module(pooled)
        tree = Tree(instance, run, known)
        stop_reason, known = tree.search(), tree.best
        if stop_reason != "solver_limit":
            return MethodResult(
                Plan.along(instance, known.tour, known.trips), stop_reason, tree.bound
            )
    plan = Plan.along(instance, known.tour, known.trips)
    run.running("cuts")
    return MODEL.solve(
        instance, run, Start(plan, known.makespan, partial(ENCODING.write, instance, plan))
    )


def evolved(instance: Instance, run: Run, iterations: int | None) -> MethodResult[Plan]:
    timed = run.for_auto(iterations)
    if iterations is None and run.unlimited:
        iterations = _default_rounds(instance)
    best = evolution.search(instance, timed, iterations)
    return MethodResult(
        Plan.along(instance, best.tour, best.trips), timed.stop_reason(iterations is not None)
    )
