"""A row for each algorithm of the routing problems. `auto` and `exact` take the first that fits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from truckdrone.drivers.core.references import Reference
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.models.routing import Plan, RoutingInstance, features

if TYPE_CHECKING:
    import truckdrone.drivers.fleets.search
    import truckdrone.drivers.htdd.search
    import truckdrone.drivers.mfstsp.search
    import truckdrone.drivers.pdstsp.search
    import truckdrone.drivers.search.optimal_tours
    import truckdrone.drivers.tandem.model
    import truckdrone.drivers.tandem.search
    import truckdrone.drivers.tsp.search
    import truckdrone.drivers.vrpd.anywhere
    import truckdrone.drivers.vrpd.search
    import truckdrone.formulations.fstsp.routes
    import truckdrone.formulations.fstsp.two_index
    import truckdrone.formulations.htdd.schedules
    import truckdrone.formulations.mfstsp.queues
    import truckdrone.formulations.pdstsp.cuts
    import truckdrone.formulations.pdstsp.pooled
    import truckdrone.formulations.tsp.dfj
    import truckdrone.formulations.vrpd.course
    import truckdrone.formulations.vrpd.schedules
else:
    truckdrone = Reference()
drivers, formulations = truckdrone.drivers, truckdrone.formulations


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    name: str
    problems: tuple[str, ...]
    honours: frozenset[str]
    #: It either proves, or it searches within a budget of iterations or of time.
    proof: Callable[[Any, Run], MethodResult[Plan]] | None = None
    search: Callable[[Any, Run, int | None], MethodResult[Plan]] | None = None
    #: The most customers for which each method takes it; None if that method never does.
    auto: int | None = None
    exact: int | None = None
    #: Below this, a later row is the quicker.
    fewest: int = 0
    #: It is only for the instances that have this feature, and that pass this test.
    needs: str | None = None
    suits: Callable[[RoutingInstance], bool] = lambda instance: True
    #: The Pyomo model that it solves, if any.
    model: ModuleType | None = None
    #: That model is the problem's own. Yours may replace it, and once it has been edited, no other
    #: algorithm stands in for it.
    states_the_problem: bool = False
    #: Its proof may take seconds, so `auto` passes it over when it is given a budget of iterations.
    slow: bool = False


def _reversible(instance: RoutingInstance) -> bool:
    """Does a stretch between two customers take the same time in either direction?"""
    table = instance.truck.table
    return table is None or np.array_equal(table[1:-1, 1:-1], table[1:-1, 1:-1].T)


_TANDEMS = "fstsp", "tspd", "vrpd"


@cache
def portfolio() -> tuple[Algorithm, ...]:
    return (
        Algorithm(
            name="annealing-then-dfj",
            problems=("tsp",),
            honours=features.ONE_TRUCK,
            search=drivers.tsp.search.annealed_and_proven,
            fewest=101,
            auto=200,
            suits=_reversible,
            model=formulations.tsp.dfj,
        ),
        Algorithm(
            name="dfj",
            problems=("tsp",),
            honours=features.ONE_TRUCK,
            proof=drivers.search.optimal_tours.TSP.exact,
            auto=200,
            exact=600,
            model=formulations.tsp.dfj,
            states_the_problem=True,
        ),
        Algorithm(
            name="tour-annealing",
            problems=("tsp",),
            honours=features.ONE_TRUCK,
            search=drivers.tsp.search.annealed,
            auto=6000,  # as far as the matrix fits the memory
            suits=_reversible,
        ),
        Algorithm(
            name="tour-local-search",
            problems=("tsp",),
            honours=features.ONE_TRUCK,
            search=drivers.tsp.search.locally_searched,
            auto=20_000,
        ),
        Algorithm(
            name="branch-and-cut",
            problems=("pdstsp",),
            honours=features.PARALLEL,
            proof=drivers.pdstsp.search.branch_and_cut,
            fewest=26,
            exact=300,
            model=formulations.pdstsp.pooled,
        ),
        Algorithm(
            name="cuts",
            problems=("pdstsp",),
            honours=features.PARALLEL,
            proof=drivers.pdstsp.search.MODEL.exact,
            auto=25,
            exact=300,
            model=formulations.pdstsp.cuts,
            states_the_problem=True,
        ),
        Algorithm(
            name="ruin-with-crossover",
            problems=("pdstsp",),
            honours=features.PARALLEL,
            search=drivers.pdstsp.search.evolved,
            auto=3000,
        ),
        Algorithm(
            name="sequence-annealing",
            problems=_TANDEMS,
            honours=features.TANDEM,
            search=drivers.tandem.search.annealed,
            auto=20_000,
            needs="carried_drones",
        ),
        Algorithm(
            name="column-generation",
            problems=_TANDEMS,
            honours=features.TANDEM - {"truck_revisits"},
            proof=drivers.tandem.search.by_columns,
            fewest=15,
            exact=120,  # its sets hold 128 nodes
            needs="carried_drones",
            model=formulations.fstsp.routes,
        ),
        Algorithm(
            name="dynamic-program",
            problems=_TANDEMS,
            honours=features.TANDEM,
            proof=drivers.tandem.search.by_subsets,
            exact=20,
            needs="carried_drones",
        ),
        Algorithm(
            name="two-index",
            problems=("fstsp", "tspd"),
            honours=features.ONE_ROUTE | {"time_windows"},
            proof=drivers.tandem.model.WITH_CLOCKS.exact,
            auto=7,
            exact=100,
            needs="time_windows",
            model=formulations.fstsp.two_index,
            slow=True,
        ),
        Algorithm(
            name="insertion-tree",
            problems=("vrpd",),
            honours=features.ANYWHERE,
            proof=drivers.vrpd.anywhere.proven,
            auto=4,
            exact=8,
            needs="launch_anywhere",
            model=formulations.vrpd.course,
            slow=True,
        ),
        Algorithm(
            name="moved-launches",
            problems=("vrpd",),
            honours=features.ANYWHERE,
            search=drivers.vrpd.anywhere.searched,
            auto=20_000,
            needs="launch_anywhere",
            model=formulations.vrpd.course,
        ),
        Algorithm(
            name="schedules",
            problems=("vrpd",),
            honours=features.GENERAL,
            proof=drivers.vrpd.search.MODEL.exact,
            auto=7,
            exact=12,
            model=formulations.vrpd.schedules,
            states_the_problem=True,
            slow=True,
        ),
        Algorithm(
            name="schedules",
            problems=("fstsp", "tspd", "pdstsp"),
            honours=features.GENERAL,
            proof=drivers.vrpd.search.MODEL.exact,
            auto=7,
            exact=12,
            suits=lambda instance: bool(instance.features & features.BEYOND_TANDEM),
            model=formulations.vrpd.schedules,
            states_the_problem=True,
            slow=True,
        ),
        Algorithm(
            name="schedules",
            problems=("htdd",),
            honours=features.HYBRID,
            proof=drivers.htdd.search.MODEL.exact,
            auto=7,
            exact=10,
            model=formulations.htdd.schedules,
            states_the_problem=True,
            slow=True,
        ),
        Algorithm(
            name="queues",
            problems=("mfstsp",),
            honours=features.QUEUES,
            proof=drivers.mfstsp.search.MODEL.exact,
            auto=6,
            exact=12,
            model=formulations.mfstsp.queues,
            states_the_problem=True,
            slow=True,
        ),
        Algorithm(
            name="ruin-and-recreate",
            problems=(*_TANDEMS, "pdstsp", "htdd"),
            honours=features.TANDEM | features.GENERAL | features.HYBRID,
            search=drivers.fleets.search.searched,
            auto=3000,
        ),
        Algorithm(
            name="ruin-and-recreate",
            problems=("mfstsp",),
            honours=features.QUEUES,
            search=drivers.mfstsp.search.searched,
            auto=3000,
        ),
    )


def algorithms_of(problem: str, method: str) -> list[Algorithm]:
    """`method` is "auto" or "exact"."""
    return [
        row for row in portfolio() if problem in row.problems and getattr(row, method) is not None
    ]
