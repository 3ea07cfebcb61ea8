"""Bounds on the VRPD's optimal makespan, from the problems that bracket it and the theorems."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.drivers.core.whole_model import bound_of
from truckdrone.drivers.routing.methods import auto
from truckdrone.drivers.search import optimal_tours
from truckdrone.formulations.tsp import dfj
from truckdrone.formulations.vrpd import close_enough, minmax_vrp
from truckdrone.models import tsp, vrpd
from truckdrone.models.errors import SolverError
from truckdrone.models.geometry import Floats
from truckdrone.models.sites import Sites
from truckdrone.models.vrpd import Instance, theorems


def _model_bound(instance: Instance, run: Run, build: Callable[[Instance], Any]) -> float | None:
    formulation = Formulation(build.__name__, build, unedited=unedited(build.__module__))
    return bound_of(formulation, instance, run) if formulation.unedited else None


def _tour_bound(times: Floats, run: Run) -> float | None:
    if not unedited(dfj.__name__):
        return None
    return optimal_tours.TSP.exact(tsp.Instance.from_path_times(times), run).bound


def _is_metric(times: Floats) -> bool:
    detours = (times[:, via, None] + times[via] for via in range(len(times)))
    return np.allclose(times, times.T) and all((times <= way * (1 + 1e-9)).all() for way in detours)


def min_max_vrp(instance: Instance, run: Run) -> float | None:
    """The makespan of the best plan found for the trucks alone, if closed arcs leave one."""
    alone = replace(instance, drones=0, cost_weight=0.0, launch="nodes")
    plan = auto(alone, run).plan
    return None if plan is None else vrpd.check(alone, plan).objective


def lower_bounds(instance: Instance, run: Run) -> dict[str, float]:
    """Those that apply to the instance and that the time allows, by name."""
    count, speed = len(instance.customers), instance.drone_speed / instance.truck_speed
    jobs: dict[str, Callable[[Run], float | None]] = {}

    def theorem(rule: Callable[..., float], value: float | None, *more: Any) -> float | None:
        return None if value is None else max(0.0, rule(value, *more))

    if instance.closed and count <= optimal_tours.MAX_CUSTOMERS:
        by_air, by_road = instance.drone.matrix * speed, instance.truck.matrix
        if (by_air <= by_road * (1 + 1e-9)).all() and _is_metric(by_air):
            fleet = speed, instance.drones
            jobs["theorem 2"] = lambda run: theorem(
                theorems.theorem_2, _tour_bound(by_air, run), *fleet, instance.general.trucks
            )
            sites = Sites(instance.ids[:-1], truck_times=by_air[:-1, :-1])
            flying_trucks = Instance(sites, trucks=instance.general.trucks, drones=0)
            if count <= minmax_vrp.MAX_CUSTOMERS:
                jobs["theorem 3"] = lambda run: theorem(
                    theorems.theorem_3, _model_bound(flying_trucks, run, minmax_vrp.build), *fleet
                )
            if (
                instance.general.trucks == 1
                and math.isfinite(instance.endurance)
                and np.allclose(by_air, by_road)
            ):
                flights = len(instance.eligible), instance.endurance, speed
                jobs["theorem 1"] = lambda run: theorem(
                    theorems.theorem_1, _tour_bound(by_road, run), *flights
                )
    in_plane = instance.truck.table is None and instance.drone.table is None
    if in_plane and count <= close_enough.MAX_CONTINUOUS:
        jobs["close-enough VRP"] = lambda run: _model_bound(
            instance, run, close_enough.build_continuous
        )
    if instance.launch == "nodes" and count <= close_enough.MAX_CUSTOMERS:
        jobs["close-enough VRP at nodes"] = lambda run: _model_bound(
            instance, run, close_enough.build
        )

    bounds = {}
    for done, (name, job) in enumerate(jobs.items()):
        with suppress(SolverError):  # the continuous problem needs a solver from an extra
            if (bound := job(run.share(1 / (len(jobs) - done)))) is not None:
                bounds[name] = max(0.0, bound)
    return bounds
