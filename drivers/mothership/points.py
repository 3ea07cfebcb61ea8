"""Read a plan's points from a solved model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.formulations.cones import point
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Point
from truckdrone.models.mdrp import Instance, Plan, Sortie

#: A point is moved by at most this share of the instance's size to undo a solver's tolerance.
_NUDGE = 1e-5


def nodes_of(visit: Any) -> tuple[int, ...]:
    return visit if isinstance(visit, tuple) else (visit,)


def resolution(instance: Instance) -> float:
    return 1e-8 * (instance.diameter or 10.0) / instance.truck_speed


def point_in(component: Any, *index: int) -> Floats:
    try:
        return np.array([pyo.value(x) for x in point(component, *index)])
    except (KeyError, ValueError):
        raise InputError(f"m.{component.name} has no point at the index {index}") from None


def read_plan(instance: Instance, model: Any, visits: dict[int, Any]) -> Plan:
    """`visits[k]` is what sortie k of the model visits."""
    sorties = []
    for k, visit in visits.items():
        nodes = nodes_of(visit)
        via = instance.points[list(nodes)]
        if hasattr(model, "via"):
            places = [(k, p) for p in range(len(nodes))] if isinstance(visit, tuple) else [(k,)]
            via = np.array([point_in(model.via, *place) for place in places])
        launch, land = point_in(model.launch, k), point_in(model.land, k)
        sorties.append(_sortie(instance, nodes, launch, via, land))
    return Plan(tuple(sorties))


def plan_without_flying(instance: Instance, nodes: Sequence[int]) -> Plan:
    """The ship sails to every target. This is valid whenever any plan is."""
    xy = instance.points
    return Plan(tuple(_sortie(instance, (j,), xy[j], xy[[j]], xy[j]) for j in nodes))


def _sortie(
    instance: Instance, nodes: tuple[int, ...], launch: Floats, via: Floats, land: Floats
) -> Sortie:
    def pulled(place: Floats, centre: Floats, share: float) -> Floats:
        moved = math.dist(place, centre) * (1 - share)
        slight = 0 < moved <= _NUDGE * (instance.diameter or 1.0)
        return centre + share * (place - centre) if slight else place

    def share(allowed: float, used: float) -> float:
        return max(allowed, 0.0) / used if used > max(allowed, 0.0) else 1.0

    for p, node in enumerate(nodes):
        target = instance.points[node]
        via[p] = pulled(via[p], target, share(instance.radii[node], math.dist(via[p], target)))
    out, back = math.dist(launch, via[0]), math.dist(land, via[-1])
    hops = [math.dist(via[p - 1], via[p]) for p in range(1, len(nodes))]
    drains = [instance.drain(instance.load(nodes[p:])) for p in range(len(nodes) + 1)]
    reach = instance.drone_speed * (instance.endurance - instance.service(nodes))
    kept = min(
        share(reach - sum(hops), out + back),
        share(instance.energy - np.dot(drains[1:-1], hops), drains[0] * out + drains[-1] * back),
        share(instance.truck_speed * instance.endurance, 0 if hops else math.dist(launch, land)),
    )
    launch, land = pulled(launch, via[0], kept), pulled(land, via[-1], kept)

    def shown(place: Floats) -> Point:
        x, y = instance.sites.from_plane(place).tolist()
        return x, y

    passes = {"via": tuple(map(shown, via))} if instance.radii.any() else {}
    return Sortie(shown(launch), tuple(instance.ids[j] for j in nodes), shown(land), **passes)
