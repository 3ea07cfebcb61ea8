"""Solve a TSP formulation, and read tours from its variables."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from types import ModuleType
from typing import Any

from truckdrone.drivers.run import Finding, Run
from truckdrone.drivers.tsp.constructions import duration
from truckdrone.drivers.tsp.heuristic import good_tour
from truckdrone.drivers.whole_model import Start, chosen, set_start, solve_whole
from truckdrone.formulations.tsp import dfj
from truckdrone.models.instance import TruckInstance
from truckdrone.models.parameters import Fraction
from truckdrone.models.tsp import Instance, Plan

PROVIDES = [("drives",), ("joins",)]


def walk(links: Iterable[tuple[int, int]], directed: bool = True, start: int = 0) -> list[int]:
    """Follow `links` from `start`, each once, as far as they lead."""
    onward = defaultdict(list)
    for i, j in links:
        onward[i].append(j)
        if not directed:
            onward[j].append(i)
    path = [start]
    while onward[path[-1]]:
        path.append(onward[path[-1]].pop(0))
        if not directed:
            onward[path[-1]].remove(path[-2])
    return path


def read_links(model: Any, start: int = 0) -> list[int]:
    directed = hasattr(model, "drives")
    return walk(chosen(model.drives if directed else model.joins), directed, start)


def read_tour(model: Any, instance: TruckInstance) -> list[int]:
    path = read_links(model)
    return [*path[:-1], path[-1] or instance.end] if len(path) > 1 else [0, instance.end]


def write_tour(model: Any, tour: list[int], closing: int = 0) -> None:
    """A model may know the tour's last node under the number `closing`."""
    arcs = [*pairwise(tour), *([(tour[-2], closing)] if tour[-1] != closing else [])]
    if hasattr(model, "drives"):
        set_start(model.drives, arcs)
    else:
        set_start(model.joins, [*arcs, *((j, i) for i, j in arcs)])


def start_along(instance: Instance, tour: list[int], required: bool = False) -> Start:
    plan, time = Plan.along(instance, tour), duration(instance.truck, tour)
    return Start(plan, time, lambda model: write_tour(model, tour), required)


def solve_from(
    instance: Instance, run: Run, start: Start | None, gap: float | None = None
) -> Finding:
    return solve_whole(
        instance,
        run,
        run.formulation_or(dfj),
        provides=PROVIDES,
        read_plan=lambda model: Plan.along(instance, read_tour(model, instance)),
        start=start,
        gap=gap,
    )


def default_formulation(instance: Instance) -> ModuleType:
    return dfj


def model(
    instance: Instance, run: Run, *, gap: Fraction | None = None, warm_start: bool = False
) -> Finding:
    """Solve one Pyomo formulation as it stands."""
    if not warm_start:
        return solve_from(instance, run, None, gap)
    tour = good_tour(instance.truck, run.within(run.deadline.remaining / 3), 10 * instance.end)
    return solve_from(instance, run, start_along(instance, tour, required=True), gap)
