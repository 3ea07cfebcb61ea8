"""Simulated annealing on a rough plan, to propose orders for the cone program to evaluate.

A rough plan has one point per link of the sequence, where the ship passes with the drone aboard (in
the MDRP-HC, only on the links that end a sortie). Its time is a sum of closed-form estimates, so
a move costs a microsecond where a solve costs a millisecond. No result is ever read from it.
"""

import math
from typing import Any, NamedTuple

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share
from truckdrone.drivers.search.moves_kernel import FIRST, LAST, REVERSED, cut, draw_shape, joint
from truckdrone.models.geometry import Floats, Ints

#: Columns of a link, which leads from its position to the next.
MEETS, X, Y = range(3)
#: Stands for infinity, so that differences of times stay numbers.
NEVER = 1e30


class Voyage(NamedTuple):
    """The instance, with distances measured in the ship's time."""

    xy: Floats
    service: Floats
    weight: Floats
    speed: float
    endurance: float
    payload: float
    energy: float
    drain_empty: float
    drain_load: float
    drain_power: float
    min_wait: float
    recharge: float
    shares_sorties: bool


class RoughPlan(NamedTuple):
    nodes: Ints
    links: Floats
    position: Ints
    #: Copies for undoing a move; a move's pieces; the links that it breaks and makes.
    old_nodes: Ints
    old_links: Floats
    pieces: Ints
    joints: Ints
    random: Any


@inlined
def _length(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@inlined
def _apart(voyage: Voyage, i: int, j: int) -> float:
    return _length(voyage.xy[i, 0] - voyage.xy[j, 0], voyage.xy[i, 1] - voyage.xy[j, 1])


@inlined
def _drain(voyage: Voyage, load: float) -> float:
    return voyage.drain_empty + voyage.drain_load * load**voyage.drain_power


@inlined
def sortie_time(voyage: Voyage, nodes: Ints, links: Floats, first: int, last: int) -> float:
    """From the point before position `first`, through the targets, to the point after `last`."""
    speed, endurance, limited = voyage.speed, voyage.endurance, voyage.energy < math.inf
    between = spent = 0.0
    service, load = voyage.service[nodes[last]], voyage.weight[nodes[last]]
    for p in range(last - 1, first - 1, -1):
        hop = _apart(voyage, nodes[p], nodes[p + 1])
        between += hop
        spent += hop * _drain(voyage, load) if limited else 0.0
        service, load = service + voyage.service[nodes[p]], load + voyage.weight[nodes[p]]
    busy = between / speed + service
    if busy > endurance or load > voyage.payload or spent > voyage.energy:
        return NEVER

    fx, fy, lx, ly = (
        voyage.xy[nodes[first], 0],
        voyage.xy[nodes[first], 1],
        voyage.xy[nodes[last], 0],
        voyage.xy[nodes[last], 1],
    )
    ax, ay = fx - links[first - 1, X], fy - links[first - 1, Y]
    bx, by = links[last, X] - lx, links[last, Y] - ly
    out, back = _length(ax, ay), _length(bx, by)
    flying, sailing = (out + back) / speed + busy, _length(ax + bx + lx - fx, ay + by + ly - fy)
    if max(flying, sailing) <= endurance and not limited:
        return max(sailing, flying + max(voyage.min_wait, voyage.recharge * flying))
    if first == last and not limited and speed > 1 and out * back > 0:
        # The drone rides part of the way. The sharper the turn, the more a sortie cuts off.
        cosine = min(1.0, 0.5 * _length(ax / out + bx / back, ay / out + by / back))
        sine = math.sqrt(1 - cosine * cosine)
        gain = speed if cosine * speed < 1 else cosine + math.sqrt(speed * speed - 1) * sine
        return max(sailing, flying, out + back + service - (endurance - service) * (gain - 1))

    # The ship heads for the sortie until the drone has the range for the share that is left.
    share = min(1.0, (endurance - busy) * speed / max(out + back, 1e-300))
    if limited:
        drained = _drain(voyage, load) * out + voyage.drain_empty * back
        share = min(share, (voyage.energy - spent) / max(drained, 1e-300))
    across = _length(lx - fx, ly - fy)
    sailing = _length(share * (ax + bx) + lx - fx, share * (ay + by) + ly - fy)
    if sailing > endurance:
        if across > endurance:
            return NEVER
        share, sailing = share * (endurance - across) / (sailing - across), endurance
    away = max(sailing, share * (out + back) / speed + busy)
    return away + max((1 - share) * (out + back), voyage.min_wait, voyage.recharge * away)


@bare_kernel
def time_near(
    voyage: Voyage, nodes: Ints, links: Floats, joints: Ints, low: int, high: int
) -> float:
    """The time of the sorties that touch the links `joints[low:high]`, which ascend."""
    total, done, end = 0.0, 0, len(nodes) - 2
    for q in range(low, high):
        first = max(joints[q], done + 1)
        while first > done + 1 and not links[first - 1, MEETS]:
            first -= 1
        while first <= min(joints[q] + 1, end):
            done = first
            while not links[done, MEETS]:
                done += 1
            total += sortie_time(voyage, nodes, links, first, done)
            first = done + 1
    return total


@inlined
def _place(voyage: Voyage, plan: RoughPlan, link: int, pull: float) -> None:
    """Put a link's point between its two targets, pulled towards the ship's course."""
    nodes, links = plan.nodes, plan.links
    before, after = link - 1, link + 1
    while not links[before, MEETS]:
        before -= 1
    while not links[after, MEETS]:
        after += 1
    for axis in range(2):
        middle = 0.5 * (voyage.xy[nodes[link], axis] + voyage.xy[nodes[link + 1], axis])
        course = 0.5 * (links[before, X + axis] + links[after, X + axis])
        links[link, X + axis] = middle + pull * (course - middle)


@inlined
def _copy_link(source: Floats, at: int, target: Floats, to: int) -> None:
    for column in range(3):
        target[to, column] = source[at, column]


@bare_kernel
def _reorder(voyage: Voyage, plan: RoughPlan, count: int, allowed: float) -> None:
    """Make the move in `pieces`, and take it back if it adds more than `allowed`."""
    nodes, links, pieces, joints = plan.nodes, plan.links, plan.pieces, plan.joints
    old_nodes, old_links = plan.old_nodes, plan.old_links
    breaks = count - 1
    for q in range(breaks):  # insertion sort
        r = q
        while r and joints[r - 1] > pieces[q, LAST]:
            joints[r], r = joints[r - 1], r - 1
        joints[r] = pieces[q, LAST]
    before = time_near(voyage, nodes, links, joints, 0, breaks)
    low, high = joints[0], joints[breaks - 1]
    for p in range(low, high + 1):
        old_nodes[p] = nodes[p]
        _copy_link(links, p, old_links, p)

    at = low
    for q in range(1, breaks):
        first, last, backwards = pieces[q, FIRST], pieces[q, LAST], pieces[q, REVERSED]
        for offset in range(last - first + 1):
            p, at = last - offset if backwards else first + offset, at + 1
            nodes[at] = old_nodes[p]
            if at < high:
                _copy_link(old_links, p - backwards, links, at)
        joints[q] = at
    for q in range(breaks):
        if 0 < joints[q] < len(nodes) - 2:
            if voyage.shares_sorties and random_below(plan.random, 3) == 0:
                links[joints[q], MEETS] = 1 - links[joints[q], MEETS]
            if q and q < breaks - 1:
                _place(voyage, plan, joints[q], 0.0)
    for q in range(breaks):
        if 0 < joints[q] < len(nodes) - 2 and links[joints[q], MEETS]:
            _settle(voyage, plan, q)

    if time_near(voyage, nodes, links, joints, 0, breaks) - before <= allowed:
        for p in range(low, high + 1):
            plan.position[nodes[p]] = p
        return
    for p in range(low, high + 1):
        nodes[p] = old_nodes[p]
        _copy_link(old_links, p, links, p)


@inlined
def _settle(voyage: Voyage, plan: RoughPlan, q: int) -> None:
    """Give the link `joints[q]` the best of its present point and two others."""
    links, link = plan.links, plan.joints[q]
    best, x, y = math.inf, 0.0, 0.0
    for trial in range(3):
        if trial:
            _place(voyage, plan, link, 0.5 * (trial - 1 + random_share(plan.random)))
        time = time_near(voyage, plan.nodes, links, plan.joints, q, q + 1)
        if time < best:
            best, x, y = time, links[link, X], links[link, Y]
    links[link, X], links[link, Y] = x, y


@bare_kernel
def _jiggle(voyage: Voyage, plan: RoughPlan, link: int, step: float, allowed: float) -> None:
    """Move a link's point; or in the MDRP-HC end a sortie there, or stop ending one, or both."""
    nodes, links, joints, random = plan.nodes, plan.links, plan.joints, plan.random
    regroups = voyage.shares_sorties and (not links[link, MEETS] or random_below(random, 4) == 0)
    count = 2 if regroups and link < len(nodes) - 3 and random_below(random, 2) else 1
    joints[0], joints[1] = link, link + 1
    before = time_near(voyage, nodes, links, joints, 0, count)
    for q in range(count):
        _copy_link(links, link + q, plan.old_links, q)
        if regroups:
            links[link + q, MEETS] = 1 - links[link + q, MEETS]
    if not regroups:
        links[link, X] += step * (2 * random_share(random) - 1)
        links[link, Y] += step * (2 * random_share(random) - 1)
    for q in range(count if regroups else 0):
        if links[link + q, MEETS]:
            _settle(voyage, plan, q)
    if time_near(voyage, nodes, links, joints, 0, count) - before > allowed:
        for q in range(count):
            _copy_link(plan.old_links, q, links, link + q)


@bare_kernel
def anneal(
    voyage: Voyage, plan: RoughPlan, neighbours: Ints, temperature: float, moves: int
) -> None:
    """Try `moves` changes of the order, and half as many of a point, at one temperature."""
    nodes, pieces, random = plan.nodes, plan.pieces, plan.random
    last = len(nodes) - 1
    for _ in range(0, moves, 8):
        allowed = -temperature * math.log(random_share(random))
        shape = draw_shape(random)
        for _ in range(4):
            step = temperature * 30 * random_share(random) ** 2
            _jiggle(voyage, plan, 1 + random_below(random, last - 2), step, allowed)
        for _ in range(8):
            a = 1 + random_below(random, last - 1)
            b = plan.position[neighbours[nodes[a], random_below(random, neighbours.shape[1])]]
            count = cut(shape, a, b, last, pieces)
            added = removed = 0.0
            for q in range(count - 1):
                tail, head = joint(pieces, q)
                added += _apart(voyage, nodes[tail], nodes[head])
                removed += _apart(voyage, nodes[pieces[q, LAST]], nodes[pieces[q, LAST] + 1])
            if count and added - removed <= 4 * allowed + 0.5 * removed / (count - 1):
                _reorder(voyage, plan, count, allowed)
