"""Simulated annealing over one sequence of all customers, evaluated by exact partition.

The chain also remembers where truck and drone meet. A move cuts the sequence into pieces and
joins them anew; only the stretch around each joint, out to a meeting on either side, is
partitioned again. So evaluating a move takes the same time however long the tour is.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_bits, random_share
from truckdrone.drivers.search.moves_kernel import FIRST, LAST, REVERSED, cut, draw_shape, joint
from truckdrone.drivers.tandem.kernel_data import Tandem, leg
from truckdrone.drivers.tandem.partition_kernel import Labels, Reach, partition
from truckdrone.models.geometry import Floats, Ints

#: A position's role. Only a plain meeting may bound a stretch: a host, where the truck waits,
#: must stay with the looped customers that follow it, and a launch that overlaps a wait with the
#: flight before it.
PASSED, MEETING, HOST, LOOPED, RELAUNCH = range(5)
#: The final plan is partitioned once more, with unlimited patience.
SPAN, LOOPS, PATIENCE = 8, 8, 0.25
#: Further columns of a piece: the ends of its core, if any, which keeps its partition.
CORE_FIRST, CORE_LAST = 3, 4
#: Moves that share one shape and one threshold, so that the processor predicts their branches.
BATCH = 16
MEMO_ENTRY = np.dtype([("key", "u8"), ("time", "f8")])


class Chain(NamedTuple):
    nodes: Ints
    role: Ints
    #: cost[p]: the time charged between p and p + 1. Only sums between meetings mean anything.
    cost: Floats
    #: By node.
    position: Ints
    best: Ints
    #: The makespans of `nodes` and of `best`.
    makespans: Floats
    random: Any


class Workspace(NamedTuple):
    pieces: Ints
    #: The stretches to partition, end to end, and the last position of each.
    stretch: Ints
    stretch_ends: Ints
    labels: Labels
    nodes: Ints
    role: Ints
    cost: Floats
    #: The same stretches come up again and again: their times, by a hash of their nodes.
    memo: Any


@bare_kernel
def mark(labels: Labels, first: int, last: int, role: Ints, cost: Floats, shift: int) -> None:
    """Write the partition of positions first..last to `role` and `cost`, moved by `shift`."""
    for p in range(first, last):
        role[p + shift], cost[p + shift] = PASSED, 0.0
    role[last + shift] = MEETING
    label, half = last, len(labels.driven)
    while label != first:
        origin, loops = labels.previous[label], labels.loops[label]
        i = origin if origin < half else origin - half
        role[i + shift] = HOST if loops else MEETING if origin == i else RELAUNCH
        for p in range(i + 1, i + loops + 1):
            role[p + shift] = LOOPED
        cost[i + shift] = labels.time[label] - labels.time[origin]
        label = origin


@inlined
def _detour(data: Tandem, nodes: Ints, pieces: Ints, count: int) -> tuple[float, float]:
    """The lengths of the links that the move adds to the sequence, and of those it removes."""
    added = removed = 0.0
    for q in range(count - 1):
        tail, head = joint(pieces, q)
        added += leg(data, nodes[tail], nodes[head])
        removed += leg(data, nodes[pieces[q, LAST]], nodes[pieces[q, LAST] + 1])
    return added, removed


@inlined
def _gather(chain: Chain, work: Workspace, count: int, symmetric: bool) -> tuple[int, float]:
    """Lay out the stretches around the joints; return their number and their present cost."""
    pieces, role, nodes, end = work.pieces, chain.role, chain.nodes, len(chain.nodes) - 1
    stretches, size, present = 0, 0, 0.0
    for q in range(count):
        first, last, backwards = pieces[q, FIRST], pieces[q, LAST], pieces[q, REVERSED]
        low, high = first + 1, last - 1
        if q == 0:
            low, high = 0, max(high, 0)
        elif q == count - 1:
            low, high = min(low, end), end
        elif backwards and not symmetric:
            low = high + 1
        while q > 0 and low <= high and low < end and role[low] != MEETING:
            low += 1
        while q < count - 1 and low <= high and high > 0 and role[high] != MEETING:
            high -= 1
        if low > high:
            low, high = last + 1, last
        pieces[q, CORE_FIRST], pieces[q, CORE_LAST] = low, high

        for p in range(first, min(low, last)):
            present += chain.cost[p]
        for p in range(high, min(last + 1, end)):
            present += chain.cost[p]
        step, enter, leave = (-1, last, first) if backwards else (1, first, last)
        if low <= high:
            core_enter, core_leave = (high, low) if backwards else (low, high)
            if q > 0:
                size = _copy(nodes, enter, core_enter, step, work.stretch, size)
                work.stretch_ends[stretches] = size - 1
                stretches += 1
            enter = core_leave
        if q < count - 1:
            size = _copy(nodes, enter, leave, step, work.stretch, size)
    return stretches, present


@inlined
def _copy(source: Ints, start: int, stop: int, step: int, target: Ints, size: int) -> int:
    for offset in range((stop - start) * step + 1):
        target[size + offset] = source[start + offset * step]
    return size + (stop - start) * step + 1


@inlined
def _evaluate(data: Tandem, work: Workspace, stretches: int, recall: bool) -> float:
    """The stretches' total time. Without `recall`, their partitions are left in the labels."""
    total, first = 0.0, 0
    for stretch in range(stretches):
        last, key = work.stretch_ends[stretch], np.uint64(1)
        for p in range(first, last + 1):
            key = (key + np.uint64(work.stretch[p])) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(32)
        entry = work.memo[key & np.uint64(len(work.memo) - 1)]
        if entry.key != key or not recall:
            entry.key = key
            entry.time = partition(
                data, work.stretch, first, last, work.labels, Reach(SPAN, LOOPS, PATIENCE)
            )
        total, first = total + entry.time, last + 1
    return total


@bare_kernel
def _apply(chain: Chain, work: Workspace, count: int) -> None:
    """Make the move whose stretches were just partitioned."""
    pieces = work.pieces
    start = at = pieces[0, CORE_LAST]
    stretch, first = 0, 0
    for q in range(1, count):
        low, high = pieces[q, CORE_FIRST], pieces[q, CORE_LAST]
        if low > high:
            continue
        last = work.stretch_ends[stretch]
        mark(work.labels, first, last, work.role, work.cost, at - first)
        at = _copy(work.stretch, first, last, 1, work.nodes, at) - 1
        stretch, first = stretch + 1, last + 1
        if q == count - 1:
            break
        backwards = pieces[q, REVERSED]
        for offset in range(high - low):
            p = high - offset if backwards else low + offset
            work.nodes[at + offset], work.role[at + offset] = chain.nodes[p], chain.role[p]
            work.cost[at + offset] = chain.cost[p - backwards]
        if backwards:  # looped customers follow their host, whichever way the truck drives
            for p in range(at + high - low - 1, at, -1):
                if work.role[p] == HOST and work.role[p - 1] == LOOPED:
                    work.role[p], work.role[p - 1] = LOOPED, HOST
                    work.nodes[p], work.nodes[p - 1] = work.nodes[p - 1], work.nodes[p]
        at += high - low
    for p in range(start, at):
        chain.nodes[p], chain.role[p], chain.cost[p] = work.nodes[p], work.role[p], work.cost[p]
        chain.position[work.nodes[p]] = p


@inlined
def _remember(chain: Chain) -> None:
    chain.makespans[1] = chain.makespans[0]
    _copy(chain.nodes, 0, len(chain.nodes) - 1, 1, chain.best, 0)


@bare_kernel
def anneal(
    data: Tandem,
    chain: Chain,
    work: Workspace,
    neighbours: Ints,
    symmetric: bool,
    temperature: float,
    moves: int,
) -> None:
    """Try `moves` moves at one temperature."""
    makespans, nodes, random = chain.makespans, chain.nodes, chain.random
    last, next_copy = len(nodes) - 1, 0
    reversible = symmetric and not data.overlaps  # a launch overlaps only the wait before it
    for batch in range(0, moves, BATCH):
        shape, allowed = draw_shape(random), -temperature * math.log(random_share(random))
        screened = symmetric or batch & BATCH > 0  # with one-way times, length says little
        for _ in range(BATCH):
            bits = random_bits(random)
            a = 1 + (bits * (last - 1) >> 32)
            b = chain.position[neighbours[nodes[a], (bits & 255) * neighbours.shape[1] >> 8]]
            count = cut(shape, a, b, last, work.pieces)
            if count == 0:
                continue
            added, removed = _detour(data, nodes, work.pieces, count)
            # Most moves lengthen the sequence so much that evaluating them would be a waste.
            if screened and added - removed > 6 * allowed + 0.7 * removed / (count - 1):
                continue
            stretches, present = _gather(chain, work, count, reversible)
            change = _evaluate(data, work, stretches, True) - present
            if change > allowed:
                continue
            change = _evaluate(data, work, stretches, False) - present
            # Copying the best sequence is linear in its length, so a long one is copied rarely.
            if change > 0 and makespans[0] < makespans[1] and batch >= next_copy:
                _remember(chain)
                next_copy = batch + last // 8
            _apply(chain, work, count)
            makespans[0] += change
    if makespans[0] < makespans[1]:
        _remember(chain)
