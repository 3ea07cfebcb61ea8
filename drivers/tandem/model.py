"""Solve a truck-and-drone formulation, and read plans from its variables."""

from functools import partial
from itertools import pairwise
from typing import Any

from truckdrone.drivers.core.building import chosen, set_start
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.core.whole_model import Start, WholeModel
from truckdrone.drivers.search.tour_model import euler_path, walk
from truckdrone.drivers.tandem.search import quick_steps
from truckdrone.formulations.fstsp import operations
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.fstsp.shortcuts import without_needless_flights


def default_formulation(instance: Instance) -> str:
    if instance.rule_set.truck_revisits:
        return "agatz"
    # The slower the drone, the more customers the truck passes per flight, and the more columns.
    count = len(instance.customers)
    if count > operations.MAX_CUSTOMERS:
        return "flow"
    fast = 1.5 * instance.drone.matrix.sum() <= instance.truck.matrix.sum()
    return "operations" if count <= 10 or fast else "flow"


def _read_steps(built: Any, instance: Instance) -> list[Step]:
    if not hasattr(built, "performs"):
        return _along_route(walk(chosen(built.drives)), chosen(built.flies))
    steps = [Step(path, flown or None) for flown, *path in chosen(built.performs)]
    steps = euler_path(steps, lambda step: (step.path[0], step.path[-1]))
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


def _write_steps(steps: list[Step], built: Any) -> None:
    if hasattr(built, "performs"):
        for path, flown in steps:  # only these are set: the solver completes the start
            if (flown or 0, *path) in built.performs:
                built.performs[flown or 0, *path].set_value(1)
        return
    set_start(built.drives, {arc for step in steps for arc in pairwise(step.path)})
    set_start(built.flies, {(path[0], flown, path[-1]) for path, flown in steps})


def _quick_start(instance: Instance, run: Run) -> Start:
    steps, makespan = quick_steps(instance, run.share(1 / 3))
    return Start(Plan.of(instance, steps), makespan, partial(_write_steps, steps))


MODEL = WholeModel[Instance, Plan](
    [("drives", "flies"), ("performs",)],
    lambda instance, built: Plan.of(instance, _read_steps(built, instance)),
    quick_start=_quick_start,
)
