"""The mFSTSP's search and model, and its plans as values of a model's variables."""

from functools import partial
from itertools import pairwise
from typing import Any

from truckdrone.drivers.core.building import chosen, solved_value
from truckdrone.drivers.core.encoding import Choices, Encoding, named_clocks
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets import search
from truckdrone.drivers.mfstsp.annealing import anneal
from truckdrone.drivers.search.tour_model import walk
from truckdrone.formulations.mfstsp import queues
from truckdrone.models.mfstsp import Instance, Plan, Task

#: Times that agree in so many digits of the makespan are equal.
_DIGITS = 7


def _read_plan(instance: Instance, built: Any) -> Plan:
    """A stop's tasks go by their middles, as one that takes no time may tie with a start."""
    path = walk((i, j) for _, i, j in chosen(built.drives))
    at_stop: dict[int, list[tuple[float, Task]]] = {node: [] for node in path}
    for i, j, k in chosen(built.flies):
        middle = solved_value(built.recovered_at[j]) + instance.recovery_time / 2
        at_stop.setdefault(k, []).append((middle, Task("recover", j)))
        middle = solved_value(built.launched_at[j]) - instance.launch_time / 2
        at_stop.setdefault(i, []).append((middle, Task("launch", j)))
    for j in (j for j in path if j in instance.customers):
        middle = solved_value(built.served_at[j]) + instance.truck_service[j] / 2
        at_stop[j].append((middle, Task("serve", j)))
    latest = max((time for own in at_stop.values() for time, _ in own), default=0.0) or 1.0
    tasks = []
    for node in path:
        timed = sorted(
            at_stop[node],
            key=lambda own: (round(own[0] / latest, _DIGITS), own[1].kind != "recover"),
        )
        tasks += [Task("arrive", node), *(task for _, task in timed)]
    return Plan.of_tasks(instance, tasks)


def _choices(instance: Instance, plan: Plan, model: Any) -> Choices:
    [route], node_of = plan.routes, instance.node_of
    path, flights = instance.nodes_along(route.truck), route.flights
    found: dict[str, list[Any]] = {
        "drives": [(queues.TRUCK, *arc) for arc in pairwise(path)],
        "flies": [(path[own.launch], node_of[own.visit[0]], path[own.land]) for own in flights],
    }
    # By task, its stop and its place in the queue there.
    turn = {
        (kind, node_of[own.visit[0]]): (place, plan.queues[place].index(own.visit[0]))
        for own in flights
        for kind, place in (("launch", own.launch), ("recover", own.land))
    }
    if hasattr(model, "goes_first"):
        both = (pair for pair in model.goes_first if pair[:2] in turn and pair[2:] in turn)
        found["goes_first"] = [pair for pair in both if turn[pair[:2]] < turn[pair[2:]]]
    if hasattr(model, "before_service"):
        found["before_service"] = [
            task
            for task, (place, at) in turn.items()
            if route.truck[place] in plan.queues[place][at:]
        ]
    return found


ENCODING = Encoding[Instance, Plan](
    _choices,
    clocks=lambda instance, plan, model: named_clocks(
        instance, model, (j for _, j, _ in chosen(model.flies))
    ),
)
MODEL = WholeModel[Instance, Plan](
    [("drives", "flies", "served_at", "launched_at", "recovered_at")],
    _read_plan,
    queues,
    partial(search.quick_start, anneal=anneal, encoding=ENCODING),
)
searched = partial(search.searched, anneal=anneal)
