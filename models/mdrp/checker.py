"""Replay a mothership plan from the instance's raw parameters."""

import math
from dataclasses import dataclass, field

import numpy as np
from msgspec import UNSET

from truckdrone.models.geometry import Point
from truckdrone.models.mdrp.instance import Instance
from truckdrone.models.mdrp.plan import Plan, Sortie
from truckdrone.models.verdict import Activity, Kind, Verdict, coverage_faults, unknown_ids

#: Points come from numerical solvers, so a limit may be overstepped by this share of itself.
TOLERANCE = 1e-6


@dataclass
class _Mover:
    vehicle: str
    at: Point
    now: float
    log: list[Activity] = field(default_factory=list)

    def spend(self, kind: Kind, duration: float, to: Point, site: str = "") -> None:
        if duration > 0 or site:
            span = self.now, self.now + duration
            self.log.append(Activity(self.vehicle, kind, *span, site, (self.at, to)))
        self.at, self.now = to, self.now + duration


def check(instance: Instance, plan: Plan) -> Verdict:
    visited = [site for sortie in plan.sorties for site in sortie.visit]
    reasons = unknown_ids(instance, visited) or _shape_faults(instance, plan)
    if reasons:
        return Verdict(tuple(reasons))
    reasons = coverage_faults(instance, visited)

    ship = _Mover("ship", _place(instance, 0), 0.0)
    waiting = away = ready = 0.0
    for number, sortie in enumerate(plan.sorties, 1):
        _sail(instance, ship, _planar(instance, sortie.launch))
        ship.spend("wait", max(0.0, ready - ship.now), ship.at)
        launched = ship.now
        arrivals, faults = _replay(instance, sortie, ship)
        reasons += [f"sortie {number} {fault}" for fault in faults]
        waiting, away = waiting + arrivals, away + ship.now - launched
        ready = ship.now + max(instance.min_wait, instance.recharge * (ship.now - launched))
    _sail(instance, ship, _place(instance, instance.end))
    if reasons:
        return Verdict(tuple(reasons))
    total = waiting if instance.objective == "waiting" else ship.now
    return Verdict((), total + instance.flight_penalty * away, tuple(ship.log))


def _shape_faults(instance: Instance, plan: Plan) -> list[str]:
    reasons = []
    for number, sortie in enumerate(plan.sorties, 1):
        via = () if sortie.via is UNSET else sortie.via
        if not sortie.visit or (len(sortie.visit) > 1 and not instance.several_targets_per_sortie):
            reasons.append(f"sortie {number} visits {len(sortie.visit)} targets")
        if {instance.ids[0], instance.ids[-1]} & set(sortie.visit):
            reasons.append(f"sortie {number} visits a depot")
        if via and len(via) != len(sortie.visit):
            reasons.append(f"sortie {number} needs one point in `via` for each target")
        if not np.isfinite([sortie.launch, sortie.land, *via]).all():
            reasons.append(f"sortie {number} has a point that is not finite")
    return reasons


def _place(instance: Instance, node: int) -> Point:
    return float(instance.points[node, 0]), float(instance.points[node, 1])


def _planar(instance: Instance, point: Point) -> Point:
    projection = instance.sites.projection
    x, y = point if projection is None else projection.to_plane(point).tolist()
    return x, y


def _sail(instance: Instance, ship: _Mover, to: Point) -> None:
    ship.spend("sail", math.dist(ship.at, to) / instance.truck_speed, to)


def _replay(instance: Instance, sortie: Sortie, ship: _Mover) -> tuple[float, list[str]]:
    """Run one sortie; return the sum of its arrival times, and the limits that it breaks."""
    # Coordinates are only as fine as their size, or a projection, allows.
    blur = 1e-9 if instance.sites.projection else 8 * math.ulp(max(map(abs, ship.at)))
    blur += 1e-10 * instance.diameter
    faults = []

    def limit(name: str, used: float, allowed: float, per_distance: float) -> None:
        if used > allowed * (1 + TOLERANCE) + blur * per_distance:
            faults.append(f"needs {used:.9g} of {name}, but has {allowed:.9g}")

    def drain(load: float) -> float:
        return float(instance.drain_empty + instance.drain_load * load**instance.drain_power)

    launched, land = ship.now, _planar(instance, sortie.land)
    drone = _Mover("drone", ship.at, 0.0)
    nodes = [instance.node_of[site] for site in sortie.visit]
    arrivals = energy = 0.0
    for done, node in enumerate(nodes):
        site, target = instance.ids[node], _place(instance, node)
        passes = _planar(instance, sortie.via[done]) if sortie.via else target
        limit(f"radius at {site!r}", math.dist(passes, target), instance.radii[node], 1.0)
        energy += math.dist(drone.at, passes) * drain(instance.weights[nodes[done:]].sum())
        drone.spend("fly", math.dist(drone.at, passes) / instance.drone_speed, passes, site)
        arrivals += launched + drone.now
        if instance.drone_service[node]:
            drone.spend("serve", float(instance.drone_service[node]), passes, site)
    energy += math.dist(drone.at, land) * drain(0.0)
    drone.spend("fly", math.dist(drone.at, land) / instance.drone_speed, land)

    sailing = math.dist(ship.at, land) / instance.truck_speed
    away = max(sailing, drone.now)
    drone.spend("wait", away - drone.now, land)
    _sail(instance, ship, land)
    ship.spend("wait", away - sailing, land)
    ship.log += [
        Activity(a.vehicle, a.kind, launched + a.start, launched + a.end, a.site, a.line)
        for a in drone.log
    ]
    load = float(instance.weights[nodes].sum())
    limit(
        "endurance", away, instance.endurance, 1 / min(instance.truck_speed, instance.drone_speed)
    )
    limit("energy", energy, instance.energy, drain(load))
    limit("payload", load, instance.max_load, 0.0)
    return arrivals, faults
