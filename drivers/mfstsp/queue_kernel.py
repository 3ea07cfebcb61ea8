"""Time a route as one list of the driver's tasks, and find where a customer fits into that list.

The plan is held in the fleets' links. The drones are alike, so a flight's `drone` is only a free
slot at its two stops, and the list counts how many are away.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, record
from truckdrone.drivers.fleets.options_kernel import (
    ANY_WAY,
    DRIVEN,
    NEW_FLIGHT,
    Offers,
    Weights,
    offer,
)
from truckdrone.drivers.fleets.rounds_kernel import Heat, ruin_and_recreate
from truckdrone.drivers.fleets.routes_kernel import (
    NOWHERE,
    Fleet,
    first_stop,
    link,
    measure,
    open_flight,
)
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.models.geometry import Floats

ARRIVING, SERVING, LAUNCHING, RECOVERING = range(4)
#: `row` is the flight or else the stop, and `away` counts the drones after the task. A stop's
#: service has the rank 0. The `partner` of a launch is its recovery, and the other way round.
TASK = record(int, "kind", "row", "stop", "rank", "away", "partner")
#: When it ends; the time from its start to the route's end; the least spare endurance of the drones
#: that are away after it; its duration; and its end if a new launch delays it.
TASK += record(float, "end", "tail", "room", "duration", "delayed")
#: For a stop: its first and last task, and the insertion that last looked at it.
SPAN = record(int, "first", "last", "seen")
#: The stops before a near one that may launch, and a flight's most legs.
_STOPS_BEFORE, _SPAN = 2, 7
#: Putting off one launch may make another drone hover. So many passes settle most such chains.
_PASSES = 3


class Queue(NamedTuple):
    """It takes the place of the fleets' `Routes`."""

    stops: Any
    slots: Any
    flights: Any
    totals: Any
    tasks: Any
    #: Row 0 counts the insertions.
    spans: Any
    drones: int
    #: By leg, the seconds of hovering that the battery holds less the way out; and the way back's.
    left_after_out: Floats
    needed_back: Floats


@inlined
def _add_task(queue: Queue, first: int, count: int, kind: int, row: int, rank: int) -> int:
    """Insertion sort among the tasks of one stop."""
    tasks, at = queue.tasks, count
    while at > first and tasks[at - 1].rank > rank:
        before = tasks[at - 1]
        tasks[at].kind, tasks[at].row, tasks[at].rank = before.kind, before.row, before.rank
        at -= 1
    tasks[at].kind, tasks[at].row, tasks[at].rank = kind, row, rank
    return count + 1


@bare_kernel
def list_tasks(fleet: Fleet, queue: Queue) -> int:
    """Also spaces the ranks out, so that a new task fits behind any other."""
    stops, slots, flights, tasks = queue.stops, queue.slots, queue.flights, queue.tasks
    stop, count, away = first_stop(fleet, 0), 0, 0
    while stop:
        first, place = count, fleet.places[stop]
        tasks[first].kind, tasks[first].row = ARRIVING, stop
        count = _add_task(queue, first + 1, first + 1, SERVING, stop, 0)
        for slot in range(fleet.vehicles[0].drones):
            landing, leaving = slots[stop, slot].lands, slots[stop, slot].leaves
            if landing:
                count = _add_task(
                    queue, first + 1, count, RECOVERING, landing, flights[landing].land_rank
                )
            if leaving:
                count = _add_task(
                    queue, first + 1, count, LAUNCHING, leaving, flights[leaving].launch_rank
                )
        serving = first + 1
        while tasks[serving].kind != SERVING:
            serving += 1
        for task in range(first, count):
            kind, row, rank = tasks[task].kind, tasks[task].row, 2 * (task - serving)
            away += (kind == LAUNCHING) - (kind == RECOVERING)
            tasks[task].stop, tasks[task].rank, tasks[task].away = stop, rank, away
            if kind == LAUNCHING:
                flights[row].launch_rank, queue.flights[row].held = rank, 0.0
                tasks[task].duration = place.launch
            elif kind == RECOVERING:
                launch = queue.spans[flights[row].launch].first
                while tasks[launch].kind != LAUNCHING or tasks[launch].row != row:
                    launch += 1
                tasks[task].partner, tasks[launch].partner = launch, task
                flights[row].land_rank, tasks[task].duration = rank, fleet.vehicles[0].recovery
            elif kind == SERVING:
                tasks[task].duration = place.truck_service
            else:
                origin = fleet.places[stops[stop].previous].node
                tasks[task].duration = fleet.legs[origin, place.node] * (task > 0)
        queue.spans[stop].first, queue.spans[stop].last = first, count - 1
        stop = stops[stop].next
    return count


@inlined
def _hovering(fleet: Fleet, queue: Queue, launch: int, j: int, land: int) -> float:
    """The longest that the drone can wait on this flight between two stops."""
    i, k = fleet.places[launch].node, fleet.places[land].node
    return queue.left_after_out[i, j] - queue.needed_back[j, k]


@inlined
def _time_forwards(fleet: Fleet, queue: Queue, count: int) -> bool:
    """False if a launch was put off, so that the times must be found again."""
    flights, tasks = queue.flights, queue.tasks
    now, settled = 0.0, True
    for task in range(count):
        kind, row = tasks[task].kind, tasks[task].row
        tasks[task].room = math.inf
        if kind == RECOVERING:
            launch = tasks[task].partner
            back = tasks[launch].end + flights[row].time
            now = max(now, back)
            hovering = _hovering(
                fleet, queue, flights[row].launch, flights[row].head, flights[row].land
            )
            room = back + hovering - now
            if room < 0:
                flights[row].held, settled = (tasks[launch].end - room) * (1 + 1e-13), False
            for during in range(launch, task):
                tasks[during].room = min(tasks[during].room, room)
        now += tasks[task].duration
        if kind == LAUNCHING:
            now = max(now, flights[row].held)
        tasks[task].end = now
    return settled


@bare_kernel
def retime(fleet: Fleet, queue: Queue, route: int) -> None:
    """The tasks with their times and tails. The route is broken if a battery runs out."""
    tasks, count, settled = queue.tasks, list_tasks(fleet, queue), False
    for _ in range(_PASSES):
        settled = settled or _time_forwards(fleet, queue, count)
    queue.totals[0].time, queue.totals[0].broken = (
        tasks[count - 1].end,
        not settled,
    )
    tasks[count].tail = 0.0
    for task in range(count - 1, -1, -1):
        onward = tasks[task + 1].tail
        if tasks[task].kind == LAUNCHING:
            flown = queue.flights[tasks[task].row].time + tasks[tasks[task].partner].tail
            onward = max(onward, flown)
        tasks[task].tail = tasks[task].duration + onward


@inlined
def _drive(fleet: Fleet, queue: Queue, weights: Weights, offers: Offers, j: int, stop: int) -> None:
    """As the stop after this one."""
    task, places, after = queue.spans[stop].last, fleet.places, queue.stops[stop].next
    through = fleet.legs[places[stop].node, j] + places[j].truck_service
    through += fleet.legs[j, places[after].node]
    end = queue.tasks[task].end + through + queue.tasks[task + 2].tail
    detour, delay = through - queue.tasks[task + 1].duration, max(0.0, end - queue.totals[0].time)
    if detour <= queue.tasks[task].room:
        offer(offers, 0, delay + weights.truck_slack * (detour - delay), DRIVEN, stop, after, 0, 0)


@inlined
def _fly(fleet: Fleet, queue: Queue, weights: Weights, offers: Offers, j: int, after: int) -> None:
    """Launched after that task, and recovered after any at a later stop."""
    tasks, launch = queue.tasks, queue.tasks[after].stop
    places, recovery = fleet.places, fleet.vehicles[0].recovery
    at, launched = places[launch].node, tasks[after].end + places[launch].launch
    if tasks[after].away >= queue.drones or queue.left_after_out[at, j] < 0:
        return
    out, handling = fleet.hops[at, j] + places[j].drone_service, places[launch].launch + recovery
    now, by_others, legs = launched, queue.totals[0].time, 0
    for task in range(after + 1, queue.spans[first_stop(fleet, 0) + 1].last + 1):
        kind, row, land = tasks[task].kind, tasks[task].row, tasks[task].stop
        legs += kind == ARRIVING
        if tasks[task].away >= queue.drones or legs > _SPAN:
            return
        if kind == RECOVERING:
            partner = tasks[task].partner
            left = tasks[partner].delayed if partner > after else tasks[partner].end
            now = max(now, left + queue.flights[row].time)
        now = tasks[task].delayed = now + tasks[task].duration
        if kind == LAUNCHING:
            by_others = max(
                by_others, now + queue.flights[row].time + tasks[tasks[task].partner].tail
            )
        if now - launched - out > fleet.hops[j, places[land].node] + queue.left_after_out[at, j]:
            return
        back = launched + out + fleet.hops[j, places[land].node]
        if legs and max(0.0, now - back) <= _hovering(fleet, queue, launch, j, land):
            recovered = max(now, back) + recovery
            delay = max(by_others, recovered + tasks[task + 1].tail) - queue.totals[0].time
            increase = delay + weights.truck_slack * max(0.0, handling - delay)
            increase += weights.drone_slack * (recovered - launched) / (2 * queue.drones)
            offer(offers, 0, increase, NEW_FLIGHT, after, task, 0, 0)


@inlined
def _around(
    fleet: Fleet, queue: Queue, weights: Weights, offers: Offers, j: int, stop: int, flies: bool
) -> None:
    """The options at a stop and at those just before it."""
    stops, spans = queue.stops, queue.spans
    for _ in range(1 + _STOPS_BEFORE):
        if stop and stops[stop].next and spans[stop].seen != spans[0].seen:
            spans[stop].seen = spans[0].seen
            _drive(fleet, queue, weights, offers, j, stop)
            for task in range(spans[stop].first, spans[stop].last + 1 if flies else 0):
                _fly(fleet, queue, weights, offers, j, task)
        stop = stops[stop].previous if stop else 0


@inlined
def _open_flight(fleet: Fleet, queue: Any, j: int, launching: int, landing: int) -> None:
    stops, slots, flights, tasks, slot = queue.stops, queue.slots, queue.flights, queue.tasks, 0
    launch, land = tasks[launching].stop, tasks[landing].stop
    while slots[launch, slot].leaves or slots[land, slot].lands:
        slot += 1
    flight = open_flight(slots, flights, launch, land, slot, 0)
    link(stops, 0, j, 0)
    stops[j].flight, flights[flight].head = flight, j
    flights[flight].launch_rank = tasks[launching].rank + 1
    flights[flight].land_rank = tasks[landing].rank + 1
    measure(fleet, queue, 0, flight)


@bare_kernel
def insert(
    fleet: Fleet, queue: Any, weights: Weights, offers: Offers, j: int, ways: int, most: float
) -> int:
    """Serve customer j in the best way; return the route, or NOWHERE if no battery allows any."""
    stops, depot, tried = queue.stops, first_stop(fleet, 0), 0
    flies = ways == ANY_WAY and fleet.places[j].drone_service < math.inf
    offers.best[0].increase, queue.spans[0].seen = math.inf, queue.spans[0].seen + 1
    listed = fleet.neighbours.shape[1]
    for rank in range(listed + 2):  # the two depots come last, if no other stops are near
        near = fleet.neighbours[j, rank] if rank < listed else (rank - listed) * (depot - 1)
        stop = depot if near == 0 else depot + 1 if near > fleet.customers else near
        if stops[stop].route != NOWHERE and not stops[stop].flight:
            _around(fleet, queue, weights, offers, j, stop, flies)
            tried += 1
            if tried == fleet.tactics.stops:
                break
    if offers.best[0].increase >= most:
        return NOWHERE
    best = offers.best[0]
    if best.kind == DRIVEN:
        link(stops, best.start, j, best.end)
    else:
        _open_flight(fleet, queue, j, best.start, best.end)
    stops[j].route = 0
    retime(fleet, queue, 0)
    return 0


@bare_kernel
def anneal(fleet: Fleet, chain: Chain, heat: Heat, rounds: int) -> None:
    ruin_and_recreate(retime, insert, fleet, chain, heat, rounds)
