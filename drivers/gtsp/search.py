"""The methods `model`, `exact` and `auto`."""

import math
from types import ModuleType
from typing import Any

from truckdrone.drivers.gtsp.heuristic import good_tour
from truckdrone.drivers.run import Finding, Run, refuse_above
from truckdrone.drivers.tsp.constructions import duration
from truckdrone.drivers.tsp.model import read_links, write_tour
from truckdrone.drivers.whole_model import chosen, or_known, set_start, solve_whole
from truckdrone.formulations.gtsp import dfj
from truckdrone.models.gtsp import Instance, Plan
from truckdrone.models.parameters import Count, Fraction
from truckdrone.solvers_config.registry import takes_warm_start

MAX_SITES = 3000
#: `auto` attempts a proof up to this many sites.
_PROVABLE = 60


def default_formulation(instance: Instance) -> ModuleType:
    return dfj


def _solve(instance: Instance, run: Run, start: list[int] | None, gap: float | None) -> Finding:
    def read_plan(built: Any) -> Plan:
        first = min(chosen(built.visits), default=0)
        tour = read_links(built, first)
        return Plan.along(instance, tour if len(tour) > 1 else [first, first])

    def write_start(built: Any) -> None:
        assert start is not None
        write_tour(built, start, closing=start[0])
        set_start(built.visits, start[1:])

    return solve_whole(
        instance,
        run,
        run.formulation_or(dfj),
        provides=[("visits", "joins"), ("visits", "drives")],
        read_plan=read_plan,
        write_start=None if start is None else write_start,
        gap=gap,
    )


def _quick_tour(instance: Instance, run: Run) -> list[int]:
    return good_tour(instance, run.within(run.deadline.remaining / 3), instance.end**2 / 8)


def model(
    instance: Instance, run: Run, *, gap: Fraction | None = None, warm_start: bool = False
) -> Finding:
    """Solve one Pyomo formulation as it stands."""
    return _solve(instance, run, _quick_tour(instance, run) if warm_start else None, gap)


def exact(instance: Instance, run: Run) -> Finding:
    """Subtour cuts, started from a heuristic tour."""
    refuse_above(run.formulation_or(dfj).max_customers, instance, "`exact`")
    tour = _quick_tour(instance, run)
    finding = _solve(instance, run, tour if takes_warm_start(run.settings) else None, None)
    return or_known(finding, Plan.along(instance, tour), duration(instance.truck, tour), run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """Iterated local search, followed by a proof up to 60 sites."""
    refuse_above(MAX_SITES, instance, "`auto`", instead=None)
    timed = run if iterations is not None else run.self_limited()
    if instance.end <= _PROVABLE:
        return exact(instance, timed)
    tour = good_tour(instance, timed, math.inf if iterations is None else iterations)
    return Finding(Plan.along(instance, tour), timed.ending(not timed.deadline.passed))
