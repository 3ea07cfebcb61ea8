"""The methods `model`, `exact` and `auto`."""

import math

from truckdrone.drivers.core.run import MethodResult, Run, must_use_model, refuse_above
from truckdrone.drivers.search.good_set_tours import good_tour
from truckdrone.drivers.search.optimal_tours import GTSP
from truckdrone.formulations.gtsp import dfj
from truckdrone.models.gtsp import Instance, Plan
from truckdrone.models.parameters import Count

MAX_SITES = 3000
#: `auto` attempts a proof up to this many sites.
_PROVABLE = 60


def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """The strongest formulation, started from a heuristic plan."""
    run.running("dfj")
    return GTSP.exact(instance, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Iterated local search, followed by a proof up to 60 sites."""
    refuse_above(MAX_SITES, instance, "`auto`", instead=None)
    timed = run.for_auto(iterations)
    if must_use_model(dfj, instance, run) or instance.end <= _PROVABLE:
        return exact(instance, timed)
    run.running("tour-local-search")
    tour = good_tour(instance, timed, math.inf if iterations is None else iterations)
    return MethodResult(Plan.along(instance, tour), timed.stop_reason())
