"""The moves. Most exchange two stretches of the sequence, of which one may be empty."""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import inlined, random_below, random_share, record
from truckdrone.drivers.variants.network import NONE, Network
from truckdrone.drivers.variants.tokens import (
    ALL_PASS,
    DRIVEN,
    FLOWN,
    LOOP,
    LOOP_AHEAD,
    REVISIT,
    START,
    TRIP,
)

#: These move one customer and give them a role,
DRIVE, FLY, MAKE_LOOP, COME_BACK = range(4)
#: these move stretches,
SHIFT, CROSS, TWO_OPT, THREE_OPT = range(4, 8)
#: and these change tokens where they stand.
TRADE, PASS, JOIN, TURN, RELABEL, HOLD = range(8, 14)
KINDS = 14
#: Where a move takes its customer: to a neighbour, a few tokens along, a lane's end, anywhere.
AIMS = 4
NEIGHBOUR, NEARBY, AN_END, ANYWHERE = range(AIMS)
_NEIGHBOUR_SHARE, _NEARBY_SHARE, _END_SHARE = 0.68, 0.16, 0.06
_NEARBY_TOKENS, _MOST_TURN = 4, 3

#: By position in the sequence: its lane, and the positions of the nearest stops, itself included.
PLACE = record(int, "lane", "stop_before", "stop_after")


class Index(NamedTuple):
    """Where things are in the current sequence."""

    places: Any
    #: By customer the position of their token, and by lane that of its START.
    position: Any
    heads: Any


class Stretch(NamedTuple):
    start: int
    stop: int
    reversed: bool


class Move(NamedTuple):
    kind: int
    aim: int
    #: The positions of the token that is picked, and of the one that it aims at.
    subject: int
    target: int
    #: These change places. The first ends before the second starts.
    first: Stretch
    second: Stretch


@inlined
def _is_stop(role: int) -> bool:
    return role <= REVISIT or role == TRIP


@inlined
def reindex(index: Index, tokens: Any) -> None:
    lane, stop = -1, 0
    for at in range(len(tokens)):
        role = tokens[at].role
        if role == START:
            lane += 1
            index.heads[lane] = at
        elif role != REVISIT:
            index.position[tokens[at].node] = at
        stop = at if _is_stop(role) else stop
        index.places[at].lane, index.places[at].stop_before = lane, stop
    for at in range(len(tokens) - 1, -1, -1):
        stop = at if _is_stop(tokens[at].role) else stop
        index.places[at].stop_after = stop


@inlined
def _coin(random: Any) -> bool:
    return random_below(random, 2) == 1


@inlined
def _few(random: Any) -> int:
    """0 in half of the draws, 1 in a quarter, and so on."""
    bits, count = random_below(random, 256), 0
    while bits >> count & 1:
        count += 1
    return count


@inlined
def _an_end(index: Index, random: Any) -> int:
    return index.heads[random_below(random, len(index.heads) - 1)]


@inlined
def _neighbour(network: Network, index: Index, tokens: Any, random: Any, at: int) -> int:
    """The position of a node near this token's. The nearest are the likeliest."""
    near = network.neighbours[tokens[at].node]
    node = near[random_below(random, random_below(random, len(near)) + 1)]
    return index.position[node] if network.nodes[node].is_customer else _an_end(index, random)


@inlined
def _stretches(
    kind: int, network: Network, index: Index, tokens: Any, random: Any, subject: int, target: int
) -> tuple[Stretch, Stretch]:
    """Those that bring the subject next to the target, on a side that is drawn."""
    behind = _coin(random)
    gap = target + behind
    if kind <= COME_BACK:
        return Stretch(subject, subject + 1, False), Stretch(gap, gap, False)
    if kind in (SHIFT, CROSS):
        length, leads = (2 if kind == SHIFT else 1) + _few(random), _coin(random)
        start = subject if leads else subject + 1 - length
        own = Stretch(start, start + length, leads != behind)
        if kind == SHIFT:
            return own, Stretch(gap, gap, False)
        length = 1 + _few(random)
        start = gap if behind else gap - length
        return own, Stretch(start, start + length, _coin(random))
    cut = subject + behind
    lane, other = index.places[cut - 1].lane, index.places[max(gap - 1, 0)].lane
    if kind == TWO_OPT and lane == other:
        low, high = min(cut, gap), max(cut, gap)
        return Stretch(low, high, True), Stretch(high, high, False)
    last = len(index.heads) - 1
    own_end, other_end = index.heads[lane + 1], index.heads[min(other + 1, last)]
    if kind == TWO_OPT and _coin(random):  # two lanes swap their tails
        return Stretch(subject + (not behind), own_end, False), Stretch(gap, other_end, False)
    if kind == TWO_OPT:
        return Stretch(index.heads[lane] + 1, cut, True), Stretch(gap, other_end, True)
    gap = target + _coin(random)
    displaced = min(cut if behind else cut - 1, len(tokens) - 1)
    third = _neighbour(network, index, tokens, random, displaced) + _coin(random)
    if random_share(random) < 2 * _END_SHARE:
        third = _an_end(index, random) + _coin(random)
    low, high = min(cut, gap, third), max(cut, gap, third)
    middle, flips = cut + gap + third - low - high, random_below(random, 3)
    if index.places[max(low - 1, 0)].lane != index.places[max(middle - 1, 0)].lane:
        return Stretch(low, low, False), Stretch(middle, high, _coin(random))
    if index.places[max(middle - 1, 0)].lane != index.places[high - 1].lane:
        return Stretch(low, middle, _coin(random)), Stretch(high, high, False)
    return Stretch(low, middle, flips == 1), Stretch(middle, high, flips == 2)


@inlined
def propose(network: Network, index: Index, tokens: Any, kinds: Any, random: Any) -> Move:
    """`kinds` lists each kind of move as often as it is to be drawn."""
    kind, draw = kinds[random_below(random, len(kinds))], random_share(random)
    subject = 1 + random_below(random, len(tokens) - 2)
    if draw < _NEIGHBOUR_SHARE:
        aim, target = NEIGHBOUR, _neighbour(network, index, tokens, random, subject)
    elif draw < _NEIGHBOUR_SHARE + _NEARBY_SHARE:
        target = subject + random_below(random, 2 * _NEARBY_TOKENS + 1) - _NEARBY_TOKENS
        aim, target = NEARBY, min(max(target, 0), len(tokens) - 1)
    elif draw < _NEIGHBOUR_SHARE + _NEARBY_SHARE + _END_SHARE:
        aim, target = AN_END, _an_end(index, random)
    else:
        aim, target = ANYWHERE, random_below(random, len(tokens) - 1)
    if kind >= TRADE:
        other = target if kind == TRADE else subject
        first, second = Stretch(subject, subject + 1, False), Stretch(other, other + 1, False)
    else:
        if kind == COME_BACK:  # a spare is the last token of the pool
            subject, target = len(tokens) - 2, subject
        first, second = _stretches(kind, network, index, tokens, random, subject, target)
    if (second.start, second.stop) < (first.start, first.stop):
        first, second = second, first
    return Move(kind, aim, subject, target, first, second)


@inlined
def _within_a_lane(index: Index, stretch: Stretch) -> bool:
    start, stop, places = stretch.start, stretch.stop, index.places
    return 0 < start <= stop < len(places) and places[start - 1].lane == places[stop - 1].lane


@inlined
def makes_sense(network: Network, index: Index, tokens: Any, move: Move) -> bool:
    if not (_within_a_lane(index, move.first) and _within_a_lane(index, move.second)):
        return False
    kind, token = move.kind, tokens[move.subject]
    if kind <= TRADE and move.first.stop > move.second.start:
        return False
    if kind in (FLY, MAKE_LOOP):
        return network.nodes[token.node].flyable and token.role != REVISIT
    if kind == COME_BACK:
        return token.role == REVISIT
    if kind == TRADE:
        return token.role != REVISIT and tokens[move.target].role != REVISIT
    if kind == PASS:
        return token.role <= REVISIT
    if kind in (JOIN, TURN, RELABEL):
        return FLOWN <= token.role <= (TRIP if kind == JOIN else LOOP_AHEAD)
    return kind != HOLD or token.role != REVISIT


@inlined
def _drive_to(network: Network, index: Index, tokens: Any, node: int, at: int) -> float:
    """To the stop at this position. A START stands for the end of the lane before it."""
    if tokens[at].role != START:
        return network.truck[node, tokens[at].node]
    home = network.lanes[index.places[at].lane - 1].home
    return 0.0 if home == NONE else network.truck[node, home]


@inlined
def _joints(network: Network, index: Index, tokens: Any, move: Move, made: bool) -> float:
    """The drives into and out of the two stretches, before or after the move is made."""
    places, between = index.places, Stretch(move.first.stop, move.second.start, False)
    node, total = tokens[places[move.first.start - 1].stop_before].node, 0.0
    for part in (move.second, between, move.first) if made else (move.first, between, move.second):
        first, last = places[part.start].stop_after, places[part.stop - 1].stop_before
        if made and move.kind <= MAKE_LOOP and part.start == move.subject == part.stop - 1:
            first = last = move.subject if move.kind == DRIVE else part.stop
        if first < part.stop:
            first, last = (last, first) if made and part.reversed else (first, last)
            total += _drive_to(network, index, tokens, node, first)
            node = tokens[last].node
    return total + _drive_to(network, index, tokens, node, places[move.second.stop].stop_after)


@inlined
def _traded(network: Network, index: Index, tokens: Any, at: int, other: int) -> float:
    """The change in the legs from and to the stops around `at`, once it has the other's node."""
    old, new, change = tokens[at].node, tokens[other].node, 0.0
    for side in (index.places[at - 1].stop_before, index.places[at + 1].stop_after):
        now = tokens[side].node
        change += network.truck[new, old if side == other else now] - network.truck[old, now]
    return change if _is_stop(tokens[at].role) else change / 2


@inlined
def detour(network: Network, index: Index, tokens: Any, move: Move) -> float:
    """About how much driving the move adds. That takes a few steps, and a replay takes many."""
    if move.kind == TRADE:
        there = _traded(network, index, tokens, move.subject, move.target)
        return there + _traded(network, index, tokens, move.target, move.subject)
    if move.kind > TRADE or move.kind == COME_BACK:
        return 0.0
    after = _joints(network, index, tokens, move, True)
    return after - _joints(network, index, tokens, move, False)


@inlined
def _copy(source: Any, stretch: Stretch, result: Any, at: int) -> int:
    """Returns the position after the copy."""
    start, stop = stretch.start, stretch.stop
    if not stretch.reversed:
        for k in range(stop - start):
            result[np.uint64(at + k)] = source[np.uint64(start + k)]
        return at + stop - start
    for k in range(stop - start):
        result[at + k] = source[stop - 1 - k]
        token = result[at + k]
        token.joins = source[stop - k].joins
        if token.role in (LOOP, LOOP_AHEAD):
            token.role = LOOP + LOOP_AHEAD - token.role
    return at + stop - start


@inlined
def _let_pass(tokens: Any, at: int, step: int, stops: int, drone: int) -> None:
    """Stretch the flight at this position over so many stops, in the direction of `step`."""
    while stops and tokens[at + step].role != START:
        at += step
        if tokens[at].role <= REVISIT:
            tokens[at].passes |= 1 << drone
            stops -= 1


@inlined
def _draw_turn(random: Any) -> int:
    return random_below(random, 2 * _MOST_TURN) - _MOST_TURN


@inlined
def _give_role(network: Network, tokens: Any, random: Any, kind: int, at: int) -> None:
    token, drone = tokens[at], random_below(random, network.rules.drones)
    token.joins = random_below(random, 4) > 0
    if kind in (DRIVE, COME_BACK):
        token.passes = ALL_PASS ^ (_coin(random) << drone)
        token.role = REVISIT if token.role == REVISIT else DRIVEN
        if kind == COME_BACK:
            token.node = tokens[max(0, at - 2 - _few(random) - _few(random))].node
        return
    token.role = FLOWN if kind == FLY else LOOP + _coin(random)
    token.drone = drone
    if network.rules.queues:
        token.launch_turn, token.land_turn = _draw_turn(random), _draw_turn(random)
    if kind == FLY:
        _let_pass(tokens, at, -1, _few(random), drone)
        _let_pass(tokens, at, 1, _few(random), drone)


@inlined
def _swap_drones(tokens: Any, at: int, other: int) -> None:
    """The token's own and the other, from this position to the end of its lane."""
    one: Any = np.int64(tokens[at].drone)
    while tokens[at].role != START:
        token = tokens[at]
        if token.drone in (one, other):
            token.drone = one + other - token.drone
        if (token.passes >> one ^ token.passes >> other) & 1:
            token.passes ^= 1 << one | 1 << other
        at += 1


@inlined
def make(network: Network, tokens: Any, result: Any, random: Any, move: Move) -> None:
    """Write the sequence after the move to `result`."""
    kind, first, second = move.kind, move.first, move.second
    if kind < TRADE:
        at = _copy(tokens, Stretch(0, first.start, False), result, 0)
        at = _copy(tokens, second, result, at)
        at = _copy(tokens, Stretch(first.stop, second.start, False), result, at)
        at = _copy(tokens, first, result, at)
        _copy(tokens, Stretch(second.stop, len(tokens), False), result, at)
        if kind <= COME_BACK:
            moved = first.start if first.start == first.stop else second.stop - 1
            _give_role(network, result, random, kind, moved)
        return
    _copy(tokens, Stretch(0, len(tokens), False), result, 0)
    token, drone = result[move.subject], random_below(random, network.rules.drones)
    if kind == TRADE:
        token.node, result[move.target].node = tokens[move.target].node, token.node
    elif kind == PASS:
        token.passes ^= 1 << drone
    elif kind == JOIN:
        token.joins = not token.joins
    elif kind == RELABEL:
        _swap_drones(result, move.subject, drone)
    elif kind == TURN and _coin(random):
        token.launch_turn = _draw_turn(random)
    elif kind == TURN:
        token.land_turn = _draw_turn(random)


@inlined
def new_hold(
    network: Network, times: Any, random: Any, node: int, now: float, other: float
) -> float:
    """A time for the node to wait for: none, one of its `times`, another customer's, or nearby."""
    draw = random_below(random, 6)
    known = times[random_below(random, len(times)), node] if len(times) else 0.0
    if draw < 3:
        return 0.0 if draw == 0 or known == math.inf else known
    if draw == 3:
        return other + (known if _coin(random) and known < math.inf else 0.0)
    step = network.rules.usual_leg * math.exp(3 - 9 * random_share(random))
    return now + step if draw == 4 else now - step
