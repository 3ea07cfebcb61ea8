"""Replay an mFSTSP plan: a driver who does one thing at a time, and batteries that drain.

Each task begins as soon as it can, except that a launch is put off if its drone would otherwise
have to hover for too long.
"""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from truckdrone.models.holds import Earliest, earliest_times, hold_faults
from truckdrone.models.mfstsp.instance import Instance
from truckdrone.models.mfstsp.plan import Plan
from truckdrone.models.mfstsp.power import watts
from truckdrone.models.verdict import (
    Activity,
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    exceeds,
    unknown_ids,
)
from truckdrone.models.vrpd import Route
from truckdrone.models.vrpd.checker import flown_from, load_faults, shape_faults


class _Flown(NamedTuple):
    launched: float
    #: The joules of its two legs, and the seconds for which it hovers besides.
    flying: float
    hovering: float

    @property
    def joules(self) -> float:
        return self.flying + self.hovering * float(watts(0.0))


def check(instance: Instance, plan: Plan) -> Verdict:
    route = Route(plan.truck, plan.drones)
    flown = flown_from(route)
    reasons = unknown_ids(instance, [*plan.truck, *flown]) or hold_faults(instance, plan, flown)
    reasons = reasons or [f"the truck: {fault}" for fault in shape_faults(instance, route)]
    reasons = reasons or coverage_faults(instance, [*set(plan.truck), *flown])
    if reasons := reasons or load_faults(instance, [route]) + _queue_faults(plan):
        return Verdict(tuple(reasons))

    earliest = earliest_times(instance, plan)
    # Putting one launch off may hold up another drone; a longer chain than this never ends.
    for _ in range(len(flown) + 1):
        end, flights, log = _schedule(instance, plan, earliest)
        drained = {j: own for j, own in flights.items() if exceeds(own.joules, instance.battery)}
        if not drained or any(own.flying > instance.battery for own in drained.values()):
            break
        for j, own in drained.items():
            earliest.launch[j] = own.launched + (own.joules - instance.battery) / watts(0.0)
    reasons = closed_arc_faults(instance, log) or [
        f"the flight to {instance.ids[j]!r} needs {own.joules:.10g} J, "
        f"but the battery holds {instance.battery:.10g}"
        for j, own in drained.items()
    ]
    return Verdict(tuple(reasons)) if reasons else Verdict((), end, tuple(log))


def _queue_faults(plan: Plan) -> list[str]:
    if len(plan.queues) != len(plan.truck):
        return [f"there are {len(plan.queues)} queues for the truck's {len(plan.truck)} stops"]
    needed = [[site] * (0 < place < len(plan.truck) - 1) for place, site in enumerate(plan.truck)]
    for flight in (flight for own in plan.drones for flight in own):
        needed[flight.launch] += flight.visit
        needed[flight.land] += flight.visit
    faults = [
        f"the queue at {site!r} must list {', '.join(map(repr, tasks)) or 'nobody'}, once each"
        for site, tasks, queue in zip(plan.truck, needed, plan.queues, strict=True)
        if Counter(tasks) != Counter(queue)
    ]
    for own in () if faults else plan.drones:
        for first, second in pairwise(own):
            queue, [back], [out] = plan.queues[first.land], first.visit, second.visit
            if first.land == second.launch and queue.index(out) < queue.index(back):
                faults.append(f"a drone leaves for {out!r} before it is recovered from {back!r}")
    return faults


def _leg_joules(instance: Instance, i: int, j: int, parcel: float) -> float:
    stages = [
        (instance.climb_time, watts(parcel, vertical_speed=instance.takeoff_speed)),
        (instance.metres[i, j] / instance.drone_speed, watts(parcel, instance.drone_speed)),
        (instance.descent_time, watts(parcel, vertical_speed=instance.landing_speed)),
    ]
    return float(sum(seconds * power for seconds, power in stages))


def _schedule(
    instance: Instance, plan: Plan, earliest: Earliest
) -> tuple[float, dict[int, _Flown], list[Activity]]:
    """The makespan, the flights by their customers, and what each vehicle does."""
    path, truck = [instance.node_of[site] for site in plan.truck], Clock(instance, "truck", [])
    flight_to = {
        instance.node_of[flight.visit[0]]: (flight, Clock(instance, f"drone {number}", []))
        for number, own in enumerate(plan.drones, 1)
        for flight in own
    }
    launched, flights = dict[int, float](), dict[int, _Flown]()
    for place, (node, queue) in enumerate(zip(path, plan.queues, strict=True)):
        if place and node != path[place - 1]:
            truck.spend("drive", instance.truck[path[place - 1], node], path[place - 1], node)
        for j in (instance.node_of[site] for site in queue):
            if j == node:
                truck.serve(float(instance.truck_service[j]), j, earliest.service)
                continue
            flight, drone = flight_to[j]
            if place == flight.launch:
                truck.wait_until(earliest.launch.get(j, 0.0) - instance.launch_time, node)
                drone.now = truck.now
                for clock in truck, drone:
                    clock.spend("launch", instance.launch_time, node)
                launched[j] = drone.now
                drone.spend("fly", instance.drone[node, j], node, j)
                drone.serve(float(instance.drone_service[j]), j, earliest.service)
                drone.spend("fly", instance.drone[j, path[flight.land]], j, path[flight.land])
                continue
            truck.wait_until(drone.now, node)
            drone.wait_until(truck.now, node)
            flying = _leg_joules(instance, path[flight.launch], j, instance.weights[j])
            hovering = sum(own.end - own.start for own in drone.log if own.kind == "wait")
            flights[j] = _Flown(launched[j], flying + _leg_joules(instance, j, node, 0.0), hovering)
            for clock in truck, drone:
                clock.spend("recover", instance.recovery_time, node)
    log = list(truck.log)
    for j, (_, drone) in flight_to.items():
        share = flights[j].joules / instance.battery if instance.battery else 0.0
        log += [replace(own, battery=share) if own.kind == "fly" else own for own in drone.log]
    return truck.now, flights, log
