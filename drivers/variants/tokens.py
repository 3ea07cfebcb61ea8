"""A plan as one sequence of tokens, which a move can cut and join anywhere.

Each lane begins with a START, and one more ends the sequence. Every customer has a token, whose
role says how they are served. A flight takes off from the last stop before its token that its drone
does not pass, and lands at the next such stop. So a stretch means the same when it is reversed.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from msgspec import UNSET

from truckdrone.drivers.core.jit import record, records
from truckdrone.drivers.variants.network import DEPOT_DRONE, MOST_DRONES, NONE, TRUCK, Network
from truckdrone.models.holds import Hold, earliest_times
from truckdrone.models.routing import Plan, RoutingInstance
from truckdrone.models.routing.plan import Flight, Route

#: A truck stops for the first three. A loop leaves from the stop before its token, or from the one
#: ahead, and comes back there. The last two are the roles in a depot drone's lane and in the pool.
START, DRIVEN, REVISIT, FLOWN, LOOP, LOOP_AHEAD, TRIP, LEFT_OUT = range(8)
#: A new stop with this for `passes` changes no flight.
ALL_PASS = -1

TOKEN = np.dtype(
    [
        #: Of a stop: a bit for each drone that is in the air meanwhile.
        ("passes", np.int64),
        ("node", np.uint16),
        ("role", np.uint8),
        ("drone", np.uint8),
        #: The customer is on the same flight as the one whom the drone serves before.
        ("joins", np.bool_),
        #: In a driver's queue, low turns come first, and the delivery is just before turn 0.
        ("launch_turn", np.int8),
        ("land_turn", np.int8),
    ],
    align=True,
)
#: By node, the times before which its service and its flight may not begin.
HOLD = record(float, "service", "launch")


class Sequence(NamedTuple):
    tokens: Any
    holds: Any

    def copy(self) -> "Sequence":
        return Sequence(self.tokens.copy(), self.holds.copy())


class _Token(NamedTuple):
    passes: int = 0
    node: int = 0
    role: int = START
    drone: int = 0
    joins: bool = False
    launch_turn: int = 0
    land_turn: int = 0


def _spare_revisits(instance: RoutingInstance) -> int:
    """Enough for any small plan. Large ones come back to few of their stops."""
    count = len(instance.customers)
    return min(count, 8 + count // 5) * instance.rule_set.truck_revisits


def _turn(plan: Plan, place: int, site: str) -> int:
    if not plan.queues:
        return 0
    queue, stop = plan.queues[place], plan.routes[0].truck[place]
    return queue.index(site) - (queue.index(stop) if stop in queue else 0)


def _route_tokens(instance: RoutingInstance, plan: Plan, route: Route) -> Iterator[_Token]:
    """Without the START."""
    node_of, last = instance.node_of, len(route.truck) - (not instance.ends_open)
    passes, following = [0] * len(route.truck), defaultdict[int, list[_Token]](list)
    for drone, flights in enumerate(route.drones):
        for flight in flights:
            gap = min(flight.launch, last - 1)
            role = (
                FLOWN if flight.launch < flight.land else LOOP if gap == flight.land else LOOP_AHEAD
            )
            for place in range(flight.launch + 1, flight.land):
                passes[place] |= 1 << drone
            turns = [_turn(plan, place, flight.visit[0]) for place in (flight.launch, flight.land)]
            following[gap] += [
                _Token(0, node_of[site], role, drone, k > 0, *turns)
                for k, site in enumerate(flight.visit)
            ]
    seen = {route.truck[0], instance.end_id}
    for place, site in enumerate(route.truck[:last]):
        if place:
            yield _Token(passes[place], node_of[site], REVISIT if site in seen else DRIVEN)
        seen.add(site)
        yield from following[place]


def sequence_of(instance: RoutingInstance, network: Network, plan: Plan) -> Sequence | None:
    """None if tokens cannot state the plan."""
    if plan.points or any(any(route.drones[MOST_DRONES:]) for route in plan.routes):
        return None
    routes, trips, tokens = list(plan.routes), list(plan.trips), list[_Token]()
    if len(trips) > (network.lanes["kind"] == DEPOT_DRONE).sum():
        trips = [own for own in trips if any(own)]
    for kind, depot, *_ in network.lanes.tolist():
        tokens.append(_Token(node=depot))
        based = (own for own in routes if kind == TRUCK and own.truck[0] == instance.ids[depot])
        if route := next(based, None):
            routes.remove(route)
            tokens += _route_tokens(instance, plan, route)
        for trip in trips.pop(0) if kind == DEPOT_DRONE and trips else ():
            nodes = enumerate(instance.node_of[site] for site in trip)
            tokens += [_Token(node=node, role=TRIP, joins=k > 0) for k, node in nodes]
    spare = _spare_revisits(instance) - sum(token.role == REVISIT for token in tokens)
    if spare < 0:
        return None
    left_out = set(instance.customers).difference(token.node for token in tokens)
    tokens += [_Token(node=node, role=LEFT_OUT) for node in sorted(left_out)]
    tokens += [*[_Token(role=REVISIT)] * spare, _Token()]
    holds = records(len(network.nodes), HOLD)
    for before, times in earliest_times(instance, plan)._asdict().items():
        holds[before][list(times)] = list(times.values())
    return Sequence(np.array(tokens, TOKEN), holds)


def _span(token: _Token, gap: int, stops: list[_Token]) -> tuple[int, int]:
    """The places of launch and landing, for a token that follows the stop at the place `gap`."""
    if token.role != FLOWN:
        return (gap, gap) if token.role == LOOP else (gap + 1, gap + 1)
    launch, land = gap, gap + 1
    while stops[launch].passes >> token.drone & 1:
        launch -= 1
    while stops[land].passes >> token.drone & 1:
        land += 1
    return launch, land


def _route(
    instance: RoutingInstance, network: Network, tokens: list[_Token], home: int
) -> tuple[Route, tuple[tuple[str, ...], ...]]:
    """And the driver's queues."""
    stops = [token for token in tokens if token.role <= REVISIT]
    stops += [_Token(node=home)] * (home != NONE)
    sites = tuple(instance.ids[stop.node] for stop in stops)
    drones, gap = [list[Flight]() for _ in range(instance.general.drones)], -1
    # Of equal turns, the delivery comes first, then the recoveries, then the launches.
    tasks = [[(0, 0, 0, instance.ids[stop.node])] * (stop.role != START) for stop in stops]
    for token in tokens:
        if token.role <= REVISIT:
            gap += 1
            continue
        site, flights = instance.ids[token.node], drones[token.drone]
        launch, land = _span(token, gap, stops)
        if token.joins:
            flights[-1] = Flight(launch, (*flights[-1].visit, site), land)
        else:
            flights.append(Flight(launch, (site,), land))
            tasks[land].append((token.land_turn, 1, token.drone, site))
            tasks[launch].append((token.launch_turn, 2, token.drone, site))
    queues = (tuple(task[-1] for task in sorted(own)) for own in tasks if network.rules.queues)
    return Route(sites, tuple(map(tuple, drones))), tuple(queues)


def _trips(instance: RoutingInstance, tokens: list[_Token]) -> tuple[tuple[str, ...], ...]:
    cuts = [at for at, token in enumerate(tokens) if at and not token.joins]
    spans = pairwise([*cuts, len(tokens)])
    return tuple(tuple(instance.ids[own.node] for own in tokens[a:b]) for a, b in spans)


def _holds(instance: RoutingInstance, holds: Any, waits: Any) -> tuple[Hold, ...]:
    """Without any wait on purpose, the checker finds by itself which launches to put off."""
    launches = waits["launch"][waits["launch"] > 0]
    on_purpose = waits["service"].any() or (
        len(launches) and np.isin(launches, holds["launch"]).any()
    )
    return tuple(
        Hold(instance.ids[node], before, float(waits[before][node]))
        for before in ("service", "launch")
        for node in np.flatnonzero(waits[before] * on_purpose)
    )


def plan_of(instance: RoutingInstance, network: Network, sequence: Sequence, waits: Any) -> Plan:
    """From a sequence that has been replayed, and the timetable's `waits`."""
    every = [*map(_Token._make, sequence.tokens.tolist())]
    heads = [at for at, token in enumerate(every) if token.role == START]
    routes, trips, queues = [], [], tuple[tuple[str, ...], ...]()
    for (kind, _, home, *_), (head, end) in zip(
        network.lanes.tolist(), pairwise(heads), strict=True
    ):
        if kind == TRUCK:
            route, queues = _route(instance, network, every[head:end], home)
            routes.append(route)
        elif kind == DEPOT_DRONE:
            trips.append(_trips(instance, every[head:end]))
    holds = _holds(instance, sequence.holds, waits)
    return Plan(tuple(routes), tuple(trips), queues, holds=holds or UNSET)
