"""The methods `model`, `exact` and `auto`."""

import math
from types import ModuleType
from typing import Any

from truckdrone.drivers.gtsp.heuristic import good_tour
from truckdrone.drivers.run import Finding, Run, must_use_model, refuse_above
from truckdrone.drivers.tsp.constructions import duration
from truckdrone.drivers.tsp.model import read_links, write_tour
from truckdrone.drivers.whole_model import Start, chosen, set_start, solve_whole
from truckdrone.formulations.gtsp import dfj
from truckdrone.models.gtsp import Instance, Plan
from truckdrone.models.parameters import Count, Fraction

MAX_SITES = 3000
#: `auto` attempts a proof up to this many sites.
_PROVABLE = 60


def default_formulation(instance: Instance) -> ModuleType:
    return dfj


def _solve(instance: Instance, run: Run, start: Start | None, gap: float | None) -> Finding:
    def read_plan(built: Any) -> Plan:
        first = min(chosen(built.visits), default=0)
        tour = read_links(built, first)
        return Plan.along(instance, tour if len(tour) > 1 else [first, first])

    return solve_whole(
        instance,
        run,
        run.formulation_or(dfj),
        provides=[("visits", "joins"), ("visits", "drives")],
        read_plan=read_plan,
        start=start,
        gap=gap,
    )


def _start(instance: Instance, run: Run, required: bool) -> Start:
    tour = good_tour(instance, run.within(run.deadline.remaining / 3), instance.end**2 / 8)

    def write(built: Any) -> None:
        write_tour(built, tour, closing=tour[0])
        set_start(built.visits, tour[1:])

    return Start(Plan.along(instance, tour), duration(instance.truck, tour), write, required)


def model(
    instance: Instance, run: Run, *, gap: Fraction | None = None, warm_start: bool = False
) -> Finding:
    """Solve one Pyomo formulation as it stands."""
    return _solve(instance, run, _start(instance, run, required=True) if warm_start else None, gap)


def exact(instance: Instance, run: Run) -> Finding:
    """Subtour cuts, started from a heuristic tour."""
    refuse_above(run.formulation_or(dfj).max_customers, instance, "`exact`")
    return _solve(instance, run, _start(instance, run, required=False), None)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """Iterated local search, followed by a proof up to 60 sites."""
    refuse_above(MAX_SITES, instance, "`auto`", instead=None)
    timed = run if iterations is not None else run.self_limited()
    if must_use_model(dfj, instance, run) or instance.end <= _PROVABLE:
        return exact(instance, timed)
    tour = good_tour(instance, timed, math.inf if iterations is None else iterations)
    return Finding(Plan.along(instance, tour), timed.ending(not timed.deadline.passed))
