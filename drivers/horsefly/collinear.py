"""The collinear problem, in which truck and drone head straight for each site in turn.

Mitchell & Telang, Section IV-A.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from truckdrone.models.geometry import Floats
from truckdrone.models.horsefly import Instance


def meeting(instance: Instance, truck: Floats, node: int) -> Floats:
    """Where the returning drone meets a truck that set out from `truck` towards the site."""
    return truck + (instance.points[node] - truck) * (2 / (1 + instance.speed_ratio))


def meetings(instance: Instance, order: Sequence[int]) -> Floats:
    """The depot, and the meeting after each delivery."""
    points = [instance.points[0]]
    for node in order:
        points.append(meeting(instance, points[-1], node))
    return np.array(points)


def greedy_order(instance: Instance) -> tuple[int, ...]:
    """The next site is always the one nearest to the truck."""
    truck, order = instance.points[0], list[int]()
    waiting = np.ones(instance.end, bool)
    waiting[0] = False
    while len(order) < len(instance.customers):
        nodes = np.flatnonzero(waiting)
        tree = KDTree(instance.points[nodes])  # made anew when half of it is served
        for _ in range(max(len(nodes) // 2, min(len(nodes), 64))):
            near, count = nodes[:0], 16
            while not len(near):
                near = nodes[np.atleast_1d(tree.query(truck, min(count, len(nodes)))[1])]
                near, count = near[waiting[near]], 4 * count
            order.append(int(near[0]))
            waiting[near[0]], truck = False, meeting(instance, truck, near[0])
    return tuple(order)
