"""The graph G' of Poikonen (2018), Section 6.3.2, whose arcs are made as they are needed.

With j parcels delivered, truck and drones have `landed` at a site near customer j, and after a
drive they are `ready` at a site near customer j + 1. A slot is a place in a row of `near`.
"""

import math
from typing import NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.launch_sites.layout import Layout, formula_rate, leg_energy
from truckdrone.models.geometry import Floats, Ints

#: Columns of `Labels.flights`.
FIRST, LAST, LOAD, RATE, TIME, ENERGY, OUT_TIME, OUT_ENERGY = range(8)


class Labels(NamedTuple):
    #: [j, slot]: the earliest times.
    landed: Floats
    ready: Floats
    #: How each `landed` came about: the j and the slot of its `ready`, and whether a drone flew.
    launched_at: Ints
    launch_slot: Ints
    flew: Ints
    #: The slot of the `landed` before each `ready`.
    landing_slot: Ints
    #: Per j, the last position that an operation from there has looked at.
    horizon: Ints
    #: Per drone of the operation in hand: its figures, and by slot those of its flight back.
    flights: Floats
    back_time: Floats
    back_energy: Floats


def new_labels(layout: Layout) -> Labels:
    shape, per_drone = layout.near.shape, (layout.drones, layout.near.shape[1])
    times, slots = np.full((2, *shape), np.inf), np.zeros((4, *shape), np.int64)
    scratch = np.zeros((layout.drones, 8)), np.zeros(per_drone), np.zeros(per_drone)
    return Labels._make([*times, *slots, np.zeros(shape[0], np.int64), *scratch])


@inlined
def share(layout: Layout, before: int, after: int, drone: int) -> tuple[int, int, int]:
    """The positions that a drone serves, as first, last and step; none if first > last."""
    if layout.rotating:
        first = before + 1 + drone
        return first, after - (after - first) % layout.drones, layout.drones
    size = (after - before + layout.drones - 1) // layout.drones
    return before + 1 + drone * size, min(after, before + (drone + 1) * size), 1


@inlined
def _load(layout: Layout, order: Ints, before: int, after: int, flights: Floats) -> int:
    """Share out the parcels. Return how many drones fly: 0 if not all can, -1 if not the first."""
    for drone in range(layout.drones):
        first, last, step = share(layout, before, after, drone)
        if first > last:
            return drone
        load, time, energy = layout.weight[order[last]], 0.0, 0.0
        for p in range(last - step, first - 1, -step):
            i, j = order[p], order[p + step]
            energy += leg_energy(layout, layout.hops[i, j], formula_rate(layout, load), load, i, j)
            time, load = time + layout.hops[i, j], load + layout.weight[i]
        if energy > layout.energy or time > layout.endurance or load > layout.payload:
            return 0 if drone else -1
        flights[drone, FIRST], flights[drone, LAST] = order[first], order[last]
        flights[drone, LOAD], flights[drone, RATE] = load, formula_rate(layout, load)
        flights[drone, TIME], flights[drone, ENERGY] = time, energy
    return layout.drones


@inlined
def _fly_out(layout: Layout, flights: Floats, drone: int, site: int) -> bool:
    first, load = int(flights[drone, FIRST]), flights[drone, LOAD]
    time, node = layout.out[first, site], layout.site_nodes[site]
    energy = leg_energy(layout, time, flights[drone, RATE], load, node, first)
    flights[drone, OUT_TIME] = time + flights[drone, TIME]
    flights[drone, OUT_ENERGY] = energy + flights[drone, ENERGY]
    return (
        flights[drone, OUT_ENERGY] <= layout.energy and flights[drone, OUT_TIME] <= layout.endurance
    )


@bare_kernel
def launch(
    layout: Layout, order: Ints, labels: Labels, before: int, last: int, low: int, high: int
) -> int:
    """Try every operation from the slots low to high - 1 of `ready[before]`, up to position `last`.

    Return the last position looked at.
    """
    flights, starts, ready = labels.flights, layout.near[order[before + 1]], labels.ready[before]
    by_truck = layout.own_site[order[before + 1]] >= 0 and low == 0
    if by_truck and ready[0] <= labels.landed[before + 1, 0]:
        labels.landed[before + 1, 0], labels.flew[before + 1, 0] = ready[0], 0
        labels.launched_at[before + 1, 0], labels.launch_slot[before + 1, 0] = before, 0
    last = min(last, before + layout.span)
    for after in range(before + 1, last + 1):
        count = _load(layout, order, before, after, flights) if layout.flyable[order[after]] else -1
        if count < 0:
            return after
        ends, landed, width, can_leave = layout.near[order[after]], labels.landed[after], 0, False
        while count and width < len(ends) and ends[width] >= 0:
            for drone in range(count):
                j, site = int(flights[drone, LAST]), ends[width]
                time = labels.back_time[drone, width] = layout.back[j, site]
                labels.back_energy[drone, width] = leg_energy(
                    layout, time, layout.drain_empty, 0.0, j, layout.site_nodes[site]
                )
            width += 1
        for s in range(low, high if count else low):
            if starts[s] < 0:
                break
            airborne = 0
            while airborne < count and _fly_out(layout, flights, airborne, starts[s]):
                airborne += 1
            can_leave |= airborne > 0
            drives = layout.drive[starts[s]]
            for e in range(width if airborne == count else 0):
                driving = away = drives[ends[e]]
                if ready[s] + driving >= landed[e] or driving > layout.max_drive:
                    continue
                for drone in range(count):
                    flying = flights[drone, OUT_TIME] + labels.back_time[drone, e]
                    energy = flights[drone, OUT_ENERGY] + labels.back_energy[drone, e]
                    energy += layout.hover * max(0.0, driving - flying)
                    away = max(away, flying) if energy <= layout.energy else math.inf
                if ready[s] + away < landed[e] and away <= layout.endurance:
                    landed[e], labels.flew[after, e] = ready[s] + away, 1
                    labels.launched_at[after, e], labels.launch_slot[after, e] = before, s
        if count and not can_leave:  # the first drone's flight only grows from here
            return after
    return last


@inlined
def drive_from(layout: Layout, order: Ints, labels: Labels, j: int, site: int, slot: int) -> None:
    """The drives from `site`, reached at `landed[j, slot]`, to the sites near the next customer."""
    time, starts = labels.landed[j, slot], layout.near[order[j + 1]]
    for s in range(len(starts) if time < math.inf else 0):
        if starts[s] >= 0 and time + layout.drive[site, starts[s]] < labels.ready[j, s]:
            labels.ready[j, s] = time + layout.drive[site, starts[s]]
            labels.landing_slot[j, s] = slot


@bare_kernel
def begin(layout: Layout, order: Ints, labels: Labels, first: int, last: int, site: int) -> None:
    """Clear the labels of the positions first to last, which are served starting from `site`."""
    for j in range(first - 1, last + 1):
        for slot in range(layout.near.shape[1]):
            labels.landed[j, slot] = labels.ready[j, slot] = math.inf
    labels.landed[first - 1, 0] = 0.0
    drive_from(layout, order, labels, first - 1, site, 0)


@bare_kernel
def advance(layout: Layout, order: Ints, labels: Labels, low: int, high: int, last: int) -> None:
    """Settle the layers after `low`, up to `high`, one by one."""
    width = layout.near.shape[1]
    for j in range(low + 1, high + 1):
        labels.horizon[j - 1] = launch(layout, order, labels, j - 1, last, 0, width)
        for slot in range(width if j < last else 0):
            drive_from(layout, order, labels, j, layout.near[order[j], slot], slot)


@bare_kernel
def finish(layout: Layout, order: Ints, labels: Labels, last: int, site: int) -> tuple[float, int]:
    """The least time to end at `site` after position `last`, and the slot of the last landing."""
    best, best_slot = math.inf, 0
    for slot in range(layout.near.shape[1]):
        time = labels.landed[last, slot] + layout.drive[layout.near[order[last], slot], site]
        if time < best:
            best, best_slot = time, slot
    return best, best_slot
