"""Solve a truck-and-drone formulation, and read plans from its variables."""

from collections import defaultdict
from functools import partial
from itertools import pairwise
from types import ModuleType
from typing import Any

from truckdrone.drivers.fstsp.search import quick_steps
from truckdrone.drivers.run import Finding, Run
from truckdrone.drivers.tsp.model import walk
from truckdrone.drivers.whole_model import Start, chosen, set_start, solve_whole
from truckdrone.formulations.fstsp import agatz, flow, operations
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.fstsp.shortcuts import without_needless_flights
from truckdrone.models.parameters import Fraction


def default_formulation(instance: Instance) -> ModuleType:
    if instance.rule_set.truck_revisits:
        return agatz
    # The slower the drone, the more customers the truck passes per flight, and the more columns.
    count = len(instance.customers)
    if count > operations.MAX_CUSTOMERS:
        return flow
    fast = 1.5 * instance.drone.matrix.sum() <= instance.truck.matrix.sum()
    return operations if count <= 10 or fast else flow


def model(
    instance: Instance, run: Run, *, gap: Fraction | None = None, warm_start: bool = False
) -> Finding:
    """Solve one Pyomo formulation as it stands."""
    start = None
    if warm_start:
        steps, makespan = quick_steps(instance, run.within(run.deadline.remaining / 3))
        start = Start(
            Plan.of(instance, steps), makespan, partial(_write_steps, steps), required=True
        )
    return solve_whole(
        instance,
        run,
        run.formulation_or(default_formulation(instance)),
        provides=[("drives", "flies"), ("performs",)],
        read_plan=lambda built: Plan.of(instance, _read_steps(built, instance)),
        start=start,
        gap=gap,
    )


def _read_steps(built: Any, instance: Instance) -> list[Step]:
    if not hasattr(built, "performs"):
        return _along_route(walk(chosen(built.drives)), chosen(built.flies))
    steps = _chained([Step(path, flown or None) for flown, *path in chosen(built.performs)])
    return without_needless_flights(steps) if instance.rule_set.truck_revisits else steps


def _along_route(route: list[int], sorties: list[tuple[int, int, int]]) -> list[Step]:
    """Cut the route at launches and landings. What does not fit is left for the checker."""
    steps, at, waiting = [], 0, list(sorties)
    while True:
        here = [sortie for sortie in waiting if sortie[0] == route[at]]
        steps += [Step([i, i], j) for i, j, k in here if i == k]
        waiting = [sortie for sortie in waiting if not sortie[0] == sortie[2] == route[at]]
        if at == len(route) - 1:
            return steps + [Step([i, k], j) for i, j, k in waiting]
        onward = next((sortie for sortie in here if sortie[2] in route[at + 1 :]), None)
        reached = at + 1 if onward is None else route.index(onward[2], at + 1)
        steps.append(Step(route[at : reached + 1], None if onward is None else onward[1]))
        if onward is not None:
            waiting.remove(onward)
        at = reached


def _chained(steps: list[Step]) -> list[Step]:
    """Order operations so that each starts where the last one ended (Hierholzer's algorithm)."""
    starting = defaultdict(list)
    for step in steps:
        starting[step.path[0]].append(step)
    trail, finished = list[Step](), list[Step]()
    while trail or starting[0]:
        onward = starting[trail[-1].path[-1] if trail else 0]
        if onward:
            trail.append(onward.pop())
        else:
            finished.append(trail.pop())
    return finished[::-1]


def _write_steps(steps: list[Step], built: Any) -> None:
    if hasattr(built, "performs"):
        for path, flown in steps:  # only these are set: the solver completes the start
            if (flown or 0, *path) in built.performs:
                built.performs[flown or 0, *path].set_value(1)
        return
    set_start(built.drives, {arc for step in steps for arc in pairwise(step.path)})
    set_start(built.flies, {(path[0], flown, path[-1]) for path, flown in steps})
