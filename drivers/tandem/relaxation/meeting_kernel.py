"""The labels of one cell in which truck and drone are together."""

import math
from typing import NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.tandem.relaxation.bitsets import (
    Bits,
    common,
    holds,
    is_empty,
    minus,
    row,
    single,
    split_off,
    union,
)
from truckdrone.drivers.tandem.relaxation.labels import (
    Labels,
    Setting,
    cheapest_partner,
    memory_of,
    remembers_no_more,
)
from truckdrone.drivers.tandem.relaxation.network import Times


class Cell(NamedTuple):
    """The cell in work. Its labels end at `first_meeting[number + 1]`, which moves as they come."""

    step: int
    node: int
    number: int
    #: The cell in which labels from the other end meet this one's.
    opposite: int
    neighbourhood: Bits
    #: A meeting here, and that partner, must together cost less than this.
    limit: float
    #: No meeting of this cost or more has a partner.
    too_dear: float


@inlined
def cheapest_meeting(labels: Labels, cell: Cell, memory: Bits, setting: Setting) -> float:
    """The least cost so far among those that remember no more than `memory`."""
    first, top = labels.first_meeting[cell.number], labels.first_meeting[cell.number + 1]
    for at in range(first, top):
        if remembers_no_more(labels.meetings[at], memory):
            setting.work[0] += at - first
            return labels.meetings[at].cost
    setting.work[0] += top - first
    return math.inf


@inlined
def _is_dominated(labels: Labels, cell: Cell, cost: float, lead: float, memory: Bits) -> bool:
    for at in range(labels.first_meeting[cell.number], labels.first_meeting[cell.number + 1]):
        rival = labels.meetings[at]
        if rival.cost > cost:
            break
        if remembers_no_more(rival, memory) and rival.cost - rival.lead <= cost - lead:
            return True
    return False


@bare_kernel
def offer_meeting(
    setting: Setting,
    labels: Labels,
    other: Labels,
    cell: Cell,
    cost: float,
    lead: float,
    memory: Bits,
    parent: int,
    flown: int,
) -> bool:
    """Keep a meeting unless another is as good. False if it cannot be completed in time."""
    total, partner = math.inf, -1
    if setting.bounded:
        below = cell.limit - cost
        rest, partner = cheapest_partner(other, cell.opposite, memory, lead, below, setting.work)
        if partner < 0:
            return False
        total = cost + rest + setting.prizes[cell.node]
    meetings, first = labels.meetings, labels.first_meeting[cell.number]
    top = labels.first_meeting[cell.number + 1]
    setting.work[0] += top - first
    if top == len(meetings) or _is_dominated(labels, cell, cost, lead, memory):
        return True

    place = top
    while place > first and meetings[place - 1].cost >= cost:
        place -= 1
    kept = place
    for at in range(place, top):
        rival = meetings[at]
        if not is_empty(minus(memory, memory_of(rival))) or rival.cost - rival.lead < cost - lead:
            if kept != at:
                meetings[kept] = meetings[at]
            kept += 1
    for at in range(kept, place, -1):
        meetings[at] = meetings[at - 1]
    label = meetings[place]
    label.cost, label.lead, label.total, label.partner = cost, lead, total, partner
    label.memory_low, label.memory_high = memory
    label.parent, label.node, label.flown = parent, cell.node, flown
    labels.first_meeting[cell.number + 1] = kept + 1
    return True


@inlined
def lead_after(times: Times, node: int, truck: float, drone: float) -> float:
    """The lead of a meeting at which the two vehicles arrive with these costs."""
    if times.forward:
        return min(times.overlap[node], max(0.0, drone - truck))
    return times.overlap[node]


@inlined
def opened(times: Times, cost: float, lead: float, node: int) -> tuple[float, float]:
    """The truck's and the drone's cost when a flight has opened at a meeting.

    Backwards, the wait that the launch overlaps is yet to come, so only the drone gains.
    """
    cost += times.opening[node]
    return cost - lead if times.forward else cost, cost - lead


@bare_kernel
def ride(times: Times, setting: Setting, labels: Labels, other: Labels, cell: Cell) -> None:
    """Offer the meetings that a ride leads to."""
    node, row_before = cell.node, cell.number - cell.node - len(times.legs)
    for source in times.sources[node]:
        if not setting.rides[cell.step, node, source]:
            continue
        step, before = times.legs[source, node] - setting.prizes[node], row_before + source
        for parent in range(labels.first_meeting[before], labels.first_meeting[before + 1]):
            cost = labels.meetings[parent].cost + step
            if cost >= cell.too_dear:
                break
            memory = memory_of(labels.meetings[parent])
            if holds(memory, node):
                continue
            memory = common(union(memory, single(source)), cell.neighbourhood)
            if offer_meeting(setting, labels, other, cell, cost, 0.0, memory, parent, 0):
                if setting.marking:
                    setting.marks.rides[cell.step, node, source] = True
                if is_empty(minus(memory, single(source))):  # it beats all that follow
                    break


@bare_kernel
def loop(times: Times, setting: Setting, labels: Labels, other: Labels, cell: Cell) -> None:
    """Offer the meetings after a flight out and back, for which the truck waits."""
    node, before = cell.node, cell.number - len(times.legs)
    launches = row(setting.launches, (cell.step - 1, node))
    possible = common(launches, row(setting.landings, (cell.step, node)))
    for parent in range(labels.first_meeting[before], labels.first_meeting[before + 1]):
        label = labels.meetings[parent]
        truck, drone = opened(times, label.cost, label.lead, node)
        options = minus(possible, memory_of(label))
        while not is_empty(options):
            customer, options = split_off(options)
            flying = times.out[node, customer] + times.back[customer, node]
            cost = max(truck, drone + flying) + times.closing[node] - setting.prizes[customer]
            lead = lead_after(times, node, truck, drone + flying)
            if flying > times.max_flight or cost - lead >= cell.too_dear:
                continue
            memory = union(memory_of(label), common(single(customer), cell.neighbourhood))
            completed = offer_meeting(
                setting, labels, other, cell, cost, lead, memory, parent, customer
            )
            if completed and setting.marking:
                setting.marks.landings[cell.step, node, customer] = True
