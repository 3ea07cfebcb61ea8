"""Replay a plan from the instance's raw parameters, sharing nothing with those who made it."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from truckdrone.models.fstsp.instance import Instance
from truckdrone.models.fstsp.plan import Plan
from truckdrone.models.holds import Earliest, earliest_times, hold_faults
from truckdrone.models.operations import Operation
from truckdrone.models.verdict import (
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    eligibility_faults,
    exceeds,
    unknown_ids,
)
from truckdrone.models.windows import window_faults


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

    replay, operations = (
        _Replay(instance, earliest_times(instance, plan, instance.windows.ready)),
        plan.operations,
    )
    truck, log = replay.truck, replay.truck.log
    for number, operation in enumerate(operations, 1):
        drained = replay.run(operation, _relaunches(operations, number))
        if exceeds(drained - 1e-14 * truck.now, instance.endurance):
            reasons.append(
                f"operation {number} needs {drained:.10g} of endurance, "
                f"but the drone has {instance.endurance:.10g}"
            )
    reasons = (
        closed_arc_faults(instance, log)
        or reasons
        or window_faults(instance, instance.windows, log)
    )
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
    tour_may_be_empty = instance.closed and len(instance.customers) == 1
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
    if stops[-1] != destination and not instance.ends_open:
        reasons.append(f"the truck ends at {stops[-1]!r}, not at the depot {destination!r}")
    if not rules.truck_revisits:
        visits = Counter(stops[:-1] if stops[-1] == origin and not instance.ends_open else stops)
        reasons += [f"the truck revisits {site!r}" for site, times in visits.items() if times > 1]
    return reasons


def _relaunches(operations: Sequence[Operation], done: int) -> bool:
    """After so many operations, does the drone take off again before the truck moves?"""
    for operation in (operations[k] for k in range(done, len(operations))):
        if _flown(operation) or len(set(operation.truck)) > 1:
            return bool(_flown(operation))
    return False


class _Replay:
    """The truck's clock, which runs through one operation after the other."""

    def __init__(self, instance: Instance, earliest: Earliest) -> None:
        self.instance, self.earliest, self.truck = instance, earliest, Clock(instance, "truck", [])
        #: The part of the next launch that was done while the truck waited.
        self._prepared = 0.0
        self.truck.wait_until(float(instance.windows.ready[0]), 0)

    def _launch_time(self, node: int) -> float:
        free = node == 0 and self.instance.rule_set.free_depot_launch
        return 0.0 if free else self.instance.launch_time

    def _earliest_launch(self, path: Sequence[int], customer: int) -> float:
        """As the plan holds it; or later, if waiting for a window would drain the battery."""
        instance, opens = self.instance, self.earliest.service
        held = self.earliest.launch.get(customer, 0.0)
        if not instance.time_windows:
            return held
        met = (
            opens.get(customer, 0.0)
            + instance.drone_service[customer]
            + instance.drone[customer, path[-1]]
        )
        truck_done = -math.inf
        for i, j in (arc for arc in pairwise(path) if arc[0] != arc[1] and self._hovers(path[0])):
            truck_done = (
                max(truck_done + instance.truck[i, j], opens.get(j, 0.0))
                + instance.truck_service[j]
            )
        return float(max(held, max(met, truck_done) + self._drained - instance.endurance))

    def _hovers(self, launch: int) -> bool:
        rules = self.instance.rule_set
        return rules.drone_hovers and (launch != 0 or rules.depot_flight_hovers)

    @property
    def _drained(self) -> float:
        return self.instance.recovery_time if self.instance.rule_set.recovery_drains else 0.0

    def _drive(self, path: Sequence[int]) -> float:
        """Returns how long it takes, with the stops."""
        instance, truck, driving = self.instance, self.truck, 0.0
        for i, j in pairwise(path):
            if i != j:
                truck.spend("drive", instance.truck[i, j], i, j)
                stop = truck.serve(float(instance.truck_service[j]), j, self.earliest.service)
                driving += instance.truck[i, j] + stop
        return driving

    def run(self, operation: Operation, relaunches: bool) -> float:
        """Returns the endurance that the operation needs."""
        instance, truck, rules = self.instance, self.truck, self.instance.rule_set
        path = [instance.node_of[site] for site in operation.truck]
        if (flown := _flown(operation)) is None:
            self._drive(path)
            return 0.0
        start, customer, end = path[0], instance.node_of[flown], path[-1]
        launching = self._launch_time(start) - self._prepared
        truck.wait_until(self._earliest_launch(path, customer) - launching, start)
        truck.spend("launch", launching, start)
        drone = Clock(instance, "drone", truck.log, truck.now)
        driving = self._drive(path)

        out, back = instance.drone[start, customer], instance.drone[customer, end]
        drone.spend("fly", out, start, customer)
        stop = drone.serve(float(instance.drone_service[customer]), customer, self.earliest.service)
        drone.spend("fly", back, customer, end)
        flying = out + stop + back
        drone.spend("wait", max(0.0, driving - flying), end)

        waiting, overlaps = max(0.0, flying - driving), relaunches and rules.launch_overlaps_wait
        self._prepared = min(waiting, self._launch_time(end)) if overlaps else 0.0
        truck.spend("launch", self._prepared, end)
        truck.spend("wait", waiting - self._prepared, end)
        truck.spend("recover", instance.recovery_time, end)
        return (max(flying, driving) if self._hovers(start) else flying) + self._drained
