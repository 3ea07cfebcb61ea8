"""Replay an MVDRP plan from the instance's raw parameters."""

from itertools import pairwise

from truckdrone.models.mvdrp.instance import Instance
from truckdrone.models.operations import Plan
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
    reasons = unknown_ids(instance, driven + flown) or _route_faults(instance, plan)
    if reasons:
        return Verdict(tuple(reasons))
    # The truck delivers only while the drones are aboard.
    delivered_at = {
        site
        for operation in plan.operations
        for site in operation.truck[:: len(operation.truck) - 1 if any(operation.flights) else 1]
    }
    reasons = coverage_faults(instance, [*flown, *delivered_at.difference(flown)])
    reasons += eligibility_faults(instance, flown)

    log: list[Activity] = []
    truck = Clock(instance, "truck", log)
    for number, operation in enumerate(plan.operations, 1):
        path, launched, driving = [instance.node_of[site] for site in operation.truck], truck.now, 0
        for i, j in pairwise(path):
            if i != j:
                truck.spend("drive", instance.truck[i, j], i, j)
                driving += instance.truck[i, j]
        landed = truck.now
        for count, flight in enumerate(filter(None, operation.flights), 1):
            drone = Clock(instance, f"drone {count}", log, launched)
            stops = [path[0], *map(instance.node_of.__getitem__, flight), path[-1]]
            faults = _fly(instance, drone, stops, driving)
            reasons += [f"operation {number}, flight {count} {fault}" for fault in faults]
            landed = max(landed, drone.now)
        truck.wait_until(landed, path[-1])
    reasons = closed_arc_faults(instance, log) or reasons
    return Verdict(tuple(reasons)) if reasons else Verdict((), truck.now, tuple(log))


def _route_faults(instance: Instance, plan: Plan) -> list[str]:
    reasons, at = [], instance.ids[0]
    allowed = {at, *instance.sites.stops}
    allowed |= {instance.ids[j] for j in instance.customers if instance.truck_may_serve[j]}
    for number, operation in enumerate(plan.operations, 1):
        if len(operation.truck) < 2:
            return [f"operation {number} must name the truck's start and end"]
        if operation.truck[0] != at:
            reasons.append(
                f"operation {number} starts at {operation.truck[0]!r}, but the truck is at {at!r}"
            )
        closed = (site for site in operation.truck if site not in allowed)
        reasons += [f"the truck may not go to {site!r}" for site in closed]
        flights = sum(map(bool, operation.flights))
        if flights > instance.drones:
            reasons.append(
                f"operation {number} has {flights} flights for {instance.drones} drone(s)"
            )
        at = operation.truck[-1]
    if at != instance.ids[0]:
        reasons.append(f"the truck ends at {at!r}, not at the depot {instance.ids[0]!r}")
    return reasons


def _fly(instance: Instance, drone: Clock, stops: list[int], driving: float) -> list[str]:
    """Run one flight, while the truck drives for `driving`; return the limits that it breaks."""
    weights = [float(instance.weights[node]) for node in stops[1:-1]]
    flying = energy = 0.0
    for done, (i, j) in enumerate(pairwise(stops)):
        time = instance.drone[i, j]
        drone.spend("fly", time, i, j)
        flying += time
        energy += time and time * instance.drain_rate(sum(weights[done:]), i, j)
    hovering = max(0.0, driving - flying)
    drone.spend("wait", hovering, stops[-1])
    needs = {
        "energy": (energy + instance.hover * hovering, instance.energy),
        "endurance": (flying + hovering, instance.endurance),
        "payload": (sum(weights), instance.payload),
    }
    if energy == float("inf"):
        return ["is too heavy to fly"]
    return [
        f"needs {used:.10g} of {name}, but has {limit:.10g}"
        for name, (used, limit) in needs.items()
        if exceeds(used, limit)
    ]
