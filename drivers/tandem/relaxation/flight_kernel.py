"""The labels of one cell in which the drone is away, and their landings."""

import math
from typing import Any, NamedTuple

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
    options_of,
    remembers_no_more,
)
from truckdrone.drivers.tandem.relaxation.meeting_kernel import (
    Cell,
    cheapest_meeting,
    lead_after,
    offer_meeting,
    opened,
)
from truckdrone.drivers.tandem.relaxation.network import Times
from truckdrone.models.geometry import Ints


class _Arrival(NamedTuple):
    """A flight whose truck has just reached the cell's node."""

    cost: float
    launch_cost: float
    slack: float
    memory: Bits
    options: Bits
    launch: int
    parent: int


@inlined
def _worth_staying_aloft(setting: Setting, labels: Labels, cost: float, meeting: float) -> Bits:
    """The customers whose prize puts a flight of this cost ahead of a meeting, which can ride."""
    least, low, high = cost + labels.margin - meeting, 0, len(setting.ranked_prizes)
    while low < high:
        middle = (low + high) >> 1
        if setting.ranked_prizes[middle] > least:
            high = middle
        else:
            low = middle + 1
    return row(setting.from_rank, low)


@inlined
def _too_dear(times: Times, setting: Setting, other: Labels, cell: Cell) -> float:
    """No flight of this cost or more is of any use here."""
    top_prize, onward = setting.ranked_prizes[-1], cell.opposite + len(times.legs)
    dearest = math.inf
    if setting.bounded:
        dearest = cell.too_dear + top_prize - times.least_closing
        for customer in range(len(times.legs)):
            rest = other.least_truck[onward, customer] - setting.prizes[customer]
            dearest = max(dearest, cell.limit - rest)
        if other.lands_early and other.first_meeting[onward] < other.first_meeting[onward + 1]:
            rest = other.meetings[other.first_meeting[onward]].cost - other.margin
            dearest = max(dearest, cell.limit - rest)
    return dearest


@inlined
def _arrive(
    times: Times, setting: Setting, labels: Labels, other: Labels, cell: Cell, new: _Arrival
) -> tuple[bool, Bits]:
    """Offer its landings. Returns whether one may be completed, and the options to fly on with."""
    node, options, onward = cell.node, new.options, cell.opposite + len(times.legs)
    meeting = cheapest_meeting(labels, cell, new.memory, setting)
    if labels.lands_early:
        options = common(options, _worth_staying_aloft(setting, labels, new.cost, meeting))
    if is_empty(options):
        return False, options
    in_time = new.slack >= 0 or (times.finish_is_exempt and node == times.finish)
    landings = row(setting.landings, (cell.step, node)) if in_time else (0, 0)
    too_dear, completed = math.inf, not setting.bounded
    if setting.bounded:
        below = cell.limit - (new.cost + times.least_closing - setting.ranked_prizes[-1])
        rest, _ = cheapest_partner(other, cell.opposite, new.memory, 0.0, below, setting.work)
        too_dear = cell.limit - rest
        if other.lands_early:  # the flight that completes this one may have given way to a ride
            below = cell.limit - new.cost + other.margin
            completed = (
                cheapest_partner(other, onward, new.memory, 0.0, below, setting.work)[1] >= 0
            )

    lands, left = False, options
    while not is_empty(left):
        customer, left = split_off(left)
        setting.work[0] += 4
        prize, out = setting.prizes[customer], times.out[new.launch, customer]
        flying = out + times.back[customer, node]
        if holds(landings, customer) and flying <= times.max_flight:
            cost = max(new.cost, new.launch_cost + flying) + times.closing[node] - prize
            lead = lead_after(times, node, new.cost, new.launch_cost + flying)
            if cost - lead < too_dear:
                lands = True
                unmarked = setting.marking and not setting.marks.landings[cell.step, node, customer]
                if unmarked or cost - lead < meeting:
                    memory = union(new.memory, common(single(customer), cell.neighbourhood))
                    offered = offer_meeting(
                        setting, labels, other, cell, cost, lead, memory, new.parent, customer
                    )
                    if offered and unmarked:
                        setting.marks.landings[cell.step, node, customer] = True
            punctual = new.launch_cost + flying <= new.cost
            if labels.lands_early and punctual and times.closing[node] <= labels.margin:
                options = minus(options, single(customer))
        if not completed:
            by_truck = new.cost + other.least_truck[onward, customer]
            by_drone = new.launch_cost + out + other.least_drone[onward, customer]
            if max(by_truck, by_drone) - prize >= cell.limit:
                options = minus(options, single(customer))
    return lands, options


@bare_kernel
def drive(
    times: Times, setting: Setting, labels: Labels, other: Labels, cell: Cell, arrivals: Any
) -> int:
    """Land the flights that reach the cell, and list in `arrivals` those that may go on."""
    node, size, count = cell.node, len(times.legs), 0
    too_dear = _too_dear(times, setting, other, cell)
    for source in times.sources[node]:
        if not setting.drives[cell.step, node, source]:
            continue
        if labels.lands_early:
            meeting = cheapest_meeting(labels, cell, (0, 0), setting)
            too_dear = min(too_dear, meeting + setting.ranked_prizes[-1] - labels.margin)
        leg, before = times.legs[source, node], cell.number - node - size + source
        step, launches = leg - setting.prizes[node], row(setting.launches, (cell.step - 2, source))
        meetings = labels.first_meeting[before - size], labels.first_meeting[before - size + 1]
        flights = labels.first_flight[before], labels.first_flight[before + 1]
        for launching in (True, False):
            first, top = meetings if launching else flights
            for parent in range(first, first if launching and is_empty(launches) else top):
                if launching:
                    label = labels.meetings[parent]
                    if label.cost - times.overlap[source] + step >= too_dear:
                        break
                    cost, launch_cost = opened(times, label.cost, label.lead, source)
                    memory, options = memory_of(label), minus(launches, memory_of(label))
                    slack, launch = times.max_drive[source] - leg, source
                else:
                    flight = labels.flights[parent]
                    if flight.cost + step >= too_dear:
                        break
                    cost, launch_cost = flight.cost, flight.launch_cost
                    memory, options = memory_of(flight), options_of(flight)
                    slack, launch = flight.slack - leg, flight.launch
                setting.work[0] += 4
                if holds(memory, node) or (slack < 0 and not times.finish_is_exempt):
                    continue
                new = _Arrival(
                    cost + step,
                    launch_cost - setting.prizes[node],
                    slack if slack >= 0 else -math.inf,
                    common(union(memory, single(source)), cell.neighbourhood),
                    minus(options, single(node)),
                    launch,
                    parent if launching else ~parent,
                )
                lands, options = _arrive(times, setting, labels, other, cell, new)
                flies_on = not is_empty(options) and node != times.finish
                if setting.marking and (lands or flies_on):
                    setting.marks.drives[cell.step, node, source] = True
                if flies_on and count < len(arrivals):
                    _store(arrivals[count], new, options, node)
                    count += 1
    return count


@inlined
def _store(label: Any, new: _Arrival, options: Bits, node: int) -> None:
    label.cost, label.launch_cost, label.slack = new.cost, new.launch_cost, new.slack
    label.memory_low, label.memory_high = new.memory
    label.options_low, label.options_high = options
    label.parent, label.node, label.launch = new.parent, node, new.launch


@inlined
def _beaten_by(times: Times, rival: Any, label: Any, options: Bits) -> Bits:
    """The `options` with which a rival, whose truck is no later, is as good as `label`."""
    shared = common(options, options_of(rival))
    if rival.launch == label.launch:
        return shared if rival.launch_cost <= label.launch_cost else (0, 0)
    left, limited = shared, times.max_flight < 1e300
    while not is_empty(left):
        customer, left = split_off(left)
        longer = times.out[rival.launch, customer] - times.out[label.launch, customer]
        if rival.launch_cost + longer > label.launch_cost or (limited and longer > 0):
            shared = minus(shared, single(customer))
    return shared


@bare_kernel
def keep_undominated(
    times: Times, setting: Setting, labels: Labels, cell: Cell, arrivals: Any, by_cost: Ints
) -> None:
    """Strike from each arrival the options with which another is as good, and keep the rest."""
    flights, first = labels.flights, labels.first_flight[cell.number]
    top = first
    for at in by_cost:
        label = arrivals[at]
        memory, options = memory_of(label), options_of(label)
        if labels.lands_early:
            meeting = cheapest_meeting(labels, cell, memory, setting)
            options = common(options, _worth_staying_aloft(setting, labels, label.cost, meeting))
        rival = first
        while rival < top and not is_empty(options):
            if remembers_no_more(flights[rival], memory) and flights[rival].slack >= label.slack:
                options = minus(options, _beaten_by(times, flights[rival], label, options))
                setting.work[0] += 4
            rival += 1
        setting.work[0] += rival - first
        if is_empty(options):
            continue
        label.options_low, label.options_high = options
        flights[top] = arrivals[at]
        top += 1
        least_truck, least_drone = labels.least_truck[cell.number], labels.least_drone[cell.number]
        while not is_empty(options):
            customer, options = split_off(options)
            by_drone = label.launch_cost + times.out[label.launch, customer]
            least_truck[customer] = min(least_truck[customer], label.cost)
            least_drone[customer] = min(least_drone[customer], by_drone)
    labels.first_flight[cell.number + 1] = top
