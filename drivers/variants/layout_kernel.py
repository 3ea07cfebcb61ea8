"""Read a truck's tokens as stops, flights and jobs.

A move may leave tokens that make no sense, such as two flights at once for one drone. They are
mended here, in place: a flight lands early, or its customer becomes a stop.
"""

from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import inlined, record, records
from truckdrone.drivers.variants.network import MOST_DRONES, NONE, Network
from truckdrone.drivers.variants.tokens import (
    ALL_PASS,
    DRIVEN,
    FLOWN,
    LOOP,
    LOOP_AHEAD,
    REVISIT,
    START,
    TRIP,
)

_STOP = [*record(int, "node", "token", "passes", "first_job", "last_job"), *record(bool, "again")]
_FLIGHT = [
    #: `gap` is the place of the stop before its last token.
    *record(int, "drone", "launch", "land", "gap", "token", "first", "last", "parcels"),
    *record(float, "load", "held", "launched", "arrived", "time_aloft", "work_at_launch"),
]
_JOB = [*record(int, "flight", "rank", "next"), *record(bool, "launches")]
#: `free_at` is the place where its latest flight landed.
_DRONE = [*record(int, "flight", "free_at"), *record(float, "now"), *record(bool, "aloft")]
_SIZE = [*record(int, "last_place", "customers", "flights", "jobs"), *record(float, "load")]
#: A job's rank is by its turn, then recoveries before launches, then by the drone.
_RANKS_PER_TURN = 2 * (MOST_DRONES + 1)


class Layout(NamedTuple):
    stops: Any
    flights: Any
    jobs: Any
    drones: Any
    #: By customer, the next one on the same flight.
    onward: Any
    size: Any


def new_layout(tokens: int) -> Layout:
    return Layout(
        stops=records(tokens + 2, _STOP),
        flights=records(tokens, _FLIGHT),
        jobs=records(2 * tokens, _JOB),
        drones=records(MOST_DRONES, _DRONE),
        onward=records(tokens, record(int, "node"))["node"].copy(),
        size=records(1, _SIZE),
    )


@inlined
def _add_job(
    network: Network, layout: Layout, place: int, flight: int, launches: bool, turn: int
) -> None:
    jobs, stop, new = layout.jobs, layout.stops[place], layout.size[0].jobs
    layout.size[0].jobs += 1
    rank, before, after = 0, stop.last_job, NONE
    if network.rules.queues:
        rank = turn * _RANKS_PER_TURN + launches * MOST_DRONES + layout.flights[flight].drone
        before, after = NONE, stop.first_job
        while after != NONE and jobs[after].rank < rank:
            before, after = after, jobs[after].next
    job = jobs[new]
    job.flight, job.launches, job.rank, job.next = flight, launches, rank, after
    if before == NONE:
        stop.first_job = new
    else:
        jobs[before].next = new
    if after == NONE:
        stop.last_job = new


@inlined
def _land(network: Network, layout: Layout, tokens: Any, drone: Any, place: int) -> None:
    flight = layout.flights[drone.flight]
    flight.land = drone.free_at = place
    drone.aloft = False
    for passed in range(flight.launch + 1, place):
        tokens[layout.stops[passed].token].passes |= 1 << flight.drone
    _add_job(network, layout, place, drone.flight, False, tokens[flight.token].land_turn)


@inlined
def _launch(network: Network, layout: Layout, tokens: Any, at: int, place: int) -> None:
    """A flight, as yet without a customer."""
    token, size = tokens[at], layout.size[0]
    drone, flight = layout.drones[token.drone], layout.flights[size.flights]
    if network.rules.queues and drone.flight != NONE and drone.free_at == place:
        recovered = tokens[layout.flights[drone.flight].token].land_turn
        token.launch_turn = max(token.launch_turn, recovered)
    flight.drone, flight.launch, flight.token, flight.first = token.drone, place, at, token.node
    flight.parcels, flight.load, flight.held = 0, 0.0, 0.0
    drone.flight, drone.aloft = size.flights, True
    size.flights += 1
    _add_job(network, layout, place, drone.flight, True, token.launch_turn)


@inlined
def _board(network: Network, layout: Layout, tokens: Any, holds: Any, at: int, gap: int) -> bool:
    """Put the token's customer on a flight. False if there is none for them."""
    token, limits = tokens[at], network.rules.carried
    node, drone = network.nodes[token.node], layout.drones[token.drone]
    if not node.flyable or node.weight > limits.payload:
        return False
    latest = layout.flights[max(drone.flight, 0)]
    has_room = drone.flight != NONE and latest.parcels < limits.parcels
    has_room = has_room and latest.load + node.weight <= limits.payload
    if token.role == FLOWN:
        token.joins, place = drone.aloft and has_room, gap
    else:
        place = max(gap + (token.role == LOOP_AHEAD), drone.free_at)
        place = max(place, latest.gap + 1) if drone.aloft else place
        token.role = LOOP if place == gap else LOOP_AHEAD
        token.joins = token.joins and has_room and not drone.aloft and latest.launch == place
    if token.joins:
        layout.onward[latest.last] = token.node
    else:
        if token.role == FLOWN and (drone.free_at > gap or (drone.aloft and latest.gap == gap)):
            return False
        if drone.aloft:
            _land(network, layout, tokens, drone, place)
        if token.role == FLOWN:
            while place > drone.free_at and layout.stops[place].passes >> token.drone & 1:
                place -= 1
        _launch(network, layout, tokens, at, place)
        if token.role != FLOWN:
            _land(network, layout, tokens, drone, place)
    flight = layout.flights[drone.flight]
    flight.last, flight.gap, flight.parcels = token.node, gap, flight.parcels + 1
    flight.load += node.weight
    flight.held = max(flight.held, holds[token.node].launch)
    return True


@inlined
def _add_stop(layout: Layout, place: int, node: int, token: int, passes: int) -> None:
    stop, ahead = layout.stops[place], layout.stops[place + 1]
    stop.node, stop.token, stop.passes, stop.again = node, token, passes, False
    ahead.first_job = ahead.last_job = NONE  # a loop may get a job there before that stop is known


@inlined
def _mark_revisits(layout: Layout, tokens: Any, last: int) -> bool:
    """False unless each is to a depot or a customer of this truck, which it has left meanwhile."""
    stops = layout.stops
    for place in range(1, last + 1):
        if tokens[stops[place].token].role != REVISIT:
            continue
        on_route, latest = False, NONE
        for other in range(last + 1):
            if stops[other].node == stops[place].node:
                if latest != NONE and latest == other - 1:
                    return False
                on_route |= tokens[stops[other].token].role != REVISIT
                stops[other].again, latest = latest != NONE, other
        if not on_route:
            return False
    return True


@inlined
def lay_out(
    network: Network, layout: Layout, tokens: Any, holds: Any, head: int, home: int
) -> bool:
    """The truck whose START is at `head`. False if its tokens cannot be mended."""
    size, drones, count = layout.size[0], layout.drones, network.rules.drones
    size.flights = size.jobs = 0
    for k in range(count):
        drones[k].flight, drones[k].free_at, drones[k].aloft = NONE, 0, False
    layout.stops[0].first_job = layout.stops[0].last_job = NONE
    _add_stop(layout, 0, tokens[head].node, head, 0)
    place, at, load, revisits = 0, head + 1, 0.0, 0
    while tokens[at].role != START:
        token = tokens[at]
        revisits += token.role == REVISIT
        load += 0.0 if token.role == REVISIT else network.nodes[token.node].weight
        if token.role > REVISIT:
            if token.role < TRIP and _board(network, layout, tokens, holds, at, place):
                at += 1
                continue
            token.role, token.passes = DRIVEN, ALL_PASS
        place += 1
        passes, token.passes = token.passes, 0  # the flights that do pass it set their bits again
        _add_stop(layout, place, token.node, at, passes)
        for k in range(count):
            if drones[k].aloft and not passes >> k & 1:
                _land(network, layout, tokens, drones[k], place)
        at += 1
    if home != NONE:
        place += 1
        _add_stop(layout, place, home, at, 0)
    for k in range(count):
        if drones[k].aloft:
            if layout.flights[drones[k].flight].gap == place:  # an open route has no stop ahead
                return False
            _land(network, layout, tokens, drones[k], place)
    size.last_place, size.customers, size.load = place, at - head - 1 - revisits, load
    if layout.stops[place + 1].first_job != NONE:
        return False
    return not revisits or _mark_revisits(layout, tokens, place)
