"""Time a route as one list of the driver's tasks, and find where a customer fits into that list.

The plan is held in the fleets' links. The drones are alike, so a flight's DRONE is only a free slot
at its two stops, and the list counts how many are away.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.fleets.insertion_kernel import DRIVEN, NEW_FLIGHT, Offers, Weights, offer
from truckdrone.drivers.fleets.routes_kernel import (
    FLIGHT,
    FLYING,
    HEAD,
    HELD,
    LAND,
    LANDS,
    LAUNCH,
    LEAVES,
    NEXT,
    NOWHERE,
    PREVIOUS,
    ROUTE,
    TIME,
    Fleet,
    first_stop,
    link,
    measure,
    open_flight,
)
from truckdrone.drivers.fleets.ruin_kernel import Chain, ruin_and_recreate
from truckdrone.models.geometry import Floats

#: The last two columns of a flight's links order it among its stops' tasks, whose service has 0.
LAUNCH_RANK, LAND_RANK = -2, -1
#: Columns of `tasks`. ROW is the flight or else the stop, and AWAY counts the drones after it.
KIND, ROW, STOP, RANK, AWAY, PARTNER = range(6)
ARRIVING, SERVING, LAUNCHING, RECOVERING = range(4)
#: Columns of `clock`: when a task ends; the time from its start to the route's end; the least spare
#: endurance of the drones away after it; its duration; and its end if a new launch delays it.
END, TAIL, ROOM, DURATION, DELAYED = range(5)
#: Columns of `spans`, by stop: its first and last task, and the insertion that last looked at it.
FIRST, LAST, SEEN = range(3)
#: The stops looked at per customer, those before each that may launch, and a flight's most legs.
_STOPS, _STOPS_BEFORE, _SPAN = 5, 2, 7
#: Putting off one launch may make another drone hover. So many passes settle most such chains.
_PASSES = 3


class Queue(NamedTuple):
    """It takes the place of the fleets' `Routes`."""

    links: Any
    flights: Floats
    totals: Floats
    tasks: Any
    clock: Floats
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
    while at > first and tasks[at - 1, RANK] > rank:
        for column in KIND, ROW, RANK:
            tasks[at, column] = tasks[at - 1, column]
        at -= 1
    tasks[at, KIND], tasks[at, ROW], tasks[at, RANK] = kind, row, rank
    return count + 1


@bare_kernel
def list_tasks(fleet: Fleet, queue: Queue) -> int:
    """Also spaces the ranks out, so that a new task fits behind any other."""
    links, tasks, clock = queue.links, queue.tasks, queue.clock
    stop, count, away = first_stop(fleet, 0), 0, 0
    while stop:
        first, at = count, fleet.node[stop]
        tasks[first, KIND], tasks[first, ROW] = ARRIVING, stop
        count = _add_task(queue, first + 1, first + 1, SERVING, stop, 0)
        for slot in range(fleet.drones[0]):
            landing, leaving = links[stop, LANDS + 3 * slot], links[stop, LEAVES + 3 * slot]
            if landing:
                count = _add_task(
                    queue, first + 1, count, RECOVERING, landing, links[landing, LAND_RANK]
                )
            if leaving:
                count = _add_task(
                    queue, first + 1, count, LAUNCHING, leaving, links[leaving, LAUNCH_RANK]
                )
        serving = first + 1
        while tasks[serving, KIND] != SERVING:
            serving += 1
        for task in range(first, count):
            kind, row, rank = tasks[task, KIND], tasks[task, ROW], 2 * (task - serving)
            away += (kind == LAUNCHING) - (kind == RECOVERING)
            tasks[task, STOP], tasks[task, RANK], tasks[task, AWAY] = stop, rank, away
            if kind == LAUNCHING:
                links[row, LAUNCH_RANK], queue.flights[row, HELD] = rank, 0.0
                clock[task, DURATION] = fleet.launch[at]
            elif kind == RECOVERING:
                launch = queue.spans[links[row, LAUNCH], FIRST]
                while tasks[launch, KIND] != LAUNCHING or tasks[launch, ROW] != row:
                    launch += 1
                tasks[task, PARTNER], tasks[launch, PARTNER] = launch, task
                links[row, LAND_RANK], clock[task, DURATION] = rank, fleet.recovery
            elif kind == SERVING:
                clock[task, DURATION] = fleet.truck_service[at]
            else:
                clock[task, DURATION] = fleet.legs[fleet.node[links[stop, PREVIOUS]], at] * (
                    task > 0
                )
        queue.spans[stop, FIRST], queue.spans[stop, LAST] = first, count - 1
        stop = links[stop, NEXT]
    return count


@inlined
def _hovering(fleet: Fleet, queue: Queue, launch: int, j: int, land: int) -> float:
    """The longest that the drone can wait on this flight between two stops."""
    return queue.left_after_out[fleet.node[launch], j] - queue.needed_back[j, fleet.node[land]]


@inlined
def _time_forwards(fleet: Fleet, queue: Queue, count: int) -> bool:
    """False if a launch was put off, so that the times must be found again."""
    links, flights, tasks, clock = queue.links, queue.flights, queue.tasks, queue.clock
    now, settled = 0.0, True
    for task in range(count):
        kind, row = tasks[task, KIND], tasks[task, ROW]
        clock[task, ROOM] = math.inf
        if kind == RECOVERING:
            launch = tasks[task, PARTNER]
            back = clock[launch, END] + flights[row, TIME]
            now = max(now, back)
            hovering = _hovering(
                fleet, queue, links[row, LAUNCH], links[row, HEAD], links[row, LAND]
            )
            room = back + hovering - now
            if room < 0:
                flights[row, HELD], settled = (clock[launch, END] - room) * (1 + 1e-13), False
            for during in range(launch, task):
                clock[during, ROOM] = min(clock[during, ROOM], room)
        now += clock[task, DURATION]
        if kind == LAUNCHING:
            now = max(now, flights[row, HELD])
        clock[task, END] = now
    return settled


@bare_kernel
def retime(fleet: Fleet, queue: Queue, route: int) -> None:
    """The tasks with their times and tails. FLYING becomes infinite if a battery runs out."""
    tasks, clock, count, settled = queue.tasks, queue.clock, list_tasks(fleet, queue), False
    for _ in range(_PASSES):
        settled = settled or _time_forwards(fleet, queue, count)
    queue.totals[0, TIME], queue.totals[0, FLYING] = (
        clock[count - 1, END],
        0.0 if settled else math.inf,
    )
    clock[count, TAIL] = 0.0
    for task in range(count - 1, -1, -1):
        onward = clock[task + 1, TAIL]
        if tasks[task, KIND] == LAUNCHING:
            flown = queue.flights[tasks[task, ROW], TIME] + clock[tasks[task, PARTNER], TAIL]
            onward = max(onward, flown)
        clock[task, TAIL] = clock[task, DURATION] + onward


@inlined
def _drive(fleet: Fleet, queue: Queue, weights: Weights, offers: Offers, j: int, stop: int) -> None:
    """As the stop after this one."""
    task, node, after = queue.spans[stop, LAST], fleet.node, queue.links[stop, NEXT]
    through = fleet.legs[node[stop], j] + fleet.truck_service[j] + fleet.legs[j, node[after]]
    end = queue.clock[task, END] + through + queue.clock[task + 2, TAIL]
    detour, delay = through - queue.clock[task + 1, DURATION], max(0.0, end - queue.totals[0, TIME])
    if detour <= queue.clock[task, ROOM]:
        offer(offers, 0, delay + weights.truck_slack * (detour - delay), DRIVEN, stop, 0, 0)


@bare_kernel
def _fly(fleet: Fleet, queue: Queue, weights: Weights, offers: Offers, j: int, after: int) -> None:
    """Launched after that task, and recovered after any at a later stop."""
    tasks, clock, launch = queue.tasks, queue.clock, queue.tasks[after, STOP]
    at, launched = fleet.node[launch], clock[after, END] + fleet.launch[fleet.node[launch]]
    if tasks[after, AWAY] >= queue.drones or queue.left_after_out[at, j] < 0:
        return
    out, handling = fleet.hops[at, j] + fleet.drone_service[j], fleet.launch[at] + fleet.recovery
    now, by_others, legs = launched, queue.totals[0, TIME], 0
    for task in range(after + 1, queue.spans[first_stop(fleet, 0) + 1, LAST] + 1):
        kind, row, land = tasks[task, KIND], tasks[task, ROW], tasks[task, STOP]
        legs += kind == ARRIVING
        if tasks[task, AWAY] >= queue.drones or legs > _SPAN:
            return
        if kind == RECOVERING:
            partner = tasks[task, PARTNER]
            now = max(
                now, clock[partner, DELAYED if partner > after else END] + queue.flights[row, TIME]
            )
        now = clock[task, DELAYED] = now + clock[task, DURATION]
        if kind == LAUNCHING:
            by_others = max(
                by_others, now + queue.flights[row, TIME] + clock[tasks[task, PARTNER], TAIL]
            )
        if now - launched - out > fleet.hops[j, fleet.node[land]] + queue.left_after_out[at, j]:
            return
        back = launched + out + fleet.hops[j, fleet.node[land]]
        if legs and max(0.0, now - back) <= _hovering(fleet, queue, launch, j, land):
            recovered = max(now, back) + fleet.recovery
            delay = max(by_others, recovered + clock[task + 1, TAIL]) - queue.totals[0, TIME]
            increase = delay + weights.truck_slack * max(0.0, handling - delay)
            increase += weights.drone_slack * (recovered - launched) / (2 * queue.drones)
            offer(offers, 0, increase, NEW_FLIGHT, after, task, 0)


@inlined
def _around(
    fleet: Fleet, queue: Queue, weights: Weights, offers: Offers, j: int, stop: int, flies: bool
) -> None:
    """The options at a stop and at those just before it."""
    links, spans = queue.links, queue.spans
    for _ in range(1 + _STOPS_BEFORE):
        if stop and links[stop, NEXT] and spans[stop, SEEN] != spans[0, SEEN]:
            spans[stop, SEEN] = spans[0, SEEN]
            _drive(fleet, queue, weights, offers, j, stop)
            for task in range(spans[stop, FIRST], spans[stop, LAST] + 1 if flies else 0):
                _fly(fleet, queue, weights, offers, j, task)
        stop = links[stop, PREVIOUS] if stop else 0


@inlined
def _open_flight(fleet: Fleet, queue: Any, j: int, launching: int, landing: int) -> None:
    links, tasks, slot = queue.links, queue.tasks, 0
    launch, land = tasks[launching, STOP], tasks[landing, STOP]
    while links[launch, LEAVES + 3 * slot] or links[land, LANDS + 3 * slot]:
        slot += 1
    flight = open_flight(links, launch, land, slot)
    link(links, 0, j, 0)
    links[j, FLIGHT], links[flight, HEAD] = flight, j
    links[flight, LAUNCH_RANK] = tasks[launching, RANK] + 1
    links[flight, LAND_RANK] = tasks[landing, RANK] + 1
    measure(fleet, queue, 0, flight)


@bare_kernel
def insert(fleet: Fleet, queue: Any, weights: Weights, offers: Offers, j: int, flies: bool) -> int:
    """Serve customer j in the best way; return the route, or NOWHERE if no battery allows any."""
    links, depot, stops = queue.links, first_stop(fleet, 0), 0
    flies = flies and fleet.drone_service[j] < math.inf and fleet.weight[j] <= fleet.payload[0]
    offers.increase[0], queue.spans[0, SEEN] = math.inf, queue.spans[0, SEEN] + 1
    for near in fleet.neighbours[j]:
        stop = depot if near == 0 else depot + 1 if near == len(fleet.weight) - 1 else near
        if stops < _STOPS and links[stop, ROUTE] != NOWHERE and not links[stop, FLIGHT]:
            _around(fleet, queue, weights, offers, j, stop, flies)
            stops += 1
    for stop in range(depot, depot + 2 if stops < _STOPS else depot):
        _around(fleet, queue, weights, offers, j, stop, flies)
    if offers.increase[0] == math.inf:
        return NOWHERE
    kind, a, b, _ = offers.option[0]
    if kind == DRIVEN:
        link(links, a, j, links[a, NEXT])
    else:
        _open_flight(fleet, queue, j, a, b)
    links[j, ROUTE] = 0
    retime(fleet, queue, 0)
    return 0


@bare_kernel
def anneal(fleet: Fleet, chain: Chain, temperature: float, softness: float, rounds: int) -> None:
    ruin_and_recreate(retime, insert, fleet, chain, temperature, softness, rounds)
