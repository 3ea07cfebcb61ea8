"""Stages 2 and 3, Sections IV-A2 and IV-B1: clusters of customers, and flight segments in them."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from truckdrone.models.geometry import Floats
from truckdrone.models.htdd import Instance


class Segment(NamedTuple):
    """The anchor points at the foci of an ellipse, and the other customers in it."""

    start: int
    end: int
    members: list[int]


def flyable(instance: Instance, j: int) -> bool:
    return bool(instance.drone_may_serve[j] and instance.weights[j] <= instance.carried.payload)


def clusters(instance: Instance, route: Sequence[int]) -> tuple[list[list[int]], list[int]]:
    """Algorithm 1. Return the clusters, and the overweight and isolated customers."""
    light, reach = (
        np.array([j for j in route if flyable(instance, j)], int),
        instance.carried.max_flight,
    )
    # With two points as the least for a cluster, DBSCAN gathers what chains of short hops reach.
    near = csr_array((instance.drone.among(light).matrix <= reach) & (reach > 0))
    found, clustered = list[list[int]](), set[int]()
    for first in np.flatnonzero(near.sum(axis=1) > 1):
        if light[first] not in clustered:
            reached = csgraph.breadth_first_order(near, first, return_predecessors=False)
            found.append([j for j in light[np.sort(reached)].tolist() if j not in clustered])
            clustered.update(found[-1])
    return found, [j for j in route if j not in clustered]


def _second_focus(
    hops: Floats,
    first: int,
    unvisited: list[int],
    anchors: list[int],
    reach: float,
    alpha: float,
    beta: float,
) -> tuple[int | None, list[int]]:
    """P2 for P1; and the anchor points on the way, which a nearest-neighbour chain connects."""
    circled, chain = [j for j in anchors if hops[first, j] <= alpha * reach], [first]
    while circled:
        chain.append(circled.pop(int(hops[chain[-1], circled].argmin())))
    if len(chain) > 1:
        return chain[-1], chain[1:-1]
    circled = [j for j in unvisited if hops[first, j] <= alpha * reach]
    if circled:
        inside = hops[first, unvisited][:, None] + hops[np.ix_(unvisited, circled)] <= beta * reach
        return circled[int(inside.sum(axis=0).argmax())], []
    nearest = min(unvisited, key=lambda j: hops[first, j], default=None)
    return (nearest if nearest is not None and hops[first, nearest] <= reach else None), []


def flight_segments(
    instance: Instance,
    found: Sequence[Sequence[int]],
    others: Sequence[int],
    alpha: float,
    beta: float,
) -> tuple[list[Segment], list[int]]:
    """Algorithm 2, for the clusters of one route. Return the segments, and who is in none.

    Each focus goes on to start a further segment, so two segments may share an anchor point.
    """
    hops, anchors, segments = instance.drone.matrix, list(others), list[Segment]()
    reach = min(instance.carried.max_flight, 2 * hops.max())
    alone, movable = [], []
    for cluster in found:
        unvisited, foci = sorted(cluster, key=lambda j: instance.weights[j]), deque[int]()
        while unvisited:
            is_new = not foci
            first = unvisited.pop() if is_new else foci.popleft()
            second, passed = _second_focus(hops, first, unvisited, anchors, reach, alpha, beta)
            if second is None:
                alone += [first] * is_new
                continue
            inside = [
                j
                for j in unvisited
                if j != second and hops[first, j] + hops[j, second] <= beta * reach
            ]
            segments.append(Segment(first, second, passed))
            foci += [first, second] if is_new else [second]
            movable += inside
            unvisited = [j for j in unvisited if j != second and j not in inside]
            anchors = [j for j in anchors if j != second and j not in passed]
    for j in movable:  # a customer in several ellipses goes to the one whose foci are nearest
        min(segments, key=lambda s: hops[s.start, j] + hops[j, s.end]).members.append(j)
    return segments, alone + anchors
