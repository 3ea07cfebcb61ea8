"""Solve a PDSTSP formulation, and read plans from its variables."""

from collections import defaultdict
from typing import Any

from truckdrone.drivers.core.building import chosen, set_start
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.core.whole_model import Start, WholeModel
from truckdrone.drivers.pdstsp.annealing import quick_schedule
from truckdrone.drivers.search.tour_model import read_tour, write_tour
from truckdrone.formulations.pdstsp import cuts
from truckdrone.models.pdstsp import Instance, Plan


def read_trips(built: Any) -> list[list[int]]:
    trips = defaultdict(list)
    for customer, drone in chosen(built.flies):
        trips[drone].append(customer)
    return list(trips.values())


def quick_start(instance: Instance, run: Run) -> Start:
    tour, trips, makespan = quick_schedule(instance, run)

    def write(built: Any) -> None:
        write_tour(built, tour)
        rank = {customer: k for k, customer in enumerate(instance.in_range)}
        by_longest = sorted(filter(None, trips), key=lambda own: min(map(rank.__getitem__, own)))
        set_start(built.flies, [(j, v) for v, own in enumerate(by_longest, 1) for j in own])
        if hasattr(built, "visits"):
            set_start(built.visits, tour if len(tour) > 2 else [])

    return Start(Plan.of(instance, tour, trips), makespan, write)


MODEL = WholeModel[Instance, Plan](
    [("drives", "flies"), ("joins", "flies")],
    lambda instance, built: Plan.of(instance, read_tour(built, instance), read_trips(built)),
    cuts,
    quick_start,
)
