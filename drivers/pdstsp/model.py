"""Solve a PDSTSP formulation, and read plans from its variables."""

from collections import defaultdict
from functools import partial
from typing import Any

from truckdrone.drivers.core.building import chosen, solved_value
from truckdrone.drivers.core.run import Run, Start
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.fleets.search import also_on_schedules
from truckdrone.drivers.pdstsp.annealing import quick_schedule
from truckdrone.drivers.pdstsp.encoding import ENCODING
from truckdrone.drivers.search.tour_model import read_tour
from truckdrone.formulations.pdstsp import cuts
from truckdrone.models.pdstsp import Instance, Plan


def read_trips(built: Any, keep_numbers: bool = False) -> list[list[int]]:
    """With `keep_numbers`, an idle drone keeps its place before those that fly."""
    trips = defaultdict(list)
    times = getattr(built, "served_at", {})  # if the model has a clock, its order counts
    for customer, drone in sorted(
        chosen(built.flies), key=lambda own: solved_value(times[own[0]]) if own[0] in times else 0.0
    ):
        trips[drone].append(customer)
    if keep_numbers:
        return [trips[drone] for drone in range(1, max(trips, default=0) + 1)]
    return list(trips.values())


def quick_start(instance: Instance, run: Run) -> Start:
    tour, trips, makespan = quick_schedule(instance, run)
    plan = Plan.along(instance, tour, trips)
    return Start(plan, makespan, partial(ENCODING.write, instance, plan))


_OWN_MODELS = WholeModel[Instance, Plan](
    [("drives", "flies"), ("joins", "flies")],
    lambda instance, built: Plan.along(
        instance, read_tour(built, instance), read_trips(built, instance.variant is not None)
    ),
    cuts,
    quick_start,
)
MODEL = also_on_schedules(_OWN_MODELS)
