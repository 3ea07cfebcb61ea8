"""Anneal a sequence, and ask the user's Python about the candidates that deserve it.

A move passes two screens. The first goes by its detour and saves replays. The second goes by the
estimate of its value and saves calls. Each learns how often such moves have been accepted.
"""

import math
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from truckdrone.drivers.core.jit import bare_kernel, inlined, random_below, random_share, record
from truckdrone.drivers.variants.estimate_kernel import Estimate, estimated
from truckdrone.drivers.variants.layout_kernel import Layout
from truckdrone.drivers.variants.moves_kernel import (
    AIMS,
    HOLD,
    KINDS,
    Index,
    Move,
    detour,
    make,
    makes_sense,
    new_hold,
    propose,
    reindex,
)
from truckdrone.drivers.variants.network import Network
from truckdrone.drivers.variants.replay_kernel import add_up, replay_lane
from truckdrone.drivers.variants.timetable import Timetable
from truckdrone.drivers.variants.tokens import REVISIT, Sequence
from truckdrone.models.geometry import Floats, Ints

#: The entries of the array through which Python is asked. It is given the estimate, the most that
#: the candidate may cost and the price of breaking rules; it gives the value and the amount broken.
VALUE, BROKEN, ROOM, RULE_PRICE = MESSAGE = range(4)
#: A screen's row has so many cells for changes below 0, and so many in all.
GAINS, CELLS = 6, 24
DETOUR_CELLS, ESTIMATE_CELLS = KINDS * AIMS * 4 * CELLS, 2 * CELLS
CELL = record(float, "tried", "accepted", "chance")
STATE = [
    *record(float, "value", "broken", "excess", "best", "rule_price", "excess_price"),
    #: Of the latest call: its candidates, and those during which the plan kept each kind of rule.
    *record(int, "candidates", "keeping_rules", "without_excess"),
]


class Walk(NamedTuple):
    current: Sequence
    best: Sequence
    #: The tokens that the timetable is of. They share the holds of `current`.
    candidate: Any
    table: Timetable
    current_words: Ints
    layout: Layout
    lookup: Index
    state: Any
    #: By how far along its lane a move begins. An early change may matter far more.
    temperatures: Floats
    random: Any
    kinds: Ints
    by_detour: Any
    by_estimate: Any
    message: Floats


class Stage(NamedTuple):
    #: The address of the function to ask, which returns 0 to stop the walk.
    judge: int
    objective: Estimate
    rules: Estimate
    #: A cost that leads towards keeping the rules where their amounts do not.
    slopes: Estimate
    #: The estimate is the objective itself; there are rules of the user's; nothing is screened.
    exact: bool
    has_rules: bool
    asks_all: bool
    #: The temperature follows this rate of steps uphill per move, by shares of the size `pace`.
    uphill_rate: float
    pace: float
    #: A soft maximum of the lanes' ends stands in for the makespan, and a soft minimum for the
    #: first truck's end. These are their factors in the objective.
    makespan_factor: float
    first_end_factor: float
    softness: float
    #: A price on the lanes' times, in temperatures, gives a flat objective a slope.
    time_price: float
    #: Rows of times by node, such as the user's columns, for which a vehicle might wait.
    times: Floats


@intrinsic
def _call(_: Any, address: Any) -> Any:
    """Call the C function at an address. As a plain number, it does not keep us from caching."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.IntType(32), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), [])

    return types.int32(types.int64), generate


@inlined
def _copy(source: Any, result: Any) -> None:
    for k in range(len(source)):
        result[k] = source[k]


@inlined
def _same(words: Ints, others: Ints) -> bool:
    for k in range(len(words)):  # noqa: SIM110  (Numba has no generator expressions)
        if words[k] != others[k]:
            return False
    return True


@inlined
def _adopt(walk: Walk) -> None:
    _copy(walk.candidate, walk.current.tokens)
    _copy(walk.table.words, walk.current_words)
    reindex(walk.lookup, walk.candidate)
    walk.state[0].excess = walk.table.plan[0].excess


@bare_kernel
def load(network: Network, walk: Walk) -> bool:
    """Replay the current sequence whole. False if it is no plan."""
    tokens, holds = walk.candidate, walk.current.holds
    _copy(walk.current.tokens, tokens)
    reindex(walk.lookup, tokens)
    for lane in range(len(network.lanes)):
        head = walk.lookup.heads[lane]
        if not replay_lane(network, walk.layout, walk.table, tokens, holds, lane, head):
            return False
    add_up(network, walk.table)
    _adopt(walk)
    return True


@inlined
def _replay(network: Network, walk: Walk, move: Move) -> bool:
    """The one or two lanes that the move has changed."""
    places, first, second = walk.lookup.places, move.first, move.second
    lane, other = places[first.start - 1].lane, places[second.start - 1].lane
    head, tokens, holds = walk.lookup.heads[lane], walk.candidate, walk.current.holds
    _copy(walk.current_words, walk.table.words)
    if not replay_lane(network, walk.layout, walk.table, tokens, holds, lane, head):
        return False
    if other != lane:
        head = walk.lookup.heads[other] + (second.stop - second.start) - (first.stop - first.start)
        if not replay_lane(network, walk.layout, walk.table, tokens, holds, other, head):
            return False
    add_up(network, walk.table)
    return True


@inlined
def _cell(row: int, size: float) -> int:
    return row * CELLS + int(min(max(GAINS + size, 0.0), CELLS - 1.0))


@inlined
def _detour_cell(network: Network, walk: Walk, move: Move) -> Any:
    tokens, places = walk.current.tokens, walk.lookup.places
    legs = detour(network, walk.lookup, tokens, move) / network.rules.usual_leg
    row = (move.kind * AIMS + move.aim) * 2 + (tokens[move.subject].role > REVISIT)
    row = row * 2 + (places[move.first.start - 1].lane != places[move.second.start - 1].lane)
    return walk.by_detour[_cell(row, math.copysign(4 * math.sqrt(abs(legs)), legs))]


@inlined
def _smoothing(stage: Stage, table: Timetable) -> float:
    """So that it pays to shorten a lane which is not the last to end, and likewise the first."""
    if len(table.lanes) == 2 or not (stage.makespan_factor or stage.first_end_factor):
        return 0.0
    plan, latest, earliest = table.plan[0], 0.0, 0.0
    for lane in range(len(table.lanes) - 1):
        own = table.lanes[lane]
        latest += math.exp((max(own.truck_end, own.drone_end) - plan.makespan) / stage.softness)
        if stage.first_end_factor:
            earliest += math.exp(-abs(own.truck_end - plan.first_end) / stage.softness)
    smoothing = stage.makespan_factor * math.log(latest)
    return stage.softness * (smoothing - stage.first_end_factor * math.log(max(earliest, 1.0)))


@inlined
def _excess_cost(stage: Stage, table: Timetable, price: float) -> float:
    slopes = estimated(stage.slopes, table) if len(stage.slopes.terms.shapes) else 0.0
    return price * table.plan[0].excess + slopes


@inlined
def _time_cost(stage: Stage, table: Timetable) -> float:
    return stage.time_price * (table.plan[0].truck_end + table.plan[0].drone_end)


@inlined
def _zone(walk: Walk, move: Move) -> int:
    """How far along its lane the move begins."""
    heads, earliest = walk.lookup.heads, 1.0
    for at in (move.first.start, move.second.start):
        lane = walk.lookup.places[at - 1].lane
        earliest = min(earliest, (at - 1 - heads[lane]) / (heads[lane + 1] - heads[lane]))
    return int(earliest * len(walk.temperatures))


@inlined
def _change_hold(network: Network, walk: Walk, stage: Stage, at: int) -> None:
    token, random = walk.current.tokens[at], walk.random
    hold, served_at = walk.current.holds[token.node], walk.table.served_at
    _copy(walk.current_words, walk.table.words)
    other = served_at[random_below(random, len(served_at))]
    if token.role > REVISIT and random_below(random, 2):
        now = hold.launch or served_at[token.node] - network.rules.usual_leg
        hold.launch = max(0.0, new_hold(network, stage.times, random, token.node, now, other))
    else:
        now = served_at[token.node]
        hold.service = max(0.0, new_hold(network, stage.times, random, token.node, now, other))


@bare_kernel
def anneal(network: Network, walk: Walk, stage: Stage, candidates: int) -> None:
    """Replay so many candidates, unless the judge stops the walk."""
    state, table, message, random = walk.state[0], walk.table, walk.message, walk.random
    tokens, holds = walk.current.tokens, walk.current.holds
    _copy(walk.current_words, table.words)
    value_offset = state.value - estimated(stage.objective, table)
    broken_offset = state.broken - estimated(stage.rules, table)
    smoothing, time_cost = _smoothing(stage, table), _time_cost(stage, table)
    excess_cost = _excess_cost(stage, table, state.excess_price)
    state.candidates = state.keeping_rules = state.without_excess = moves = 0
    stopped = False
    while state.candidates < candidates and not stopped:
        move, moves = propose(network, walk.lookup, tokens, walk.kinds, random), moves + 1
        if not makes_sense(network, walk.lookup, tokens, move):
            continue
        cell = _detour_cell(network, walk, move)
        if random_share(random) > cell.chance:
            continue
        cell.tried += 1
        state.candidates += 1
        state.keeping_rules += not state.broken
        state.without_excess += not state.excess
        hold = holds[tokens[move.subject].node]
        service, launch = hold.service, hold.launch
        if move.kind == HOLD:
            _change_hold(network, walk, stage, move.subject)
        make(network, tokens, walk.candidate, random, move)
        sound = _replay(network, walk, move)
        if not sound or _same(table.words, walk.current_words):
            hold.service, hold.launch = service, launch
            if sound and move.kind != HOLD:  # other tokens for the same plan open other moves
                _adopt(walk)
            continue

        zone = _zone(walk, move)
        temperature = walk.temperatures[zone]
        cost = state.value + state.rule_price * state.broken + excess_cost + smoothing
        new_smoothing, new_time_cost = _smoothing(stage, table), _time_cost(stage, table)
        new_excess_cost = _excess_cost(stage, table, state.excess_price)
        known = new_excess_cost + new_smoothing
        room = cost - known
        if hold.service > service or hold.launch > launch:  # a longer wait has to pay at once
            room -= 1e-6 * temperature
        else:
            room += temperature * (time_cost - new_time_cost - math.log(random_share(random)))
        estimate, broken_estimate = estimated(stage.objective, table), estimated(stage.rules, table)
        value, broken, unknown = estimate + value_offset, 0.0, False
        accepted, asked = value <= room or not stage.exact, walk.by_estimate[0]
        if stage.asks_all or (accepted and (stage.has_rules or not stage.exact)):
            over = value + state.rule_price * max(0.0, broken_estimate + broken_offset) - room
            size = math.copysign(2 * math.log1p(abs(over) / temperature), over)
            asked = walk.by_estimate[_cell(state.broken > 0, size)]
            accepted = stage.asks_all or random_share(random) <= asked.chance
            unknown = not (accepted or stage.exact or state.broken or state.excess)
            if accepted:
                message[VALUE], message[ROOM], message[RULE_PRICE] = value, room, state.rule_price
                stopped = not _call(stage.judge)
                value, broken = message[VALUE], message[BROKEN]
                accepted = not stopped and value + state.rule_price * broken <= room
                asked.tried += 1
                asked.accepted += accepted
        # If the temperature followed the prices too, each would drive the other up.
        step = (value + new_smoothing - state.value - smoothing) / temperature
        if not accepted:
            hold.service, hold.launch = service, launch
            if step > 1 or unknown:
                walk.temperatures[zone] *= 1 + stage.pace * min(stage.uphill_rate * moves, 1.0)
            moves = 0
            continue

        change = (value + state.rule_price * broken + known - cost) / temperature
        cell.accepted += min(abs(change + new_time_cost - time_cost), 1.0)
        walk.temperatures[zone] /= 1 + stage.pace * max(min(step, change), 0.0)
        state.value, state.broken, moves = value, broken, 0
        value_offset, broken_offset = value - estimate, broken - broken_estimate
        smoothing, time_cost, excess_cost = new_smoothing, new_time_cost, new_excess_cost
        _adopt(walk)
        if value < state.best and not broken and not state.excess:
            state.best = value
            _copy(tokens, walk.best.tokens)
            _copy(holds, walk.best.holds)
