"""Replay an HTDD plan: the VRPD's schedule, with loads, payloads, ranges and independent drones."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from truckdrone.models.htdd.instance import Instance
from truckdrone.models.htdd.plan import Plan
from truckdrone.models.verdict import (
    Clock,
    Verdict,
    closed_arc_faults,
    coverage_faults,
    eligibility_faults,
    exceeds,
    unknown_ids,
)
from truckdrone.models.vrpd.checker import load_faults, replay


def check(instance: Instance, plan: Plan) -> Verdict:
    fleet = [trips for trips in plan.drones if any(trips)]
    flown = [site for trips in fleet for trip in trips for site in trip]
    done = replay(instance, plan)
    if reasons := unknown_ids(instance, flown) or done.faults:
        return Verdict(tuple(reasons))
    reasons = coverage_faults(instance, done.served + flown) + eligibility_faults(instance, flown)
    reasons += load_faults(instance, plan.trucks)
    if len(fleet) > instance.drones:
        reasons.append(
            f"the plan flies {len(fleet)} independent drones, but there are {instance.drones}"
        )

    def weight(sites: Iterable[str]) -> float:
        return float(sum(instance.weights[instance.node_of[site]] for site in sites))

    def length(sites: Sequence[str]) -> float:
        hops = pairwise(instance.node_of[site] for site in sites)
        return float(sum(instance.drone[hop] for hop in hops)) * instance.drone_speed

    def limit(who: str, name: str, used: float) -> None:
        if exceeds(used, getattr(instance, name)):
            reasons.append(
                f"{who} needs {used:.10g} of {name}, but has {getattr(instance, name):.10g}"
            )

    carried = mass_distance = 0.0
    for route in plan.trucks:
        for flight in (flight for flights in route.drones for flight in flights):
            distance = length([route.truck[flight.launch], *flight.visit, route.truck[flight.land]])
            limit(f"the flight to {flight.visit[0]!r}", "drone_range", distance)
            carried += distance
            mass_distance += (instance.drone_mass + weight(flight.visit)) * distance

    depot, speed, ends = instance.ids[0], instance.independent_speed or instance.drone_speed, []
    for number, trips in enumerate(plan.drones, 1):
        drone = Clock(instance, f"drone {number}", done.log)
        for trip in filter(None, trips):
            limit(f"the trip to {trip[0]!r}", "independent_payload", weight(trip))
            limit(f"the trip to {trip[0]!r}", "independent_range", length([depot, *trip, depot]))
            for hop in pairwise([depot, *trip, depot]):
                drone.spend("fly", length(hop) / speed, *map(instance.node_of.__getitem__, hop))
        ends.append(drone.now)
    if reasons := closed_arc_faults(instance, done.log) or reasons:
        return Verdict(tuple(reasons))

    driven = instance.truck_speed * sum(a.end - a.start for a in done.log if a.kind == "drive")
    useful = 370 * instance.motor_efficiency * instance.lift_ratio
    per_mass = instance.motor_power / (useful * (instance.motor_power - instance.power_loss))
    energy = per_mass * mass_distance + instance.truck_energy * driven  # (5) and (10)
    figures = {
        "truck_distance": driven,
        "carried_drone_distance": carried,
        "independent_drone_distance": speed * sum(ends),
        "energy": energy + instance.independent_energy * speed * sum(ends),  # (8) and (13)
        "summed_time": max(sum(ends), sum(done.ends)),  # (7), (12) and (14)
    }
    return Verdict((), max(done.ends + ends), tuple(done.log), figures)
