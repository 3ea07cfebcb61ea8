"""Time the lanes of a sequence as the checker would.

A flight beyond its limits makes the replay fail. Lateness, overload and closed roads only add to
the lane's excess, so that the search can pass through such plans.
"""

import math
from typing import Any

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.variants.layout_kernel import Layout, lay_out
from truckdrone.drivers.variants.network import DEPOT_DRONE, NONE, SLACK, TRUCK, Drone, Network
from truckdrone.drivers.variants.timetable import Timetable
from truckdrone.drivers.variants.tokens import LEFT_OUT, REVISIT, START, TRIP
from truckdrone.models.verdict import CLOCK_ROUNDING

#: One launch that is put off may hold up another. Longer chains of that seldom end.
_MOST_PUT_OFF = 8
_KEPT, _PUT_OFF, _FAILED = range(3)


@inlined
def _serve(
    network: Network, table: Timetable, holds: Any, totals: Any, node: int, now: float
) -> float:
    """Returns when the service begins."""
    site, hold = network.nodes[node], holds[node].service
    begins = max(now, site.ready)
    table.waits[node].service = hold if hold > begins else 0.0
    table.waits[node].launch = 0.0
    table.served_at[node] = begins = max(begins, hold)
    table.served[node] = True
    totals.excess += max(0.0, begins - site.due)
    return begins


@inlined
def _fly(
    network: Network,
    layout: Layout,
    table: Timetable,
    holds: Any,
    totals: Any,
    flight: Any,
    limits: Drone,
    ends: tuple[int, int],
    truck: int,
) -> float:
    """From its take-off. Returns the time in motion, or infinity if the flight is too long."""
    now, moving, serving, before, node = flight.launched, 0.0, 0.0, ends[0], flight.first
    for _ in range(flight.parcels):
        hop = network.drone[before, node]
        arrives = now + limits.pace * hop
        now = _serve(network, table, holds, totals, node, arrives)
        totals.drone_waiting += now - arrives
        table.flown[node], table.truck_of[node], table.drone_of[node] = True, truck, flight.drone
        now += network.nodes[node].drone_service
        moving, serving = moving + hop, serving + network.nodes[node].drone_service
        before, node = node, layout.onward[node]
    hop = network.drone[before, ends[1]]
    flight.arrived, moving = now + limits.pace * hop, moving + hop
    working, rules = limits.pace * moving + serving, network.rules
    flight.time_aloft = limits.time_aloft
    if rules.battery < math.inf:
        used = network.energy_out[ends[0], before] + network.energy_back[before, ends[1]]
        flight.time_aloft = working + (rules.battery - used) / rules.hovering_power
    fits = working <= flight.time_aloft and moving <= limits.time_flying
    return limits.pace * moving if fits and moving < rules.closed_airway else math.inf


@inlined
def _outlasts(flight: Any, until: float) -> bool:
    return until - flight.launched > flight.time_aloft * (1 + SLACK) + CLOCK_ROUNDING / 2 * until


@inlined
def _may_span(network: Network, lane: Any, flight: Any, last: int) -> bool:
    at_home = 0 if lane.home == NONE else last
    between_depots = flight.launch in (0, at_home) and flight.land in (0, at_home)
    return network.rules.depot_to_depot or not between_depots


@inlined
def _time_route(
    network: Network, layout: Layout, table: Timetable, holds: Any, truck: int, totals: Any
) -> int:
    rules, jobs, outcome = network.rules, layout.jobs, _KEPT
    for k in range(rules.drones):
        layout.drones[k].now = 0.0
    # `work` is the truck's clock without its waits, which no later launch can shorten.
    lane, last = network.lanes[truck], layout.size[0].last_place
    now, work, driving, before = lane.opening, 0.0, 0.0, lane.depot
    for place in range(last + 1):
        stop = layout.stops[place]
        node, site, job = stop.node, network.nodes[stop.node], stop.first_job
        unserved = node != before
        if unserved:
            leg = network.truck[before, node]
            now, work, driving, before = now + leg, work + leg, driving + leg, node
            if leg >= rules.closed_road:
                totals.excess += rules.usual_leg
        arrival, leaves, prepared = now, now, 0.0
        while unserved or job != NONE:
            if unserved and (job == NONE or jobs[job].rank >= 0):
                if site.is_customer and not stop.again:
                    begins = _serve(network, table, holds, totals, node, now)
                    table.flown[node], table.truck_of[node], table.drone_of[node] = False, truck, 0
                    if rules.queues and begins == now and not site.truck_service:
                        table.served_at[node] = arrival
                    now = begins
                now, work, unserved = now + site.truck_service, work + site.truck_service, False
                continue
            flight, launches, job = (
                layout.flights[jobs[job].flight],
                jobs[job].launches,
                jobs[job].next,
            )
            drone = layout.drones[flight.drone]
            if launches:
                duration, prepared = site.launch_time - prepared, 0.0
                soonest = max(now, drone.now) + duration
                flight.launched = leaves_at = max(soonest, flight.held)
                if rules.driver_handles:
                    now, work = leaves_at, work + duration
                flight.work_at_launch, leaves = work, max(leaves, leaves_at)
                ends = node, layout.stops[flight.land].node
                moving = _fly(
                    network, layout, table, holds, totals, flight, rules.carried, ends, truck
                )
                if moving == math.inf or not _may_span(network, lane, flight, last):
                    return _FAILED
                table.waits[flight.first].launch = flight.held if flight.held > soonest else 0.0
                totals.flying += moving
                totals.aloft += flight.arrived - flight.launched
                continue
            hovers = network.nodes[layout.stops[flight.launch].node].hovers_after
            until = max(flight.arrived, now) if hovers else flight.arrived
            if _outlasts(flight, until):
                if hovers and work - flight.work_at_launch > flight.time_aloft * (1 + SLACK):
                    return _FAILED
                flight.held, outcome = until - flight.time_aloft, _PUT_OFF
            totals.drone_waiting += max(0.0, now - flight.arrived)
            drone.now = max(now, flight.arrived) + rules.recovery_time
            leaves = max(leaves, drone.now)
            if rules.driver_handles:
                if rules.launch_overlaps_wait and job != NONE and jobs[job].launches:
                    prepared = max(0.0, min(flight.arrived - now, site.launch_time))
                now, work = drone.now, work + prepared + rules.recovery_time
        now = max(now, leaves)
    totals.driving, totals.truck_end = driving, now
    totals.truck_waiting = max(0.0, now - lane.opening - work)
    return outcome


@inlined
def _replay_truck(
    network: Network,
    layout: Layout,
    table: Timetable,
    tokens: Any,
    holds: Any,
    lane: int,
    head: int,
) -> bool:
    rules, truck, totals = network.rules, network.lanes[lane], table.lanes[lane]
    if not lay_out(network, layout, tokens, holds, head, truck.home):
        return False
    size = layout.size[0]
    if rules.idle_trucks_stay and not size.customers:
        table.lane_figures[lane] = 0.0
        totals.truck_end = rules.day_start
        return True
    for _ in range(min(size.flights + 1, _MOST_PUT_OFF)):
        table.lane_figures[lane] = 0.0
        outcome = _time_route(network, layout, table, holds, lane, totals)
        if outcome != _PUT_OFF:
            totals.flights, totals.trucks_used = size.flights, size.customers > 0
            totals.time_out = totals.truck_end - truck.opening
            totals.excess += max(0.0, totals.truck_end - truck.closing)
            totals.excess += max(0.0, size.load - rules.capacity) * rules.time_per_overload
            return outcome == _KEPT
    return False


@inlined
def _gather_trip(
    network: Network, layout: Layout, tokens: Any, holds: Any, at: int, depot: int
) -> bool:
    """The trip that begins at this token. A customer who would not fit begins the next one."""
    trip, limits, hops = layout.flights[0], network.rules.independent, network.drone
    trip.first, trip.last, trip.parcels, trip.load, trip.held = tokens[at].node, depot, 0, 0.0, 0.0
    moving = serving = 0.0
    tokens[at].joins = False
    while tokens[at].role != START and (tokens[at].joins or not trip.parcels):
        token, site = tokens[at], network.nodes[tokens[at].node]
        moving, serving = moving + hops[trip.last, token.node], serving + site.drone_service
        whole = moving + hops[token.node, depot]
        fits = trip.parcels < limits.parcels and trip.load + site.weight <= limits.payload
        fits &= whole <= limits.time_flying and limits.pace * whole + serving <= limits.time_aloft
        if not (fits and site.flyable and token.role != REVISIT):
            break
        layout.onward[trip.last], token.role = token.node, TRIP
        trip.last, trip.parcels, trip.load = token.node, trip.parcels + 1, trip.load + site.weight
        trip.held = max(trip.held, holds[token.node].launch)
        at += 1
    return trip.parcels > 0


@inlined
def _replay_trips(
    network: Network,
    layout: Layout,
    table: Timetable,
    tokens: Any,
    holds: Any,
    lane: int,
    head: int,
) -> bool:
    drone, totals, trip = network.lanes[lane], table.lanes[lane], layout.flights[0]
    now, at, ends, limits = (
        drone.opening,
        head + 1,
        (drone.depot, drone.depot),
        network.rules.independent,
    )
    table.lane_figures[lane] = 0.0
    while tokens[at].role != START:
        if not _gather_trip(network, layout, tokens, holds, at, drone.depot):
            return False
        trip.launched, trip.drone = max(now, trip.held), lane
        waiting, excess = totals.drone_waiting, totals.excess
        for _ in range(2):  # the second time with the launch put off, as a wait is too long
            totals.drone_waiting, totals.excess = waiting + trip.launched - now, excess
            moving = _fly(network, layout, table, holds, totals, trip, limits, ends, NONE)
            if moving == math.inf:
                return False
            if not _outlasts(trip, trip.arrived):
                break
            trip.launched = trip.arrived - trip.time_aloft
        table.waits[trip.first].launch = trip.held if trip.held > now else 0.0
        totals.depot_flying += moving
        totals.trips += 1
        now, at = trip.arrived, at + trip.parcels
    totals.drone_end = now if totals.trips else network.rules.day_start
    totals.excess += max(0.0, now - drone.closing)
    return True


@inlined
def _leave_out(network: Network, table: Timetable, tokens: Any, head: int) -> bool:
    lost = 0.0
    for at in range(head + 1, len(tokens) - 1):
        if tokens[at].role != REVISIT:
            node, tokens[at].role = tokens[at].node, LEFT_OUT
            lost += network.nodes[node].prize
            table.served[node] = table.flown[node] = False
            table.served_at[node] = table.waits[node].service = table.waits[node].launch = 0.0
            table.truck_of[node], table.drone_of[node] = NONE, 0
    table.lanes[-1].lost_prizes = lost
    return lost < math.inf


@bare_kernel
def replay_lane(
    network: Network,
    layout: Layout,
    table: Timetable,
    tokens: Any,
    holds: Any,
    lane: int,
    head: int,
) -> bool:
    """The lane whose START is at `head`. False if it is no part of any plan."""
    if network.lanes[lane].kind == TRUCK:
        return _replay_truck(network, layout, table, tokens, holds, lane, head)
    if network.lanes[lane].kind == DEPOT_DRONE:
        return _replay_trips(network, layout, table, tokens, holds, lane, head)
    return _leave_out(network, table, tokens, head)


@inlined
def add_up(network: Network, table: Timetable) -> None:
    """The plan's figures from those of its lanes."""
    plan = table.plan[0]
    table.figures[:], first_end, makespan, squares = 0.0, math.inf, 0.0, 0.0
    for lane in range(len(table.lanes)):
        for k in range(table.lane_figures.shape[1]):
            table.figures[k] += table.lane_figures[lane, k]
        own = table.lanes[lane]
        makespan = max(makespan, own.truck_end, own.drone_end)
        if network.lanes[lane].kind == TRUCK:
            first_end, squares = min(first_end, own.truck_end), squares + own.truck_end**2
    plan.makespan, plan.first_end, plan.squared_ends = makespan, first_end, squares
    table.served_at[network.rules.end] = makespan
