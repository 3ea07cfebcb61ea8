"""The inner loop of the dynamic program over sets of served customers.

A *meeting* (S, v) has the customers S served and both vehicles at node v. A *label* has the drone
in the air; its set includes the drone's customer. Keeping flights in progress as labels avoids the
usual loop over all subsets of all sets (3^n steps), and few labels survive: one is dropped once a
meeting of the same set and node is no later.
"""

from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined
from truckdrone.drivers.tandem.kernel_data import Tandem
from truckdrone.models.geometry import Floats, Ints

LABEL = np.dtype(
    [
        ("now", "f8"),  # the truck's clock
        ("ready", "f8"),  # when the drone leaves its customer
        ("left", "f8"),  # when it was launched
        ("origin", "i4"),  # the meeting that it was launched from
        ("at", "i1"),
        ("flown", "i1"),
        ("kept", "?"),
        ("from_depot", "?"),
    ],
    align=True,
)


class Table(NamedTuple):
    """The meetings, indexed by set * width + node, and where each set's labels lie.

    Where launches overlap waits, a second entry at `relaunch` places further on holds the best way
    if another launch follows. Its time is less by the part of that launch which is already done.
    """

    time: Floats
    origin: Any
    flown: Any
    first_label: Any
    label_count: Any
    width: int
    relaunch: int
    #: Time to a node that is not a new customer; infinite where the rules forbid the move.
    again: Floats
    revisits: bool
    #: May the truck reach the ending depot before everyone is served?
    ends_early: bool
    #: at_least[v, j]: no plan ends sooner after the truck is at v with j unserved (0: nobody).
    at_least: Floats
    cutoff: float


@inlined
def _offer(table: Table, meeting: int, time: float, origin: int, flown: int) -> None:
    if time < table.time[meeting]:
        table.time[meeting], table.origin[meeting], table.flown[meeting] = time, origin, flown


@inlined
def _longest_drive(data: Tandem, label: Any) -> float:
    return data.max_first_drive if label.from_depot else data.max_drive


@inlined
def _land(data: Tandem, table: Table, base: int, label: Any, node: int, arrival: float) -> None:
    landed = label.ready + data.hops[label.flown, node]
    if landed - label.left > data.max_flight or arrival - label.left > _longest_drive(data, label):
        return
    _offer(table, base + node, max(arrival, landed) + data.recovery, label.origin, label.flown)
    if data.overlaps:
        time = max(arrival, landed - data.launch[node]) + data.recovery
        _offer(table, table.relaunch + base + node, time, label.origin, label.flown)


@inlined
def _dominates(data: Tandem, a: Any, b: Any) -> bool:
    if a.now > b.now or a.ready > b.ready:
        return False
    if data.max_flight < 1e300 and a.ready - a.left > b.ready - b.left:
        return False
    longest = _longest_drive(data, a)
    return longest > 1e300 or (
        a.now - a.left <= b.now - b.left and longest >= _longest_drive(data, b)
    )


@bare_kernel
def extend_sets(
    data: Tandem, table: Table, sets: Ints, before: Any, after: Any, used: int, scratch: Any
) -> tuple[int, int]:
    """Settle `sets`, all of one size, from the labels `before` of the sets one smaller.

    Their labels go to `after[used:]`. Returns how many sets were settled before `after` ran
    short of room, and the new `used`.
    """
    width, end = table.width, table.width - 1
    everyone = (1 << (end - 1)) - 1
    rest, heads, links = scratch
    for done in range(len(sets)):
        served = sets[done]
        base, top = served * width, used
        needed = width * width
        for j in range(1, end):
            if served >> (j - 1) & 1:
                needed += table.label_count[served ^ 1 << (j - 1)]
        if used + needed > len(after) or needed > len(links):
            return done, used

        for v in range(width):
            rest[v] = table.at_least[v, 0]
            for j in range(1, end):
                if not served >> (j - 1) & 1:
                    rest[v] = max(rest[v], table.at_least[v, j])

        for j in range(1, end):  # j is the customer served last
            if not served >> (j - 1) & 1:
                continue
            smaller = served ^ 1 << (j - 1)
            first = table.first_label[smaller]
            for old in range(first, first + table.label_count[smaller]):
                after[top] = before[old]
                label = after[top]
                label.now += data.legs[label.at, j]
                label.at = j
                in_range = label.now - label.left <= _longest_drive(data, label)
                if in_range and label.now + rest[j] <= table.cutoff:
                    _land(data, table, base, label, j, label.now)
                    top += 1
            for v in range(width):
                origin = smaller * width + v
                time = table.time[origin]
                if time == np.inf:
                    continue
                _offer(table, base + j, time + data.legs[v, j], origin, 0)
                out = data.hops[v, j] + data.drone_service[j]
                if out <= data.max_flight:
                    if table.time[table.relaunch + origin] < time:
                        origin += table.relaunch
                        time = table.time[origin]
                    label = after[top]
                    label.now = label.left = time + data.launch[v]
                    label.ready, label.origin = label.left + out, origin
                    label.at, label.flown, label.from_depot = v, j, v == 0
                    if data.waits:
                        _land(data, table, base, label, v, label.now)
                    top += 1

        # Moves that serve nobody: to the ending depot, or back to a node that was left.
        # All landings come first, since the truck may ride on from any of them.
        for riding in (False, True):
            for w in range(0 if table.revisits else end, width):
                if w == end and not (table.ends_early or served == everyone):
                    continue
                if 0 < w < end and not served >> (w - 1) & 1:
                    continue
                for new in range(used, used if riding else top):
                    label = after[new]
                    if label.flown != w:
                        _land(data, table, base, label, w, label.now + table.again[label.at, w])
                for v in range(width if riding else 0):
                    if v != w:
                        time = table.time[base + v] + table.again[v, w]
                        _offer(table, base + w, time, base + v, 0)

        kept = _keep_undominated(data, table, base, after, used, top, rest, heads, links)
        table.first_label[served], table.label_count[served] = used, kept - used
        used = kept
        for v in range(width):
            if table.time[base + v] + rest[v] > table.cutoff:
                table.time[base + v] = np.inf
    return len(sets), used


@bare_kernel
def _keep_undominated(
    data: Tandem,
    table: Table,
    base: int,
    labels: Any,
    first: int,
    top: int,
    rest: Floats,
    heads: Ints,
    links: Ints,
) -> int:
    """Pack the labels of `labels[first:top]` that are still of use; return where they end."""
    for new in range(first, top):
        heads[labels[new].at * table.width + labels[new].flown] = -1
    for new in range(first, top):
        label = labels[new]
        label.kept = (
            table.time[base + label.at] > label.now + data.recovery
            and label.now + data.recovery + rest[label.at] <= table.cutoff
        )
        bucket = label.at * table.width + label.flown
        rival = heads[bucket]
        while label.kept and rival >= 0:
            if labels[rival].kept:
                if _dominates(data, labels[rival], label):
                    label.kept = False
                elif _dominates(data, label, labels[rival]):
                    labels[rival].kept = False
            rival = links[rival - first]
        if label.kept:
            links[new - first], heads[bucket] = heads[bucket], new
    kept = first
    for new in range(first, top):
        if labels[new].kept:
            labels[kept] = labels[new]
            kept += 1
    return kept
