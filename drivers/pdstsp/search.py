"""The methods `auto` and `exact`."""

from functools import partial

from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.run import (
    Formulation,
    MethodResult,
    Run,
    Start,
    must_use_model,
    refuse_above,
)
from truckdrone.drivers.pdstsp import evolution
from truckdrone.drivers.pdstsp.branch_and_cut import Tree
from truckdrone.drivers.pdstsp.chains import Schedule
from truckdrone.drivers.pdstsp.encoding import ENCODING
from truckdrone.drivers.pdstsp.model import MODEL
from truckdrone.formulations.pdstsp import cuts, pooled
from truckdrone.models.parameters import Count
from truckdrone.models.pdstsp import Instance, Plan

MAX_CUSTOMERS = 3000
#: Up to this many customers the solver's own search proves a plan soonest, and `auto` attempts it.
_PROVABLE = 25
#: Without a time limit: the rounds per squared customer, and the most, which take a few seconds.
_DEFAULT_ROUNDS, _MOST_ROUNDS = 200, 3_500_000
#: With fewer trips than this for each drone, their pooled time is too weak a bound.
_FEW_TRIPS = 3


def _default_rounds(instance: Instance) -> int:
    return min(_DEFAULT_ROUNDS * len(instance.customers) ** 2, _MOST_ROUNDS)


def _may_branch_and_cut(instance: Instance, run: Run) -> bool:
    """HiGHS cannot add cuts during its search, so it would start again for each subtour."""
    as_bundled = run.formulation is None and unedited(cuts.__name__) and unedited(pooled.__name__)
    on_highs = run.settings.solver in (None, "highs") and not run.settings.options
    return as_bundled and on_highs and _PROVABLE < len(instance.customers) <= cuts.MAX_CUSTOMERS


def _pooling_is_tight(instance: Instance, known: Schedule) -> bool:
    busiest = max((instance.round_trips[own].sum() for own in known.trips), default=0.0)
    few = len(known.trips) > 1 and sum(map(len, known.trips)) < _FEW_TRIPS * len(known.trips)
    return not few or busiest < known.makespan


def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Branch-and-cut with the drones as one pool, or the model `cuts`; from a heuristic plan."""
    if not _may_branch_and_cut(instance, run):
        return MODEL.exact(instance, run)
    known = evolution.search(instance, run.share(1 / 3), _default_rounds(instance))
    if _pooling_is_tight(instance, known) and known.makespan < instance.latest_end:
        run.record.formulation = Formulation.from_module(pooled)
        tree = Tree(instance, run, known)
        stop_reason, known = tree.search(), tree.best
        if stop_reason != "solver_limit":
            return MethodResult(Plan.of(instance, known.tour, known.trips), stop_reason, tree.bound)
    plan = Plan.of(instance, known.tour, known.trips)
    return MODEL.solve(
        instance, run, Start(plan, known.makespan, partial(ENCODING.write, instance, plan))
    )


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Ruin-and-recreate with crossover, or a proof up to 25 customers."""
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    timed = run.for_auto(iterations)
    if must_use_model(cuts, instance, run) or len(instance.customers) <= _PROVABLE:
        return MODEL.exact(instance, timed)
    if iterations is None and run.unlimited:
        iterations = _default_rounds(instance)
    best = evolution.search(instance, timed, iterations)
    return MethodResult(
        Plan.of(instance, best.tour, best.trips), timed.stop_reason(iterations is not None)
    )
