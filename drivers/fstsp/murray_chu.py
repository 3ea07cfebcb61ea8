"""The route and re-assign heuristic of Murray & Chu (2015), Algorithms 1-5."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.search import constructions
from truckdrone.drivers.search.optimal_tours import optimal_tour
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.geometry import Floats

MAX_CUSTOMERS = 1000
TspMethod = Literal["ip", "savings", "nearest", "sweep"]


@dataclass(eq=False)
class Subroute:
    """A stretch of the truck's route, with the customer flown meanwhile, if any."""

    nodes: list[int]
    flown: int | None = None

    def without(self, j: int) -> list[int]:
        return [node for node in self.nodes if node != j]


class Change(NamedTuple):
    """Serve j between i and k of `subroute`: by drone if it has no flight yet, else by truck."""

    net_savings: float
    j: int
    i: int
    k: int
    subroute: Subroute


def murray_chu(instance: Instance, run: Run, *, tsp: TspMethod = "ip") -> MethodResult[Plan]:
    """Murray & Chu's heuristic: solve a TSP, then move customers while that saves time."""
    refuse_above(MAX_CUSTOMERS, instance, "`murray-chu`")
    subroutes = [Subroute(solve_tsp(instance, run, tsp))]
    candidates = set(instance.eligible)
    least = 1e-12 * _clock(instance, subroutes[0].nodes)[-1]
    while not run.deadline.passed:  # Algorithm 1
        best = None
        for j in sorted(candidates):
            savings = calc_savings(instance, j, subroutes)
            for subroute in subroutes:
                calc_cost = calc_cost_uav if subroute.flown is None else calc_cost_truck
                cost, i, k = calc_cost(instance, j, subroute)
                if savings - cost > (best.net_savings if best else least):
                    best = Change(savings - cost, j, i, k, subroute)
            if run.deadline.passed:
                break
        if best is None:
            break
        perform_update(best, subroutes, candidates)
        run.count("iterations")
    plan = Plan.of_steps(instance, (Step(s.nodes, s.flown) for s in subroutes))
    return MethodResult(plan, run.stop_reason())


def solve_tsp(instance: Instance, run: Run, method: TspMethod) -> list[int]:
    if method == "ip":
        return optimal_tour(instance.truck, run)
    if method == "sweep":
        return constructions.sweep(instance.xy)
    return (constructions.savings if method == "savings" else constructions.nearest)(instance.truck)


def _clock(instance: Instance, nodes: list[int]) -> Floats:
    """The truck's time at each of `nodes`, counted from the first."""
    return np.concatenate([[0.0], np.cumsum(instance.legs[nodes[:-1], nodes[1:]])])


def calc_savings(instance: Instance, j: int, subroutes: list[Subroute]) -> float:
    """Algorithm 2: what taking j off the truck's route saves."""
    home = next(subroute for subroute in subroutes if j in subroute.nodes)
    shorter = _clock(instance, home.without(j))[-1]
    savings = _clock(instance, home.nodes)[-1] - shorter
    if home.flown is None:
        return float(savings)
    if instance.rule_set.drone_hovers and shorter > instance.time_aloft:
        return -np.inf  # without the triangle inequality, a shortcut can take longer
    return float(min(savings, shorter - instance.flight(home.nodes[0], home.flown, home.nodes[-1])))


def calc_cost_truck(instance: Instance, j: int, subroute: Subroute) -> tuple[float, int, int]:
    """Algorithm 3: the cheapest insertion of j that the subroute's flight can outlast."""
    nodes, tau = subroute.without(j), instance.legs
    cost = tau[nodes[:-1], j] + tau[j, nodes[1:]] - tau[nodes[:-1], nodes[1:]]
    if instance.rule_set.drone_hovers:
        cost[_clock(instance, nodes)[-1] + cost > instance.time_aloft] = np.inf
    best = int(np.argmin(cost))
    return float(cost[best]), nodes[best], nodes[best + 1]


def calc_cost_uav(instance: Instance, j: int, subroute: Subroute) -> tuple[float, int, int]:
    """Algorithm 4: the flight to j that delays the truck least."""
    nodes, flying = subroute.without(j), instance.drone.matrix
    clock = _clock(instance, nodes)
    driving = clock - clock[:, None]
    flight = flying[nodes, j][:, None] + instance.drone_service[j] + flying[j, nodes]
    handling = instance.launch_times[nodes][:, None] + instance.recovery_time
    cost = np.maximum(driving, flight) + handling - driving
    # The printed algorithm tests the flight alone, but a hovering drone must outlast the truck.
    aloft = np.maximum(driving, flight) if instance.rule_set.drone_hovers else flight
    cost[(aloft > instance.time_aloft) | np.tri(len(nodes), dtype=bool)] = np.inf
    i, k = np.unravel_index(np.argmin(cost), cost.shape)
    return float(cost[i, k]), nodes[i], nodes[k]


def perform_update(change: Change, subroutes: list[Subroute], candidates: set[int]) -> None:
    """Algorithm 5."""
    _, j, i, k, target = change
    for subroute in subroutes:
        subroute.nodes = subroute.without(j)
    first, last = target.nodes.index(i), target.nodes.index(k)
    if target.flown is not None:
        target.nodes.insert(last, j)
        return
    pieces = [
        Subroute(target.nodes[: first + 1]),
        Subroute(target.nodes[first : last + 1], j),
        Subroute(target.nodes[last:]),
    ]
    place = subroutes.index(target)
    subroutes[place : place + 1] = [piece for piece in pieces if len(piece.nodes) > 1]
    candidates -= {i, j, k}
