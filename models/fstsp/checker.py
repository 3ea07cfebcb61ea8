"""Replay a plan from the instance's raw parameters, sharing nothing with those who made it."""

from collections import Counter
from itertools import pairwise

from truckdrone.models.fstsp.instance import Instance
from truckdrone.models.fstsp.plan import Plan
from truckdrone.models.holds import Earliest, earliest_times, hold_faults
from truckdrone.models.operations import Operation
from truckdrone.models.verdict import (
    Activity,
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    eligibility_faults,
    exceeds,
    unknown_ids,
)


def check(instance: Instance, plan: Plan) -> Verdict:
    driven = [site for operation in plan.operations for site in operation.truck]
    flown = [site for op in plan.operations for flight in op.flights for site in flight]
    reasons = unknown_ids(instance, driven + flown) or _shape_faults(plan)
    reasons = reasons or hold_faults(instance, plan, flown)
    if reasons:
        return Verdict(tuple(reasons))
    reasons = _route_faults(instance, plan)
    reasons += coverage_faults(instance, [*set(driven), *flown])
    reasons += eligibility_faults(instance, flown)

    log: list[Activity] = []
    truck, earliest = Clock(instance, "truck", log), earliest_times(instance, plan)
    for number, operation in enumerate(plan.operations, 1):
        drained = _replay(instance, operation, truck, earliest)
        if exceeds(drained, instance.endurance):
            reasons.append(
                f"operation {number} needs {drained:.10g} of endurance, "
                f"but the drone has {instance.endurance:.10g}"
            )
    reasons = closed_arc_faults(instance, log) or reasons
    return Verdict(tuple(reasons)) if reasons else Verdict((), truck.now, tuple(log))


def _shape_faults(plan: Plan) -> list[str]:
    reasons = []
    for number, operation in enumerate(plan.operations, 1):
        if len(operation.truck) < 2:
            reasons.append(f"operation {number} must name the truck's start and end")
        if len(operation.flights) > 1:
            reasons.append(f"operation {number} has several flights, but there is one drone")
        if any(len(flight) > 1 for flight in operation.flights):
            reasons.append(f"operation {number}: a flight serves one customer, not several")
    return reasons


def _flown(operation: Operation) -> str | None:
    return next((site for flight in operation.flights for site in flight), None)


def _route_faults(instance: Instance, plan: Plan) -> list[str]:
    rules, origin, destination = instance.rule_set, instance.ids[0], instance.ids[-1]
    reasons = []
    stops = [origin]
    # A flight from the depot back to it may span the whole tour, even an empty one.
    tour_may_be_empty = origin == destination and len(instance.customers) == 1
    for number, operation in enumerate(plan.operations, 1):
        if operation.truck[0] != stops[-1]:
            reasons.append(
                f"operation {number} starts at {operation.truck[0]!r}, "
                f"but the truck is at {stops[-1]!r}"
            )
            stops.append(operation.truck[0])
        moves = [to for at, to in pairwise(operation.truck) if to != at]
        stops += moves
        if _flown(operation) and not moves and not (rules.truck_waits or tour_may_be_empty):
            reasons.append(
                f"operation {number}: these rules do not let the truck wait "
                f"at {stops[-1]!r} for an out-and-back flight"
            )
    if stops[-1] != destination:
        reasons.append(f"the truck ends at {stops[-1]!r}, not at the depot {destination!r}")
    if not rules.truck_revisits:
        visits = Counter(stops[:-1] if stops[-1] == origin else stops)
        reasons += [f"the truck revisits {site!r}" for site, times in visits.items() if times > 1]
    return reasons


def _replay(instance: Instance, operation: Operation, truck: Clock, earliest: Earliest) -> float:
    """Run the truck's clock through one operation; return the endurance that it needs."""
    rules = instance.rule_set
    path = [instance.node_of[site] for site in operation.truck]
    start, end, flown = path[0], path[-1], _flown(operation)
    if flown is not None:
        launching = 0.0 if start == 0 and rules.free_depot_launch else instance.launch_time
        truck.wait_until(earliest.launch.get(instance.node_of[flown], 0.0) - launching, start)
        truck.spend("launch", launching, start)
    drone = Clock(instance, "drone", truck.log, truck.now)
    driving = 0.0
    for i, j in pairwise(path):
        if i != j:
            truck.spend("drive", instance.truck[i, j], i, j)
            stop = truck.serve(float(instance.truck_service[j]), j, earliest.service)
            driving += instance.truck[i, j] + stop
    if flown is None:
        return 0.0

    customer = instance.node_of[flown]
    out, back = instance.drone[start, customer], instance.drone[customer, end]
    drone.spend("fly", out, start, customer)
    service = drone.serve(float(instance.drone_service[customer]), customer, earliest.service)
    drone.spend("fly", back, customer, end)
    flying = out + service + back
    drone.spend("wait", max(0.0, driving - flying), end)
    truck.spend("wait", max(0.0, flying - driving), end)
    truck.spend("recover", instance.recovery_time, end)
    aloft = max(flying, driving) if rules.drone_hovers else flying
    return aloft + (instance.recovery_time if rules.recovery_drains else 0.0)
