"""Proven tours of the truck alone: a heuristic tour first, then a model started from it."""

from functools import partial
from typing import Any

from truckdrone.drivers.core.building import chosen
from truckdrone.drivers.core.run import Run, Start
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.search import good_set_tours
from truckdrone.drivers.search.constructions import duration
from truckdrone.drivers.search.good_tours import good_tour
from truckdrone.drivers.search.tour_encoding import TOUR
from truckdrone.drivers.search.tour_model import read_links, read_tour
from truckdrone.formulations.gtsp import dfj as gtsp_dfj
from truckdrone.formulations.tsp import dfj
from truckdrone.models import gtsp
from truckdrone.models.geometry import TravelTimes
from truckdrone.models.instance import TruckInstance
from truckdrone.models.tsp import Instance, Plan

MAX_CUSTOMERS = dfj.MAX_CUSTOMERS


def start_along(instance: TruckInstance, tour: list[int]) -> Start:
    plan = Plan.along(instance, tour)
    return Start(plan, duration(instance.truck, tour), partial(TOUR.write, instance, plan))


def _quick_tour(instance: Instance, run: Run) -> list[int]:
    return good_tour(instance.truck, run.share(1 / 3), instance.end**2 / 8)


def _quick_set_start(instance: gtsp.Instance, run: Run) -> Start:
    tour = good_set_tours.good_tour(instance, run.share(1 / 3), instance.end**2 / 8)
    return start_along(instance, tour)


def _read_set_tour(instance: gtsp.Instance, built: Any) -> Plan:
    first = min(chosen(built.visits), default=0)
    tour = read_links(built, first)
    return Plan.along(instance, tour if len(tour) > 1 else [first, first])


TSP = WholeModel[Instance, Plan](
    [("drives",), ("joins",)],
    lambda instance, built: Plan.along(instance, read_tour(built, instance)),
    dfj,
    lambda instance, run: start_along(instance, _quick_tour(instance, run)),
)
GTSP = WholeModel(
    [("visits", "joins"), ("visits", "drives")], _read_set_tour, gtsp_dfj, _quick_set_start
)


def optimal_tour(times: TravelTimes, run: Run) -> list[int]:
    """The quickest path from the first node to the last, for methods that start from one.

    Under a time limit it takes four fifths of the time at most, and notes if that was too short.
    """
    instance, side = Instance.from_path_times(times.matrix), run.share(0.8)
    quick = _quick_tour(instance, side)
    result = TSP.solve(instance, side, start_along(instance, quick))
    if result.stop_reason != "completed":
        run.note("the starting tour was not proven optimal in the time allowed")
        run.record.cut_short = result.stop_reason
    return (
        quick
        if result.plan is None
        else [*map(int, result.plan.routes[0].truck[:-1]), instance.end]
    )
