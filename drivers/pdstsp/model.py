"""Solve a PDSTSP formulation, and read plans from its variables."""

from collections import defaultdict
from types import ModuleType
from typing import Any

from truckdrone.drivers.pdstsp.annealing import quick_schedule
from truckdrone.drivers.run import Finding, Run
from truckdrone.drivers.tsp.model import read_tour, write_tour
from truckdrone.drivers.whole_model import Start, chosen, set_start, solve_whole
from truckdrone.formulations.pdstsp import cuts
from truckdrone.models.parameters import Fraction
from truckdrone.models.pdstsp import Instance, Plan


def default_formulation(instance: Instance) -> ModuleType:
    return cuts


def read_trips(built: Any) -> list[list[int]]:
    trips = defaultdict(list)
    for customer, drone in chosen(built.flies):
        trips[drone].append(customer)
    return list(trips.values())


def quick_start(instance: Instance, run: Run, required: bool = False) -> Start:
    tour, trips, makespan = quick_schedule(instance, run)

    def write(built: Any) -> None:
        write_tour(built, tour)
        rank = {customer: k for k, customer in enumerate(instance.in_range)}
        by_longest = sorted(filter(None, trips), key=lambda own: min(map(rank.__getitem__, own)))
        set_start(built.flies, [(j, v) for v, own in enumerate(by_longest, 1) for j in own])
        if hasattr(built, "visits"):
            set_start(built.visits, tour if len(tour) > 2 else [])

    return Start(Plan.of(instance, tour, trips), makespan, write, required)


def solve_from(instance: Instance, run: Run, start: Start | None, gap: float | None) -> Finding:
    return solve_whole(
        instance,
        run,
        run.formulation_or(default_formulation(instance)),
        provides=[("drives", "flies"), ("joins", "flies")],
        read_plan=lambda built: Plan.of(instance, read_tour(built, instance), read_trips(built)),
        start=start,
        gap=gap,
    )


def model(
    instance: Instance, run: Run, *, gap: Fraction | None = None, warm_start: bool = False
) -> Finding:
    """Solve one Pyomo formulation as it stands."""
    start = quick_start(instance, run, required=True) if warm_start else None
    return solve_from(instance, run, start, gap)
