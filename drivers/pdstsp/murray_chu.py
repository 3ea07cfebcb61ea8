"""The PDSTSP heuristic of Murray & Chu (2015), Algorithms 6 and 7."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cache
from itertools import product
from types import ModuleType
from typing import Any, Literal

import numpy as np

from truckdrone.drivers.core.cut_loop import solve_with_cuts
from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.pdstsp.model import read_trips
from truckdrone.drivers.search import constructions
from truckdrone.drivers.search.constructions import longest_first
from truckdrone.drivers.search.tour_model import read_tour
from truckdrone.formulations.pdstsp import scheduling, tour
from truckdrone.models.errors import SolverError
from truckdrone.models.pdstsp import Instance, Plan
from truckdrone.solvers_config.deadline import OutOfTime
from truckdrone.solvers_config.opening import open_engine

MAX_CUSTOMERS = 300
Customers = frozenset[int]


def lpt(instance: Instance, customers: Collection[int]) -> list[list[int]]:
    """Longest processing time first."""
    ranked = (j for j in instance.in_range if j in customers)
    return longest_first(instance.round_trips, ranked, instance.useful_drones)


def _repeated(instance: Instance, run: Run, formulation: ModuleType) -> Callable[[Customers], Any]:
    """A model compiled once, and a function that solves it for the customers it is given."""
    with run.deadline.abortable():
        model = formulation.build(instance)
        settings = replace(run.settings, profile="repeated")
        engine = open_engine(model, settings, list(model.wanted.values()))

    def solve(customers: Customers) -> Any:
        engine.update(np.array([j in customers for j in model.wanted], dtype=float))
        status = solve_with_cuts(model, engine, run.subtask()).status
        if status in ("time_limit", "interrupted"):
            raise OutOfTime
        if status != "optimal":
            raise SolverError(f"{engine.solver} did not solve a subproblem: {status}")
        return model

    return solve


class _Parts:
    """solveTSP and solvePMS, by the set of customers flown. No set is solved twice."""

    def __init__(self, instance: Instance, run: Run, tsp: str, pms: str) -> None:
        self.instance, self.run, self.tsp = instance, run, tsp
        flying = pms == "ip" and instance.in_range
        self._tour_model = _repeated(instance, run, tour) if tsp == "ip" else None
        self._trips_model = _repeated(instance, run, scheduling) if flying else None
        self.tour, self.trips = cache(self._tour), cache(self._trips)

    def _tour(self, flown: Customers) -> list[int]:
        instance = self.instance
        nodes = [node for node in range(instance.end + 1) if node not in flown]
        if self._tour_model is not None:
            return read_tour(self._tour_model(frozenset(nodes)), instance)
        build = constructions.savings if self.tsp == "savings" else constructions.nearest
        return [nodes[at] for at in build(instance.truck.among(nodes))]

    def _trips(self, flown: Customers) -> list[list[int]]:
        if self._trips_model is None:
            return lpt(self.instance, flown)
        return read_trips(self._trips_model(flown))

    def truck(self, flown: Customers) -> float:
        return constructions.duration(self.instance.truck, self.tour(flown))

    def drones(self, flown: Customers) -> float:
        return max((self.instance.round_trips[own].sum() for own in self.trips(flown)), default=0.0)

    def best(
        self,
        options: Iterable[Customers],
        present: Customers,
        value: Callable[[float, float], float],
    ) -> Customers | None:
        """The option of least `value(drones, truck)`, if it beats the present one."""
        least, winner = value(self.drones(present), self.truck(present)) * (1 - 1e-9), None
        for flown in options:
            if self.run.deadline.passed:
                raise OutOfTime
            # A bound on the drones' time spares most of the solves and changes no choice.
            trips = self.instance.round_trips[list(flown)]
            at_least = max(trips.sum() / self.instance.useful_drones, trips.max(initial=0.0))
            if value(at_least, 0.0) < least and value(at_least, self.truck(flown)) < least:
                found = value(self.drones(flown), self.truck(flown))
                if found < least:
                    least, winner = found * (1 - 1e-9), flown
        return winner


def murray_chu(
    instance: Instance,
    run: Run,
    *,
    tsp: Literal["ip", "savings", "nearest"] = "savings",
    pms: Literal["ip", "lpt"] = "lpt",
) -> MethodResult[Plan]:
    """Murray & Chu's heuristic: fly whoever is in range, then move and swap customers."""
    refuse_above(MAX_CUSTOMERS, instance, "`murray-chu`")
    flown = in_range = frozenset(instance.in_range)
    plan = None
    try:
        parts = _Parts(instance, run, tsp, pms)
        while True:
            plan = Plan.along(instance, parts.tour(flown), parts.trips(flown))
            run.report(max(parts.drones(flown), parts.truck(flown)))
            better = None
            if parts.drones(flown) > parts.truck(flown):  # Algorithm 6, lines 5 to 22
                moves = (flown - {i} for i in sorted(flown))
                better = parts.best(moves, flown, lambda drones, truck: drones + truck)
            if better is None:  # Algorithm 7
                pairs = product(sorted(flown), sorted(in_range - flown))
                better = parts.best((flown - {i} | {j} for i, j in pairs), flown, max)
            if better is None:
                return MethodResult(plan)
            flown = better
    except OutOfTime:
        quick = _Parts(instance, run, "nearest", "lpt")
        plan = plan or Plan.along(instance, quick.tour(flown), quick.trips(flown))
        return MethodResult(plan, run.deadline.reason)
