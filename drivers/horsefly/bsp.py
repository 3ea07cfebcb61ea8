"""The approximation algorithm of Mitchell & Telang, Section II."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.horsefly.bsp_kernel import Grid, best_frame, fill, span
from truckdrone.drivers.horsefly.collinear import greedy_order
from truckdrone.drivers.horsefly.subproblem import Rendezvous
from truckdrone.drivers.mothership.subproblem import mothership_method
from truckdrone.models.geometry import distance
from truckdrone.models.horsefly import Instance, Plan
from truckdrone.solvers_config.deadline import Deadline, OutOfTime

#: Time grows with the fifth power of the sites, and memory with the fourth (210 MB here).
MAX_CUSTOMERS = 100
#: The grid lines at its left, right, bottom and top.
Rectangle = tuple[int, int, int, int]


def cheapest_partition(instance: Instance, deadline: Deadline) -> tuple[float, Grid, Rectangle]:
    """Its expense, its table and its outer rectangle. The depot is joined to it by road."""
    xy, ratio = instance.points[:-1] - instance.points[0], instance.speed_ratio
    x, y = np.unique(xy[:, 0]), np.unique(xy[:, 1])
    pull = np.array([ratio] + [2.0] * len(instance.customers))
    best = np.empty((span(0, len(x)), span(0, len(y))))
    grid = Grid(x, y, xy[:, 0].copy(), xy[:, 1].copy(), pull, ratio, best)
    least, frame = math.inf, (0, 0, 0, 0)
    for width in range(len(x)):
        for i in range(len(x) - width):
            if deadline.passed:
                raise OutOfTime
            fill(grid, i, i + width)
            cost, low, high = best_frame(grid, i, i + width, least)
            if cost < least:
                least, frame = cost, (i, i + width, low, high)
    return least, grid, frame


def faces(grid: Grid, rectangle: Rectangle) -> Iterator[Rectangle]:
    """The uncut rectangles of the best partition."""

    def cost(part: Rectangle) -> float:
        return float(grid.best[span(*part[:2]), span(*part[2:])])

    i, j, low, high = rectangle
    width, height = grid.x[j] - grid.x[i], grid.y[high] - grid.y[low]
    cuts = [(height, (i, c, low, high), (c, j, low, high)) for c in range(i + 1, j)]
    cuts += [(width, (i, j, low, c), (i, j, c, high)) for c in range(low + 1, high)]
    for length, one, other in cuts:
        if cost(one) + cost(other) + grid.ratio * length <= cost(rectangle) * (1 + 1e-12):
            yield from faces(grid, one)
            yield from faces(grid, other)
            return
    yield rectangle


def _order_along(grid: Grid, frame: Rectangle) -> tuple[int, ...]:
    """The sites, as a depth-first drive over the network passes the point nearest to each."""
    number = np.arange(len(grid.x) * len(grid.y)).reshape(len(grid.x), -1)
    sides = [
        side
        for i, j, low, high in faces(grid, frame)
        for side in (*number[[i, j], low : high + 1], *number[i : j + 1, [low, high]].T)
    ]
    tails, heads = (np.concatenate([side[part] for side in sides]) for part in np.s_[:-1, 1:])
    network = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(number.size,) * 2)
    on_it = np.unique(np.concatenate(sides))
    places = np.column_stack([grid.x[on_it // len(grid.y)], grid.y[on_it % len(grid.y)]])
    sites = np.column_stack([grid.site_x, grid.site_y])
    feet = on_it[distance(sites[:, None], places).argmin(axis=1)]
    passed = csgraph.depth_first_order(network, feet[0], False, return_predecessors=False)
    rank = np.zeros(number.size, int)
    rank[passed] = np.arange(len(passed))
    return tuple((np.argsort(rank[feet[1:]], kind="stable") + 1).tolist())


@mothership_method
def bsp(instance: Instance, run: Run) -> MethodResult[Plan]:
    """The cheapest binary space partition, by dynamic programming, gives the order."""
    refuse_above(MAX_CUSTOMERS, instance, "`bsp`")
    subproblem = Rendezvous(instance, run)
    try:
        expense, grid, frame = cheapest_partition(instance, run.deadline)
    except OutOfTime:
        run.note("the partition was not finished in time, so the order is that of `greedy`")
        return subproblem.result(greedy_order(instance), run.deadline.reason)
    run.record.stats["partition_time"] = expense / instance.drone_speed
    return subproblem.result(_order_along(grid, frame))
