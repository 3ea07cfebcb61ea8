"""Simulated annealing over orders. Only the operations that a move touches are chosen anew."""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share
from truckdrone.drivers.launch_sites.graph_kernel import Labels, advance, begin, finish
from truckdrone.drivers.launch_sites.layout import Layout
from truckdrone.drivers.search.moves_kernel import FIRST, LAST, REVERSED, cut, draw_shape, joint
from truckdrone.models.geometry import Floats, Ints


class Tour(NamedTuple):
    """By position. The depots count as operations of no length."""

    order: Ints
    #: The sites at which the position's operation starts and ends.
    start: Ints
    end: Ints
    #: At an operation's last position its time; elsewhere -1.
    time: Floats


class Chain(NamedTuple):
    tour: Tour
    #: Where a move is tried out, and which of its positions need new operations.
    trial: Tour
    touched: Ints
    position: Ints
    best: Ints
    #: The makespans of `tour` and of `best`.
    makespans: Floats
    labels: Labels
    pieces: Ints
    random: Any


@bare_kernel
def choose_operations(layout: Layout, tour: Tour, labels: Labels, first: int, last: int) -> float:
    """The best operations for the positions first to last, between those on either side."""
    order = tour.order
    begin(layout, order, labels, first, last, tour.end[first - 1])
    advance(layout, order, labels, first - 1, last, last)
    value, slot = finish(layout, order, labels, last, tour.start[last + 1])
    while last >= first and value < math.inf:
        before, start = labels.launched_at[last, slot], labels.launch_slot[last, slot]
        for p in range(before + 1, last + 1):
            tour.start[p], tour.time[p] = layout.near[order[before + 1], start], -1.0
            tour.end[p] = layout.near[order[last], slot]
        tour.time[last] = labels.landed[last, slot] - labels.ready[before, start]
        last, slot = before, labels.landing_slot[before, start]
    return value


@inlined
def _duration(layout: Layout, tour: Tour, first: int, last: int) -> float:
    total = layout.drive[tour.end[first - 1], tour.start[first]]
    for p in range(first, last + 1):
        if tour.time[p] >= 0:
            total += tour.time[p] + layout.drive[tour.end[p], tour.start[p + 1]]
    return total


@inlined
def _copy(source: Tour, at: int, target: Tour, to: int) -> None:
    target.order[to], target.time[to] = source.order[at], source.time[at]
    target.start[to], target.end[to] = source.start[at], source.end[at]


@inlined
def _opens(tour: Tour, p: int) -> int:
    while p > 0 and tour.time[p - 1] < 0:
        p -= 1
    return p


@inlined
def _closes(tour: Tour, p: int) -> int:
    while tour.time[p] < 0:
        p += 1
    return p


@bare_kernel
def _try(layout: Layout, chain: Chain, count: int, allowed: float) -> None:
    """Make the move in `pieces`, unless it adds more than `allowed`."""
    tour, trial, pieces, touched = chain.tour, chain.trial, chain.pieces, chain.touched
    low = max(1, _opens(tour, pieces[0, LAST]))
    high = min(len(tour.order) - 2, _closes(tour, pieces[count - 1, FIRST]))
    at = low - 1
    for q in range(count):
        first, last, backwards = pieces[q, FIRST], pieces[q, LAST], pieces[q, REVERSED]
        first, last = low - 1 if q == 0 else first, high + 1 if q == count - 1 else last
        head, tail = _closes(tour, first), _opens(tour, last)
        for offset in range(last - first + 1):
            p = last - offset if backwards else first + offset
            _copy(tour, p, trial, at)
            touched[at], at = backwards or p <= head or p >= tail, at + 1

    first = low
    while first <= high:
        last = first
        if touched[first]:
            while last < high and touched[last + 1]:
                last += 1
            if choose_operations(layout, trial, chain.labels, first, last) == math.inf:
                return
        first = last + 1
    change = _duration(layout, trial, low, high) - _duration(layout, tour, low, high)
    if change <= allowed:
        for p in range(low, high + 1):
            _copy(trial, p, tour, p)
            chain.position[tour.order[p]] = p
        chain.makespans[0] += change


@bare_kernel
def anneal(layout: Layout, chain: Chain, neighbours: Ints, temperature: float, moves: int) -> None:
    """Try `moves` moves at one temperature."""
    order, pieces, random, makespans = chain.tour.order, chain.pieces, chain.random, chain.makespans
    last = len(order) - 1
    makespans[0] = choose_operations(layout, chain.tour, chain.labels, 1, last - 1)
    for _ in range(moves):
        if makespans[0] < makespans[1]:
            makespans[1] = makespans[0]
            for p in range(last):
                chain.best[p] = order[p]
        a = 1 + random_below(random, last - 1)
        b = chain.position[neighbours[order[a], random_below(random, neighbours.shape[1])]]
        count = cut(draw_shape(random), a, b, last, pieces)
        allowed, added, removed, turned = -temperature * math.log(random_share(random)), 0.0, 0.0, 0
        for q in range(count - 1):
            tail, head = joint(pieces, q)
            added += layout.hops[order[tail], order[head]]
            removed += layout.hops[order[pieces[q, LAST]], order[pieces[q, LAST] + 1]]
            turned += pieces[q, REVERSED] * (pieces[q, LAST] - pieces[q, FIRST])
        # Most moves lengthen the order so much that evaluating them would be a waste.
        slack = (2 * allowed + 0.7 * removed / max(count - 1, 1)) * min(1.0, 8 / (turned + 1))
        if count and added - removed <= allowed + slack:
            _try(layout, chain, count, allowed)
