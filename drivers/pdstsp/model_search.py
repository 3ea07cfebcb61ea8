"""`lns` for the PDSTSP."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.lns.methods import ModelSearch
from truckdrone.drivers.lns.neighbourhoods import FlightTimes, Routes
from truckdrone.drivers.lns.subproblems import Nodes
from truckdrone.drivers.pdstsp.annealing import anneal
from truckdrone.drivers.pdstsp.encoding import ENCODING
from truckdrone.drivers.pdstsp.model import MODEL
from truckdrone.formulations.pdstsp import cuts
from truckdrone.models.pdstsp import Instance, Plan, check

#: The rounds of ruin-and-recreate for a start, per squared node and at most.
_ROUNDS, _MOST_ROUNDS = 20, 200_000


def _starts(instance: Instance, run: Run) -> Iterator[Plan]:
    rounds = min(_ROUNDS * instance.end**2, _MOST_ROUNDS)
    for kind, side in (instance, run.share(1 / 2)), (replace(instance, drones=0), run):
        tour, trips, _ = anneal(kind, side, rounds)
        yield from (Plan.along(instance, path, trips) for path in (tour, tour[::-1]))


def _routes(instance: Instance, plan: Plan) -> Routes:
    flights = [(0, instance.node_of[site], 0) for site in plan.flown]
    return Routes([instance.nodes_along(plan.routes[0].truck)], flights)


def _flight_times(instance: Instance) -> FlightTimes:
    trips = {j: instance.round_trips[j] for j in instance.in_range}
    return lambda j, spans: [trips.get(j, math.inf) if own == (0, 0) else math.inf for own in spans]


def _nodes_at(model: Any, name: str, index: Any) -> Nodes:
    return (None, index[0], None) if name == "flies" else tuple(index)


SEARCH = ModelSearch(
    whole=MODEL,
    encoding=ENCODING,
    check=check,
    default=lambda instance: cuts,
    starts=_starts,
    by_truck=Plan.along,
    routes=_routes,
    flight_times=_flight_times,
    nodes_at=_nodes_at,
    provable=15,
)
