"""Solve a truck-and-drone formulation, and read plans from its variables."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from truckdrone.drivers.core.building import chosen, solved_value
from truckdrone.drivers.core.run import Run, Start
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.annealing import anneal, quick_rounds
from truckdrone.drivers.fleets.search import also_on_schedules
from truckdrone.drivers.search.tour_model import euler_path, walk
from truckdrone.drivers.tandem.encoding import ENCODING, TWO_INDEX_NAMES, two_index_names
from truckdrone.drivers.tandem.search import quick_steps
from truckdrone.formulations.fstsp import operations, two_index
from truckdrone.models.fstsp import Instance, Plan, Step, check
from truckdrone.models.fstsp.shortcuts import without_needless_flights
from truckdrone.models.instance import Flight
from truckdrone.models.routing.features import BEYOND_TANDEM


def default_formulation(instance: Instance) -> str:
    if instance.features & BEYOND_TANDEM:
        return "schedules"
    if instance.time_windows:
        return "two-index"
    if instance.rule_set.truck_revisits:
        return "agatz"
    # The slower the drone, the more customers the truck passes per flight, and the more columns.
    count = len(instance.customers)
    if count > operations.MAX_CUSTOMERS:
        return "flow"
    fast = 1.5 * instance.drone.matrix.sum() <= instance.truck.matrix.sum()
    return "operations" if count <= 10 or fast else "flow"


def _sorties(built: Any) -> list[Flight]:
    """In the order of their launches, if the model has a clock."""
    if (names := two_index_names(built)) is None:
        sorties = chosen(built.flies)
    else:
        out, back = (chosen(built.component(name)) for name in names)
        sorties = [(i, j, k) for i, j in out for customer, k in back if customer == j]
    times = getattr(built, "launched_at", {})
    return sorted(sorties, key=lambda own: solved_value(times[own[1]]) if own[1] in times else 0.0)


def _faults(instance: Instance, built: Any) -> list[str]:
    """Why the solution is no chain of operations, which the checker could not tell from a plan."""
    if hasattr(built, "performs"):
        return []
    arcs, sorties = chosen(built.drives), _sorties(built)
    route, name = walk(arcs), [repr(site) for site in instance.ids]
    place, faults = {node: at for at, node in enumerate(route)}, []
    if apart := sorted({node for arc in arcs for node in arc} - place.keys()):
        faults.append(
            f"the truck's route leaves out a subtour of {', '.join(name[j] for j in apart)}"
        )
    spans = []
    for i, j, k in sorties:
        if strays := [name[node] for node in (i, k) if node not in place]:
            faults.append(f"the flight to {name[j]} meets the truck at {strays[0]}, off its route")
        elif place[k] < place[i]:
            faults.append(
                f"the flight to {name[j]} lands at {name[k]} before its launch at {name[i]}"
            )
        else:
            spans.append((place[i], place[k], j))
    for (_, landing, j), (launch, _, h) in combinations(sorted(spans), 2):
        if launch < landing:
            faults.append(f"the flights to {name[j]} and {name[h]} overlap, but there is one drone")
    return faults


def _read_steps(built: Any, instance: Instance) -> list[Step]:
    if not hasattr(built, "performs"):
        return _along_route(walk(chosen(built.drives)), _sorties(built))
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


def _quick_start(instance: Instance, run: Run) -> Start | None:
    if "time_windows" in instance.features:
        found = anneal(instance, run.share(1 / 3), quick_rounds(instance))
        plan = found and found[0]
        makespan = None if plan is None else check(instance, plan).objective
    else:
        steps, makespan = quick_steps(instance, run.share(1 / 3))
        plan = Plan.of_steps(instance, steps)
    if plan is None or makespan is None:
        return None
    return Start(plan, makespan, partial(ENCODING.write, instance, plan))


_OWN_MODELS = WholeModel[Instance, Plan](
    [("drives", "flies"), ("performs",), *(("drives", *names) for names in TWO_INDEX_NAMES)],
    lambda instance, built: Plan.of_steps(instance, _read_steps(built, instance)),
    quick_start=_quick_start,
    faults=_faults,
)
MODEL = also_on_schedules(_OWN_MODELS)
WITH_CLOCKS = replace(MODEL, default=two_index)
