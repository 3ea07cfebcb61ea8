"""Exact partition: the best plan in which truck and drone both follow one given sequence.

This is the dynamic program of Agatz, Bouman & Schmidt (2018) with Poikonen's (2018, Section 3.4.2)
waiting truck. It skips every flight that could have been launched later or landed sooner without
delaying the truck, which leaves a few flights per customer and changes no value.
"""

from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.tandem.kernel_data import Tandem, hop, leg, longest_drive
from truckdrone.models.geometry import Floats, Ints


class Labels(NamedTuple):
    """Per position p of a sequence: the best way to meet there with all before it served.

    Where launches overlap waits, the arrays' second halves hold the best way if another launch
    follows. Its time is less by the part of that launch which is already done.
    """

    time: Floats
    #: The label before, how many customers after that one were served by out-and-back
    #: flights, and the position flown to on the way to p (0: none).
    previous: Ints
    loops: Ints
    flown: Ints
    #: The truck's clock if it drove to every position.
    driven: Floats


class Reach(NamedTuple):
    """How far a partition looks. With all three unlimited it is exact."""

    #: Launch and landing lie at most this many positions from the drone's customer.
    span: int
    #: The most out-and-back flights in a row.
    loops: int
    #: Those flights are followed up only while they trail the best meeting at their last
    #: customer by less than this share of the drive to it.
    patience: float


def new_labels(size: int) -> Labels:
    previous, loops, flown = np.zeros((3, 2 * size), np.int64)
    return Labels(np.zeros(2 * size), previous, loops, flown, np.zeros(size))


@inlined
def _offer(labels: Labels, at: int, time: float, previous: int, loops: int, flown: int) -> None:
    if time < labels.time[at]:
        labels.time[at], labels.previous[at] = time, previous
        labels.loops[at], labels.flown[at] = loops, flown


@inlined
def launching_label(data: Tandem, labels: Labels, p: int) -> int:
    """The label from which a launch at position p is done soonest."""
    second = p + len(labels.driven)
    return second if data.overlaps and labels.time[second] < labels.time[p] else p


@bare_kernel
def partition(
    data: Tandem, nodes: Any, first: int, last: int, labels: Labels, reach: Reach
) -> float:
    """The least time from meeting at `nodes[first]` to meeting at `nodes[last]`."""
    time, driven, span = labels.time, labels.driven, reach.span
    time[first] = driven[first] = 0.0
    for p in range(first + 1, last + 1):
        driven[p] = driven[p - 1] + leg(data, nodes[p - 1], nodes[p])
        time[p] = np.inf
    for p in range(first, last + 1 if data.overlaps else first):
        time[p + len(driven)] = np.inf
    # A free launch from the depot, or a longer drive from there, can beat all later launches.
    exempt = nodes[first] == 0 and data.max_first_drive > data.max_drive

    for k in range(first + 1, last + 1):
        _offer(labels, k, time[k - 1] + (driven[k] - driven[k - 1]), k - 1, 0, 0)
        customer = nodes[k]
        service = data.drone_service[customer]
        if k == last or service == np.inf:
            continue
        bypass = leg(data, nodes[k - 1], nodes[k + 1]) - (driven[k + 1] - driven[k - 1])
        furthest, lowest = min(last, k + span), max(first, k - span)
        i = k - 1
        while i >= lowest and not data.overlaps:
            out = hop(data, nodes[i], customer) + service
            start = time[i] + data.launch[nodes[i]] + data.recovery
            for j in range(k + 1, furthest + 1):
                driving = driven[j] - driven[i] + bypass
                if driving > data.max_drive:
                    furthest = j - 1
                    break
                flying = out + hop(data, customer, nodes[j])
                if flying <= data.max_flight:
                    _offer(labels, j, start + max(driving, flying), i, 0, k)
                    if flying <= driving:
                        furthest = j - 1
                        break
            i -= 1
            if furthest == k:
                break
        if data.overlaps:
            _fly_with_overlap(data, nodes, labels, lowest, k, furthest)
        if lowest == first and (exempt or data.launch[nodes[first]] < data.launch[customer]):
            _fly_from(data, nodes, labels, first, 0, 0.0, k, min(last, k + span))
        if data.waits:
            _wait_at(data, nodes, labels, k - 1, last, reach)
    return time[last]


@inlined
def _fly_with_overlap(
    data: Tandem, nodes: Any, labels: Labels, lowest: int, k: int, furthest: int
) -> None:
    """Offer the flights to position k. An earlier launch may be the better for its overlap."""
    limit = furthest
    for i in range(k - 1, lowest - 1, -1):
        if labels.driven[k - 1] - labels.driven[i] > data.max_drive:
            return
        origin = launching_label(data, labels, i)
        if origin != i:
            _fly_from(data, nodes, labels, origin, 0, labels.time[origin], k, furthest)
        elif limit > k:
            limit = _fly_from(data, nodes, labels, i, 0, labels.time[i], k, limit)


@inlined
def _wait_at(data: Tandem, nodes: Any, labels: Labels, i: int, last: int, reach: Reach) -> None:
    """Serve the customers after position i by out-and-back flights, then go on from i."""
    origin, longest = launching_label(data, labels, i), longest_drive(data, nodes[i])
    host, now, span, patience = nodes[i], labels.time[origin], reach.span, reach.patience
    for looped in range(i + 1, min(last, i + reach.loops + 1)):
        customer = nodes[looped]
        flying = hop(data, host, customer) + data.drone_service[customer]
        flying += hop(data, customer, host)
        now += data.launch[host] + flying + data.recovery
        lead = labels.time[i + 1] + (labels.driven[looped] - labels.driven[i + 1])
        if flying > data.max_flight or now - lead > patience * leg(data, host, customer):
            return
        _offer(labels, looped + 1, now + leg(data, host, nodes[looped + 1]), origin, looped - i, 0)
        if data.overlaps:
            now -= min(flying, data.launch[host])
        for k in range(looped + 1, min(last, looped + span + 1)):
            if k > looped + 1 and labels.driven[k - 1] - labels.driven[looped + 1] > longest:
                break
            if k > looped + 2 and patience < np.inf:
                break
            _fly_from(data, nodes, labels, origin, looped - i, now, k, min(last, k + span))


@bare_kernel
def _fly_from(
    data: Tandem,
    nodes: Any,
    labels: Labels,
    origin: int,
    loops: int,
    now: float,
    k: int,
    furthest: int,
) -> int:
    """Offer the flights to position k from the label `origin`, at `now`, after `loops` others.

    Returns the last position at which a flight from an earlier launch may still land to advantage.
    """
    driven = labels.driven
    i = origin if origin < len(driven) else origin - len(driven)
    host, customer, onward = nodes[i], nodes[k], i + loops + 1
    out = hop(data, host, customer) + data.drone_service[customer]
    if out > data.max_flight:
        return furthest
    if k == onward:
        passed = leg(data, host, nodes[k + 1])
    else:
        passed = leg(data, host, nodes[onward]) + (driven[k - 1] - driven[onward])
        passed += leg(data, nodes[k - 1], nodes[k + 1])
    start, longest = now + data.launch[host] + data.recovery, longest_drive(data, host)
    for j in range(k + 1, furthest + 1):
        driving = passed + (driven[j] - driven[k + 1])
        flying = out + hop(data, customer, nodes[j])
        if driving > longest:
            return j - 1
        if flying <= data.max_flight:
            _offer(labels, j, start + max(driving, flying), origin, loops, k)
            if flying <= driving:
                return j - 1
            if data.overlaps:
                relaunch = start + max(driving, flying - data.launch[nodes[j]])
                _offer(labels, j + len(driven), relaunch, origin, loops, k)
    return furthest
