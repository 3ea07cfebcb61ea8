"""`lns` for one truck with one drone."""

from collections.abc import Iterator
from typing import Any

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.annealing import anneal, quick_rounds
from truckdrone.drivers.lns.flying import extremes, flight_times
from truckdrone.drivers.lns.methods import ModelSearch
from truckdrone.drivers.lns.neighbourhoods import Routes
from truckdrone.drivers.lns.subproblems import Nodes
from truckdrone.drivers.tandem.encoding import ENCODING, TWO_INDEX_NAMES, steps_of
from truckdrone.drivers.tandem.model import MODEL
from truckdrone.drivers.tandem.search import good_steps
from truckdrone.formulations.fstsp import flow, two_index
from truckdrone.models.fstsp import Instance, Plan, check


def _starts(instance: Instance, run: Run) -> Iterator[Plan]:
    if instance.time_windows:
        if found := anneal(instance, run, quick_rounds(instance)):
            yield found[0]
        return
    kinds = list(extremes(instance))
    for done, kind in enumerate(kinds):
        steps = good_steps(kind, run.share(1 / (len(kinds) - done)))
        yield Plan.of_steps(instance, steps)
        if instance.closed:
            yield Plan.of_steps(
                instance, (own._replace(path=own.path[::-1]) for own in steps[::-1])
            )


def _routes(instance: Instance, plan: Plan) -> Routes:
    steps, end = steps_of(instance, plan), instance.end
    path = [*dict.fromkeys(node for step in steps for node in step.path)]
    flights = [(own[0], j, own[-1]) for own, j in steps if j is not None]
    moved = instance.closed and not instance.variant  # as in `instance.flights`
    return Routes([path], [(0, j, 0) if i == end and moved else (i, j, k) for i, j, k in flights])


def _nodes_at(model: Any, name: str, index: Any) -> Nodes:
    if name == "performs":
        flown, *path = index
        return (path[0], flown, path[-1]) if flown else tuple(path)
    if name in (launches for launches, _ in TWO_INDEX_NAMES):
        return (*index, None)
    return (None, *index) if name in (lands for _, lands in TWO_INDEX_NAMES) else tuple(index)


SEARCH = ModelSearch(
    whole=MODEL,
    encoding=ENCODING,
    check=check,
    default=lambda instance: two_index if instance.time_windows else flow,
    starts=_starts,
    by_truck=Plan.along,
    routes=_routes,
    flight_times=flight_times,
    nodes_at=_nodes_at,
    provable=10,
)
