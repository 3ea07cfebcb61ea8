"""The algorithm HTDD, from its stages."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, Stage, refuse_above, unless_settled
from truckdrone.drivers.fleets.search import no_room
from truckdrone.drivers.htdd.chains import Chain, LocalSearch, Modes, Vehicle
from truckdrone.drivers.htdd.cvrp import routes_for_all_trucks, truck_routes
from truckdrone.drivers.htdd.independent import Fleet, balanced, loops, shared_out
from truckdrone.drivers.htdd.routing import in_tour_order, joined
from truckdrone.drivers.htdd.segments import clusters, flight_segments
from truckdrone.drivers.routing.refuting import refuted
from truckdrone.models.errors import InputError
from truckdrone.models.htdd import Instance, Plan
from truckdrone.models.parameters import Count, Share
from truckdrone.models.routing import Sortie, Tour

MAX_CUSTOMERS = 1500
#: The paper leaves α and β open. With β = 1, this did best in benchmarks/wang.py.
_ALPHA_PER_BETA = 0.7


def plan_of(instance: Instance, trucks: Sequence[Vehicle], drones: Sequence[Vehicle] = ()) -> Plan:
    tours = []
    for truck in trucks:
        flights = [chain.nodes for _, *flown in truck for chain in flown if len(chain.nodes) > 2]
        sorties = [Sortie(nodes[0], tuple(nodes[1:-1]), nodes[-1]) for nodes in flights]
        tours.append(
            Tour([0, *(j for operation in truck for j in operation[0].nodes[1:])], [sorties])
        )
    trips = [[loop.nodes[1:-1] for (loop,) in drone if len(loop.nodes) > 2] for drone in drones]
    return Plan.of(instance, tours, trips)


def plan_by_truck(
    instance: Instance,
    routes: Sequence[Sequence[int]],
    trips: Sequence[Sequence[Sequence[int]]] = (),
) -> Plan:
    return Plan.of(instance, [Tour([0, *route, instance.end]) for route in routes], trips)


def _with_carried_drones(
    modes: Modes, routes: list[list[int]], run: Run, alpha: float, beta: float, iterations: int
) -> list[Vehicle]:
    """Stages 2 to 5."""
    instance, rng = modes.instance, np.random.default_rng(run.settings.seed)
    clustered = [clusters(instance, route) for route in routes]
    segmented = [flight_segments(instance, *own, alpha, beta) for own in clustered]
    trucks = []
    for done, (segments, alone) in enumerate(segmented):
        share = run.share(1 / (len(routes) - done))
        tour = list(in_tour_order(modes, segments, alone, share.share(1 / 5)))
        trucks.append(joined(modes, tour, iterations, rng, share))

    ids, every = instance.ids, [segment for segments, _ in segmented for segment in segments]
    run.add_stage(
        Stage("clusters", groups=[[ids[j] for j in c] for own, _ in clustered for c in own])
    )
    axis, xy = beta * instance.drone_range, instance.xy
    drawn = xy is not None and math.isfinite(axis)
    ellipses = [
        [*xy[[s.start, s.end]].ravel().tolist(), axis] for s in every if drawn and xy is not None
    ]
    groups = [[ids[j] for j in (s.start, s.end, *s.members)] for s in every]
    run.add_stage(Stage("flight segments", groups=groups, ellipses=ellipses))
    run.add_stage(Stage("joined segments", plan_of(instance, trucks)))
    return trucks


def _improved(modes: Modes, fleet: Fleet, iterations: int, run: Run) -> Fleet:
    """Section IV-C2. An idle truck, and a further loop for each drone, may take customers too."""
    instance, (trucks, drones) = modes.instance, fleet
    trucks = trucks + [[[Chain(modes.truck, [0, instance.end])]]] * (len(trucks) < instance.trucks)
    drones = [[*drone, [Chain(modes.independent, [0, 0])]] for drone in drones]
    rng = np.random.default_rng(run.settings.seed)
    LocalSearch(modes, trucks + drones).iterate(iterations, rng, run.deadline)
    return Fleet(trucks, drones)


@unless_settled(refuted)
def htdd(
    instance: Instance,
    run: Run,
    *,
    alpha: Share | None = None,
    beta: Share = 1.0,
    iterations: Count = 50,
    until: Literal["cvrp", "joined", "independent", "balanced", "final"] = "final",
) -> MethodResult[Plan]:
    """Truck routes, flight segments along them, independent drones, and iterated local search."""
    refuse_above(MAX_CUSTOMERS, instance, "`htdd`")
    alpha = _ALPHA_PER_BETA * beta if alpha is None else alpha
    if not 0 < alpha < beta:
        raise InputError(f"alpha must lie between 0 and beta ({beta:g}), not at {alpha:g}")

    def part(share: float) -> Run:
        return run.within(share * run.deadline.remaining)

    def result(plan: Plan) -> MethodResult[Plan]:
        return MethodResult(plan, run.stop_reason())

    modes, trucks = Modes(instance), None
    routes = truck_routes(instance, instance.customers, part(1 if until == "cvrp" else 0.15))
    if routes is not None:
        run.add_stage(Stage("CVRP", plan_by_truck(instance, routes)))
        if until == "cvrp":
            return result(plan_by_truck(instance, routes))
        trucks = _with_carried_drones(modes, routes, part(0.25), alpha, beta, iterations)
    if until in ("cvrp", "joined"):
        return no_room(run) if trucks is None else result(plan_of(instance, trucks))

    def plan_fleet(flown: list[int]) -> Fleet | None:
        """Algorithm 4, and the stages before it again for the other customers."""
        found = loops(modes.independent, 0, flown)
        rest = sorted(set(instance.customers).difference(*found))
        routes = routes_for_all_trucks(instance, rest, part(0.05))
        if routes is None:
            return None
        own = _with_carried_drones(modes, routes, part(0.1).subtask(), alpha, beta, iterations)
        return Fleet(own, shared_out(modes, found))

    fleet = plan_fleet([*instance.customers]) if instance.drones else None
    if fleet is None:
        if trucks is None:
            return no_room(run)
        fleet = Fleet(trucks, [])
    run.add_stage(Stage("independent drones", plan_of(instance, *fleet)))
    if until != "independent":
        fleet = balanced(modes, fleet, plan_fleet, part(0.7))
        run.add_stage(Stage("balanced", plan_of(instance, *fleet)))
    if until == "final":
        fleet = _improved(modes, fleet, iterations, run)
        run.add_stage(Stage("local search", plan_of(instance, *fleet)))
    return result(plan_of(instance, *fleet))
