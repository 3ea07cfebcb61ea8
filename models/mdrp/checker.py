"""Replay a mothership plan from the instance's raw parameters."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from msgspec import UNSET

from truckdrone.models.geometry import Point
from truckdrone.models.holds import Earliest, earliest_times, hold_faults
from truckdrone.models.mdrp.instance import Instance
from truckdrone.models.sorties import Plan, Sortie
from truckdrone.models.verdict import Activity, Kind, Mover, Verdict, coverage_faults, unknown_ids

#: Points come from numerical solvers, so a limit may be overstepped by this share of itself.
TOLERANCE = 1e-6
#: Given the ship's next goal, the points through which it sails there; None: to the end.
Way = Callable[[Point | None], Iterable[Point]]


def check(instance: Instance, plan: Plan) -> Verdict:
    home = [] if instance.open_ended else [_place(instance, instance.end)]
    return replay(instance, plan, lambda goal: home if goal is None else [goal])


def replay(instance: Instance, plan: Plan, way: Way) -> Verdict:
    sorties = plan.sorties
    visited = [site for sortie in sorties for site in sortie.visit]
    reasons = unknown_ids(instance, visited) or _shape_faults(instance, sorties)
    if reasons := reasons or hold_faults(instance, plan, visited):
        return Verdict(tuple(reasons))
    reasons = coverage_faults(instance, visited)

    ship = Mover(instance.carrier, _place(instance, 0))
    earliest, waiting, away, ready = earliest_times(instance, plan), 0.0, 0.0, 0.0
    for number, sortie in enumerate(sorties, 1):
        _sail(instance, ship, way(_planar(instance, sortie.launch)))
        ready = max(ready, *(earliest.launch.get(instance.node_of[s], 0.0) for s in sortie.visit))
        ship.spend("wait", max(0.0, ready - ship.now), ship.at)
        launched = ship.now
        arrivals, faults = _fly(instance, sortie, ship, way, earliest)
        reasons += [f"sortie {number} {fault}" for fault in faults]
        waiting, away = waiting + arrivals, away + ship.now - launched
        ready = ship.now + max(instance.min_wait, instance.recharge * (ship.now - launched))
    _sail(instance, ship, way(None))
    if reasons:
        return Verdict(tuple(reasons))
    total = waiting if instance.objective == "waiting" else ship.now
    return Verdict((), total + instance.flight_penalty * away, tuple(ship.log))


def _shape_faults(instance: Instance, sorties: Sequence[Sortie]) -> list[str]:
    reasons = []
    for number, sortie in enumerate(sorties, 1):
        via = () if sortie.via is UNSET else sortie.via
        if not sortie.visit or (len(sortie.visit) > 1 and not instance.several_targets_per_sortie):
            reasons.append(f"sortie {number} visits {len(sortie.visit)} targets")
        if {instance.ids[0], instance.ids[-1]} & set(sortie.visit):
            reasons.append(f"sortie {number} visits a depot")
        if via and len(via) != len(sortie.visit):
            reasons.append(f"sortie {number} needs one point in `via` for each target")
        if not all(map(math.isfinite, sum(via, sortie.launch + sortie.land))):
            reasons.append(f"sortie {number} has a point that is not finite")
    return reasons


def _place(instance: Instance, node: int) -> Point:
    return float(instance.points[node, 0]), float(instance.points[node, 1])


def _planar(instance: Instance, point: Point) -> Point:
    x, y = instance.sites.to_plane(point).tolist()
    return x, y


def blur_of(instance: Instance) -> float:
    """Coordinates are only as fine as their size, or a projection, allows."""
    fine = 1e-9 if instance.sites.projection else 8 * math.ulp(np.abs(instance.points[0]).max())
    return fine + 1e-10 * instance.diameter


def _sail(instance: Instance, ship: Mover, points: Iterable[Point]) -> None:
    kind: Kind = "sail" if instance.carrier == "ship" else "drive"
    for to in points:
        ship.spend(kind, math.dist(ship.at, to) / instance.truck_speed, to)


def _fly(
    instance: Instance, sortie: Sortie, ship: Mover, way: Way, earliest: Earliest
) -> tuple[float, list[str]]:
    """Run one sortie; return the sum of its arrival times, and the limits that it breaks."""
    faults = []

    def limit(name: str, used: float, allowed: float, per_distance: float) -> None:
        over = used - allowed * (1 + TOLERANCE)
        if over > 0 and over > blur_of(instance) * per_distance:
            faults.append(f"needs {used:.9g} of {name}, but has {allowed:.9g}")

    def drain(load: float) -> float:
        return float(instance.drain_empty + instance.drain_load * load**instance.drain_power)

    launched, land = ship.now, _planar(instance, sortie.land)
    # Both clocks restart, so that a short sortie is timed finely however late it is.
    drone, carrier = Mover("drone", ship.at), Mover(ship.vehicle, ship.at)
    nodes = [instance.node_of[site] for site in sortie.visit]
    weights = [float(instance.weights[node]) for node in nodes]
    arrivals = energy = hovering = 0.0
    for done, node in enumerate(nodes):
        site, target = instance.ids[node], _place(instance, node)
        passes = _planar(instance, sortie.via[done]) if sortie.via else target
        limit(f"radius at {site!r}", math.dist(passes, target), instance.radii[node], 1.0)
        energy += math.dist(drone.at, passes) * drain(sum(weights[done:]))
        drone.spend("fly", math.dist(drone.at, passes) / instance.drone_speed, passes, site)
        wait = max(0.0, earliest.service.get(node, 0.0) - launched - drone.now)
        drone.spend("wait", wait, passes)
        hovering += wait
        arrivals += launched + drone.now
        if instance.drone_service[node] or wait:
            drone.spend("serve", float(instance.drone_service[node]), passes, site)
    energy += math.dist(drone.at, land) * drain(0.0)
    drone.spend("fly", math.dist(drone.at, land) / instance.drone_speed, land)

    _sail(instance, carrier, way(land))
    away = max(carrier.now, drone.now)
    if instance.drains_by_time:
        flying = drone.now - hovering - float(instance.drone_service[nodes].sum())
        energy = energy / instance.drone_speed + (away - flying) * drain(0.0)
    drone.spend("wait", away - drone.now, land)
    carrier.spend("wait", away - carrier.now, land)
    ship.at, ship.now = carrier.at, launched + away
    ship.log += [
        Activity(a.vehicle, a.kind, launched + a.start, launched + a.end, a.site, a.line)
        for a in (*carrier.log, *drone.log)
    ]
    slowest = min(instance.truck_speed, instance.drone_speed)
    limit("endurance", away, instance.endurance, 1 / slowest)
    limit("energy", energy, instance.energy, drain(sum(weights)))
    limit("payload", sum(weights), instance.max_load, 0.0)
    return arrivals, faults
