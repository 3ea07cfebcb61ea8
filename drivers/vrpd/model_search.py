"""`lns` for the VRPD."""

from collections.abc import Iterator
from typing import Any

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.annealing import anneal
from truckdrone.drivers.fleets.encoding import ENCODING, tours_of
from truckdrone.drivers.lns.flying import extremes, flight_times
from truckdrone.drivers.lns.methods import ModelSearch
from truckdrone.drivers.lns.neighbourhoods import Routes
from truckdrone.drivers.lns.subproblems import Nodes, link_nodes
from truckdrone.drivers.vrpd.search import MODEL
from truckdrone.formulations.vrpd import schedules
from truckdrone.models.vrpd import Instance, Plan, Tour, check

#: The rounds of ruin-and-recreate for a start, per squared node and at most.
_ROUNDS, _MOST_ROUNDS = 20, 100_000


def _starts(instance: Instance, run: Run) -> Iterator[Plan]:
    kinds, rounds = list(extremes(instance)), min(_ROUNDS * instance.end**2, _MOST_ROUNDS)
    for done, kind in enumerate(kinds):
        if found := anneal(kind, run.share(1 / (len(kinds) - done)), rounds):
            yield found[0]


def _dealt_out(instance: Instance, path: list[int]) -> Plan:
    """The trucks take the customers in turn."""
    trucks = instance.general.trucks
    shares = (path[1:-1][first::trucks] for first in range(trucks))
    return Plan.of(instance, [Tour([0, *own, instance.end]) for own in shares])


def _routes(instance: Instance, plan: Plan) -> Routes:
    tours = tours_of(instance, plan)
    sorties = (sortie for tour in tours for own in tour.drones for sortie in own)
    return Routes([tour.path for tour in tours], [(i, js[0], k) for i, js, k in sorties])


def _nodes_at(model: Any, name: str, index: Any) -> Nodes:
    if name != "flies":
        return link_nodes(model, name, index)
    i, customers, k = model.sorties[index[-1]]
    return i, customers[0], k


SEARCH = ModelSearch(
    whole=MODEL,
    encoding=ENCODING,
    check=check,
    default=lambda instance: schedules,
    starts=_starts,
    by_truck=_dealt_out,
    routes=_routes,
    flight_times=flight_times,
    nodes_at=_nodes_at,
    provable=6,
)
