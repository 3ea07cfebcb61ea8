"""`lns` for the TSP."""

from collections.abc import Iterator

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.lns.methods import ModelSearch
from truckdrone.drivers.lns.neighbourhoods import Routes
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.optimal_tours import TSP
from truckdrone.drivers.search.tour_encoding import TOUR
from truckdrone.formulations.tsp import dfj
from truckdrone.models.tsp import Instance, Plan, check


def _starts(instance: Instance, run: Run) -> Iterator[Plan]:
    tour = good_tour(instance.truck, run, instance.end**2 / 8)
    yield from (Plan.along(instance, path) for path in (tour, tour[::-1]))


SEARCH = ModelSearch(
    whole=TSP,
    encoding=TOUR,
    check=check,
    default=lambda instance: dfj,
    starts=_starts,
    by_truck=Plan.along,
    routes=lambda instance, plan: Routes([instance.nodes_along(plan.routes[0].truck)]),
    provable=15,
)
