"""The cheapest orthogonal binary space partition whose cuts pass through sites.

Costs are the drone's distances, so a unit of the truck's network costs the speed ratio. A
rectangle runs between the grid lines x[i] <= x[j] and y[k] <= y[l].
"""

import math
from typing import NamedTuple

import numba

from truckdrone.drivers.core.jit import inlined, kernel
from truckdrone.models.geometry import Floats


class Grid(NamedTuple):
    x: Floats
    y: Floats
    #: The sites, and the cost per unit of each one's distance to the network.
    site_x: Floats
    site_y: Floats
    pull: Floats
    ratio: float
    #: [span(i, j), span(k, l)]: the least cost of the cuts and the sites inside the rectangle.
    best: Floats


@inlined
def span(low: int, high: int) -> int:
    return high * (high + 1) // 2 + low


@numba.njit(cache=True, nogil=True, fastmath={"nnan", "nsz", "reassoc"})
def fill(grid: Grid, i: int, j: int) -> None:
    """All rectangles from x[i] to x[j], given the narrower ones."""
    y, width, row = grid.y, grid.x[j] - grid.x[i], grid.best[span(i, j)]
    row[:] = 0.0
    for s in range(len(grid.pull)):  # uncut, each site is served from the nearest side
        across, at = min(grid.site_x[s] - grid.x[i], grid.x[j] - grid.site_x[s]), grid.site_y[s]
        for high in range(len(y) if across > 0 else 0):
            near, spans = min(across, y[high] - at), row[span(0, high) : span(high, high)]
            for low in range(high if near > 0 else 0):
                spans[low] += grid.pull[s] * max(0.0, min(near, at - y[low]))
    for cut in range(i + 1, j):
        left, right = grid.best[span(i, cut)], grid.best[span(cut, j)]
        for high in range(len(y)):
            first = span(0, high)
            here, one, other = row[first : first + high], left[first:], right[first:]
            for low in range(high):
                parts = one[low] + other[low] + grid.ratio * (y[high] - y[low])
                here[low] = min(here[low], parts)
    for high in range(len(y)):
        here = row[span(0, high) :]
        for cut in range(high - 1, 0, -1):
            below, above = row[span(0, cut) :], here[cut] + grid.ratio * width
            for low in range(cut):
                here[low] = min(here[low], below[low] + above)


@kernel
def best_frame(grid: Grid, i: int, j: int, least: float) -> tuple[float, int, int]:
    """The outer rectangle from x[i] to x[j] that costs least, if it beats `least`."""
    y, found = grid.y, (least, -1, -1)
    for high in range(len(y)):
        for low in range(high + 1):
            rim = 2 * (grid.x[j] - grid.x[i] + y[high] - y[low])
            cost = grid.ratio * rim + grid.best[span(i, j), span(low, high)]
            for s in range(len(grid.pull)):
                if cost >= found[0]:
                    break
                dx = max(grid.x[i] - grid.site_x[s], grid.site_x[s] - grid.x[j], 0.0)
                dy = max(y[low] - grid.site_y[s], grid.site_y[s] - y[high], 0.0)
                cost += grid.pull[s] * math.sqrt(dx * dx + dy * dy)
            if cost < found[0]:
                found = (cost, low, high)
    return found
