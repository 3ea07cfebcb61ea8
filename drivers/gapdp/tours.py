"""The best stops for a fixed order (Zhang et al., 2019, Algorithm 2), and the plan for a tour."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from truckdrone.models.gapdp import Instance, Plan
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.mdrp import Sortie
from truckdrone.models.roads import Roads
from truckdrone.solvers_config.deadline import Deadline

#: Beyond this many customers times vertices, a search ends soon after it reaches the customer.
_EXHAUSTIVE = 2_000_000


def flight_lengths(instance: Instance, stops: Stops) -> Floats:
    """Per stop, the time of its flight as the length that the truck could drive in it."""
    return 2 * stops.apart * instance.truck_speed / instance.drone_speed


def _onward(
    roads: Roads, starts: Ints, labels: Floats, ends: Ints, limit: float
) -> tuple[Floats, Ints]:
    """Per end: the least label plus drive, and from which of `starts`."""
    graph, source = roads.graph, len(roads.xy)
    arrays = np.append(graph.data, labels - labels.min()), np.append(graph.indices, starts)
    joined = sparse.csr_array(
        (
            arrays[0],
            arrays[1].astype(np.int32),
            np.append(graph.indptr, len(arrays[0])).astype(np.int32),
        ),
        shape=(source + 1, source + 1),
    )
    lengths, came_from = csgraph.dijkstra(
        joined, indices=source, return_predecessors=True, limit=limit
    )
    came_from = np.where((came_from == source) | (came_from < 0), np.arange(source + 1), came_from)
    while ((further := came_from[came_from]) != came_from).any():
        came_from = further
    slot = np.zeros(source + 1, np.int64)
    slot[starts] = np.arange(len(starts))
    return lengths[ends] + labels.min(), slot[came_from[ends]]


def best_stops(
    instance: Instance, stops: Stops, order: Sequence[int], deadline: Deadline
) -> tuple[Ints, float]:
    """The tour and its time. Out of time, the truck drives up to each customer."""
    flights, doors = flight_lengths(instance, stops), instance.truck.matrix * instance.truck_speed
    exhaustive = len(order) * len(stops.roads.xy) <= _EXHAUSTIVE
    starts, labels, at_door, choices = np.array([stops.depot]), np.zeros(1), 0.0, []
    for before, j in pairwise([0, *order, instance.end]):
        if deadline.passed:
            nodes = [0, *order, instance.end]
            return stops.at_the_door[list(order)], float(
                instance.truck[nodes[:-1], nodes[1:]].sum()
            )
        own = stops.of[j]
        ends = stops.vertex[own] if len(own) else np.array([stops.depot])
        limit = 1.01 * (at_door - labels.min() + doors[before, j]) + 6 * instance.sight[j]
        labels, came_from = _onward(
            stops.roads, starts, labels, ends, math.inf if exhaustive else limit
        )
        if len(own):
            labels += flights[own]
            at_door = labels[stops.at_the_door[j] - own[0]]
        starts = ends
        choices.append(came_from)
    tour, slot = [], 0
    for j, came_from in zip(reversed(order), reversed(choices), strict=False):
        slot = came_from[slot]
        tour.append(stops.of[j][slot])
    return np.array(tour[::-1], np.int64), float(labels[0]) / instance.truck_speed


def plan_through(
    instance: Instance, roads: Roads, order: Sequence[int] | Ints, vertices: Ints
) -> Plan:
    depot = int(instance.vertices[0])
    drives = roads.paths([depot, *vertices], [*vertices, depot])
    path = [depot, *(vertex for drive in drives for vertex in drive[1:])]
    line, places = (
        [(x, y) for x, y in instance.sites.from_plane(roads.xy[nodes]).tolist()]
        for nodes in (path if len(path) > 1 else path * 2, vertices)
    )
    sorties = (Sortie(at, (instance.ids[j],), at) for j, at in zip(order, places, strict=True))
    return Plan(tuple(sorties), tuple(line))


def plan_of(instance: Instance, stops: Stops, tour: Ints) -> Plan:
    return plan_through(instance, stops.roads, stops.customer[tour], stops.vertex[tour])


def plan_without_flying(instance: Instance, order: Sequence[int]) -> Plan:
    return plan_through(instance, instance.roads, order, instance.vertices[list(order)])
