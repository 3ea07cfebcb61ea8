"""A plan of one truck with one drone as values of a model's variables."""

from itertools import pairwise
from typing import Any

from truckdrone.drivers.core.encoding import Choices, ClockReading, Encoding, named_clocks
from truckdrone.drivers.fleets.encoding import also_for_schedules
from truckdrone.models.fstsp import Instance, Plan, Step

#: The names under which a two-index model may hold its launches (i, j) and its landings (j, k).
TWO_INDEX_NAMES = ("flies_out", "flies_back"), ("launches", "lands")


def two_index_names(model: Any) -> tuple[str, str] | None:
    """None for a model whose flights are `m.flies[i, j, k]`."""
    present = (pair for pair in TWO_INDEX_NAMES if all(hasattr(model, name) for name in pair))
    return None if hasattr(model, "flies") else next(present, None)


def steps_of(instance: Instance, plan: Plan) -> list[Step]:
    """In node numbers. Once the truck has left, the depot of a closed tour is the last node."""
    [route] = plan.routes
    path = instance.nodes_along(route.truck)
    if instance.closed and instance.rule_set.truck_revisits:
        path[-1] = 0
    steps = []
    for places, flown in route.operations():
        driven = [path[at] for at in places] * (2 if len(places) == 1 else 1)
        steps.append(Step(driven, instance.node_of[flown[0]] if flown else None))
    # The truck's empty tour, and the end of an open route, are no operations of the plan.
    last = steps[-1].path[-1] if steps else 0
    return steps + [Step([last, path[-1]])] * (last != path[-1])


def _choices(instance: Instance, plan: Plan, model: Any) -> Choices:
    steps, end = steps_of(instance, plan), instance.end
    if hasattr(model, "performs"):
        rides = [(0, *arc) for path, j in steps if j is None for arc in pairwise(path)]
        flights = [(j, *path) for path, j in steps if j is not None]
        at_home: dict[Any, Any] = {
            (j, end, end): (j, 0, 0) for j in instance.customers if instance.closed
        }
        return {"performs": [at_home.get(own, own) for own in (*rides, *flights)]}
    drives = [(i, j) for step in steps for i, j in pairwise(step.path) if i != j]
    sorties = [(path[0], j, path[-1]) for path, j in steps if j is not None]
    if names := two_index_names(model):
        out, back = [own[:2] for own in sorties], [own[1:] for own in sorties]
        return {"drives": drives, names[0]: out, names[1]: back}
    # Most models of a closed tour know the depot's out-and-back flights at its start only.
    return {
        "drives": drives,
        "flies": [
            (0, j, 0)
            if i == end and instance.closed and (i, j, k) not in model.flies
            else (i, j, k)
            for i, j, k in sorties
        ],
    }


def _clocks(instance: Instance, plan: Plan, model: Any) -> list[ClockReading]:
    flights = [step for step in steps_of(instance, plan) if step.flown is not None]
    flown = [j for _, j in flights if j is not None]
    if hasattr(model, "served_at") or not all(
        hasattr(model, own) for own in ("truck_time", "drone_time", "precedes")
    ):
        return named_clocks(instance, model, flown)
    # Murray & Chu's clocks read the time at which all work at a node is done.
    work = instance.truck_service.copy()
    for path, _ in flights:
        work[path[0]] += instance.launch_time
        work[path[-1]] += instance.recovery_time
    return [
        ClockReading(j, "service", model.drone_time[j] - instance.drone_service[j])
        if j in flown
        else ClockReading(j, "service", model.truck_time[j] - work[j])
        for j in instance.customers
    ] + [
        ClockReading(j, "launch", model.drone_time[path[0]]) for path, j in flights if j is not None
    ]


ENCODING = also_for_schedules(Encoding(_choices, clocks=_clocks))
