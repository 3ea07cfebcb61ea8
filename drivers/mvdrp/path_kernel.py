"""Dijkstra's algorithm and A* on G', and the local search of RTS+LS."""

import math
from typing import NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.launch_sites.graph_kernel import (
    Labels,
    advance,
    begin,
    drive_from,
    finish,
    launch,
)
from truckdrone.drivers.launch_sites.layout import Layout
from truckdrone.models.geometry import Floats, Ints

SWAP, MOVE, REVERSE = range(3)


class Queue(NamedTuple):
    """Row 2j holds the vertices `landed[j]`, and row 2j + 1 those of `ready[j]`."""

    #: [j, site]: h, a lower bound on the time left.
    estimate: Floats
    #: The label with which a vertex was last expanded.
    expanded_at: Floats
    #: Per row, the least f = g + h of an open vertex, and its slot.
    least: Floats
    slot: Ints


@inlined
def _reopen(layout: Layout, order: Ints, labels: Labels, queue: Queue, row: int) -> None:
    j = row // 2
    times, sites = labels.ready[j] if row % 2 else labels.landed[j], layout.near[order[j + row % 2]]
    queue.least[row] = math.inf
    for slot in range(len(sites)):
        key = times[slot] + queue.estimate[j, sites[slot]]
        if times[slot] < queue.expanded_at[row, slot] and key < queue.least[row]:
            queue.least[row], queue.slot[row] = key, slot


@bare_kernel
def expand(layout: Layout, order: Ints, labels: Labels, queue: Queue, count: int) -> int:
    """Expand up to `count` vertices, least f first; return how many. Fewer: the path is found."""
    last = len(order) - 2
    _reopen(layout, order, labels, queue, 1)
    for done in range(count):
        row = 1
        for other in range(2, 2 * last + 1):
            row = other if queue.least[other] <= queue.least[row] else row
        if row == 2 * last or queue.least[row] == math.inf:  # there, h is the drive home
            return done
        j, slot = row // 2, queue.slot[row]
        if row % 2:
            queue.expanded_at[row, slot] = labels.ready[j, slot]
            for after in range(j + 1, launch(layout, order, labels, j, last, slot, slot + 1) + 1):
                _reopen(layout, order, labels, queue, 2 * after)
        else:
            queue.expanded_at[row, slot] = labels.landed[j, slot]
            drive_from(layout, order, labels, j, layout.near[order[j], slot], slot)
            _reopen(layout, order, labels, queue, row + 1)
        _reopen(layout, order, labels, queue, row)
    return count


@bare_kernel
def change(order: Ints, kind: int, i: int, j: int, changed: Ints) -> None:
    """Write the neighbour: i and j swapped, i moved to after j, or i + 1 to j reversed."""
    for p in range(len(order)):
        source = p
        if kind == SWAP:
            source = j if p == i else i if p == j else p
        elif kind == REVERSE and i < p <= j:
            source = i + 1 + j - p
        elif kind == MOVE and i < j and i <= p <= j:
            source = i if p == j else p + 1
        elif kind == MOVE and j < p <= i:
            source = i if p == j + 1 else p - 1
        changed[p] = order[source]


@inlined
def _gain_at_most(old: Labels, new: Labels, unchanged: int, j: int) -> float:
    """A bound on what the new order saves, once both have the same layers from `unchanged` to j."""
    low = 0
    while new.horizon[low] <= j and low < j:  # every path has a vertex in the layers low to j
        low += 1
    gain = -math.inf if low >= unchanged else math.inf
    for layer in range(low, j + 1 if low >= unchanged else low):
        for slot in range(new.ready.shape[1]):
            if new.ready[layer, slot] < math.inf:
                gain = max(gain, old.ready[layer, slot] - new.ready[layer, slot])
    return gain


@bare_kernel
def value_below(
    layout: Layout, order: Ints, old: Labels, changed: Ints, new: Labels, cutoff: float
) -> float:
    """VAL(changed) if that is below `cutoff`, else infinity. `old` holds the labels of `order`."""
    last, low, high = len(order) - 2, 1, len(order) - 2
    while low <= last and changed[low] == order[low]:
        low += 1
    while high >= low and changed[high] == order[high]:
        high -= 1
    if low > high:
        return math.inf
    value, start = finish(layout, order, old, last, layout.destination)[0], 0
    begin(layout, changed, new, 1, last, 0)
    while old.horizon[start] < low:
        new.horizon[start], start = old.horizon[start], start + 1
    for j in range(max(start, 1), low):
        for slot in range(layout.near.shape[1]):
            new.landed[j, slot] = old.landed[j, slot]
            if j == start:
                drive_from(layout, changed, new, j, layout.near[changed[j], slot], slot)
    for j in range(start + 1, last + 1):
        advance(layout, changed, new, j - 1, j, last)
        if high < j < last and value - _gain_at_most(old, new, high, j) >= cutoff:
            return math.inf
    found = finish(layout, changed, new, last, layout.destination)[0]
    return found if found < cutoff else math.inf


@bare_kernel
def best_neighbour(
    layout: Layout, order: Ints, old: Labels, moves: Ints, changed: Ints, new: Labels, cutoff: float
) -> tuple[float, int]:
    """The least value below `cutoff` among `moves` (kind, i, j), and its row; or `cutoff`, -1."""
    best = -1
    for row in range(len(moves)):
        change(order, moves[row, 0], moves[row, 1], moves[row, 2], changed)
        value = value_below(layout, order, old, changed, new, cutoff)
        if value < cutoff:
            cutoff, best = value * (1 - 1e-9), row
    return cutoff, best
