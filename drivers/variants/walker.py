"""The kernel's walk, with the estimates, screens and prices that are tuned between its stages."""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import random_state, records
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.variants import annealing_kernel as kernel
from truckdrone.drivers.variants import moves_kernel as moves
from truckdrone.drivers.variants.estimate import (
    Samples,
    only_totals,
    openings_of,
    slopes_of,
    times_of,
)
from truckdrone.drivers.variants.judge import Judge
from truckdrone.drivers.variants.layout_kernel import new_layout
from truckdrone.drivers.variants.network import Network
from truckdrone.drivers.variants.timetable import FIGURES, base_factors, new_timetable
from truckdrone.drivers.variants.tokens import Sequence, plan_of
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.routing import Plan, RoutingInstance

#: A screen lets a cell's moves through in proportion to their rate of acceptance. From this share
#: of the mean rate on, all of them pass.
_FULL_CHANCE_BY_DETOUR, _FULL_CHANCE_BY_ESTIMATE = 0.4, 0.3
#: No cell is ever closed. So many acceptances are remembered, and each cell is credited with some.
_LEAST_CHANCE, _MEMORY, _CREDIT = 0.002, 10_000, 0.3
#: That credit shrinks by this factor from each cell to the next, whose losses are larger.
_FADING = 0.7
#: How often a kind of move is drawn, if more than once.
_DRAWN = {
    **{moves.DRIVE: 8, moves.FLY: 14, moves.PASS: 2, moves.MAKE_LOOP: 2, moves.TRADE: 4},
    **{moves.SHIFT: 6, moves.CROSS: 3, moves.TWO_OPT: 5, moves.THREE_OPT: 10, moves.TURN: 2},
}
#: A lane is cut into so many parts, each with a temperature of its own.
_ZONES = 6
#: The scale of the soft maximum over the lanes' ends, as a multiple of the temperature.
_SOFTNESS = 8
#: If the objective is wholly flat, a usual leg of any lane costs this many temperatures.
_TIME_PRICE = 1
#: The first temperature, as a share of a usual difference in value.
_FIRST_HEAT = 0.05
#: The price of a broken rule stays within these multiples of its first value.
_LEAST_PRICE, _HIGHEST_PRICE = 1e-3, 1e4
#: As a cooling begins, a usual step in breaking a rule costs at most so many temperatures.
_PRICE_IN_HEAT = 50
#: Being late by a usual leg counts for this share of a broken rule.
_SLOPE = 1.0
#: An estimate of the rules is used if it explains the first share of their changes. One of a slow
#: objective stands in for it if it explains the second.
_USEFUL, _NEARLY_EXACT = 0.5, 0.9
#: After so many estimates that seemed exact and were not, none is trusted.
_MOST_DISAPPOINTMENTS = 6
#: A value that differs from its estimate by this share is not the same.
_AGREEMENT = 1e-8


class Found(NamedTuple):
    """A sequence with its value, and by how much it breaks the base's rules and the user's."""

    sequence: Sequence
    value: float
    excess: float
    broken: float

    @property
    def valid(self) -> bool:
        return not (self.excess or self.broken)

    def rank(self) -> tuple[float, ...]:
        """The best has the lowest."""
        return self.excess, self.broken, self.value


def _kinds(instance: RoutingInstance, network: Network, holds: bool) -> Ints:
    """Each kind of move that the instance has a use for, as often as it is to be drawn."""
    rules, flies = network.rules, network.rules.drones > 0
    usable = {
        moves.FLY: flies,
        moves.PASS: flies,
        moves.MAKE_LOOP: flies and rules.loops,
        moves.COME_BACK: instance.rule_set.truck_revisits,
        moves.JOIN: max(rules.carried.parcels, rules.independent.parcels) > 1,
        moves.TURN: flies and rules.queues,
        moves.RELABEL: rules.drones > 1,
        moves.HOLD: holds,
    }
    return np.repeat(
        range(moves.KINDS), [_DRAWN.get(k, 1) * usable.get(k, 1) for k in range(moves.KINDS)]
    )


def _new_screen(cells: int) -> Any:
    screen = records(cells, kernel.CELL)
    screen["chance"] = 1.0
    return screen


def _new_walk(network: Network, like: Sequence, kinds: Ints, seed: int) -> kernel.Walk:
    count, table = len(like.tokens), new_timetable(network)
    return kernel.Walk(
        current=like.copy(),
        best=like.copy(),
        candidate=like.tokens.copy(),
        table=table,
        current_words=table.words.copy(),
        layout=new_layout(count + len(network.nodes)),
        lookup=moves.Index(
            places=records(count, moves.PLACE),
            position=np.zeros(len(network.nodes), np.int64),
            heads=np.zeros(len(network.lanes) + 1, np.int64),
        ),
        state=records(1, kernel.STATE),
        temperatures=np.full(_ZONES, np.finfo(float).eps),
        random=random_state(seed),
        kinds=kinds,
        by_detour=_new_screen(kernel.DETOUR_CELLS),
        by_estimate=_new_screen(kernel.ESTIMATE_CELLS),
        message=np.zeros(len(kernel.MESSAGE)),
    )


def _tune(screen: Any, full_chance: float) -> None:
    tried, accepted = screen["tried"], screen["accepted"]
    total = accepted.sum() + 1
    mean = total / (tried.sum() + 1)
    # An untried cell counts as an average one, but as no better than one of smaller losses.
    credit = _CREDIT * _FADING ** np.maximum(0, np.arange(kernel.CELLS) - kernel.GAINS)
    rates = (accepted.reshape(-1, kernel.CELLS) + credit) / (tried + _CREDIT / mean).reshape(
        -1, kernel.CELLS
    )
    rates[:, kernel.GAINS :] = np.minimum.accumulate(rates[:, kernel.GAINS :], axis=1)
    screen["chance"] = np.maximum(rates.ravel() / (full_chance * mean), _LEAST_CHANCE)
    if total > _MEMORY:
        tried *= _MEMORY / total
        accepted *= _MEMORY / total


class Walker:
    def __init__(
        self, instance: RoutingInstance, network: Network, first: Sequence, holds: bool, run: Run
    ) -> None:
        self.base, self.network = instance.unshadowed(), network
        self.walk = _new_walk(network, first, _kinds(self.base, network, holds), run.settings.seed)
        self.state = self.walk.state[0]
        self.state["rule_price"] = self.state["excess_price"] = 1.0
        self.judge = Judge(instance, network, self.walk, run)
        self.load(first)  # this shows which columns the user's code reads
        self.times = times_of(instance)
        self.candidates = 0
        self._samples = Samples(instance)
        self._objective = only_totals(base_factors(self.base), len(network.nodes))
        self._rules = only_totals(np.zeros(len(FIGURES)), len(network.nodes))
        self._exact = self.judge.trusting = not self.judge.has_objective
        self._roughly, self._explained = False, 0.0
        self._disappointments, self._flatness, self._usual_difference = 0, 0.0, 1.0
        self._first_prices = {"rule_price": 1.0, "excess_price": 1.0}
        self._answer = self.judge.callback(self.judge.answer)
        self._sample = self.judge.callback(self._take_sample)

    def _replay(self, sequence: Sequence) -> bool:
        for mine, given in zip(self.walk.current, sequence, strict=True):
            mine[:] = given
        return kernel.load(self.network, self.walk)

    def load(self, sequence: Sequence) -> Found | None:
        """Walk on from there, at the value that the user's code gives. None if it is no plan."""
        if not self._replay(sequence):
            return None
        state = self.state
        state["value"], state["broken"] = value, broken = self.judge.verdict(float(state["value"]))
        found = Found(self.walk.current.copy(), value, float(state["excess"]), broken)
        state["best"] = math.inf
        return found

    def best(self) -> Found:
        """Since the last `load`: the best valid sequence that the walk moved to, or its last."""
        reached = self.state["best"] < math.inf
        claimed = float(self.state["best" if reached else "value"])
        found = self.load(self.walk.best if reached else self.walk.current)
        assert found is not None
        if found.valid:
            self._compare(found.value, claimed)
        return found

    def plan(self, sequence: Sequence) -> Plan:
        self._replay(sequence)
        return plan_of(self.base, self.network, self.walk.current, self.walk.table.waits)

    def _take_sample(self) -> None:
        message = self.walk.message
        estimate = float(message[kernel.VALUE])
        message[kernel.VALUE], message[kernel.BROKEN] = value, broken = self.judge.verdict(estimate)
        self._samples.add(self.walk.table, value, broken)
        self._compare(value, estimate)

    def _compare(self, value: float, estimate: float) -> None:
        scale = abs(value - self.state["value"]) + self.walk.temperatures.max()
        differs = abs(value - estimate) > _AGREEMENT * (scale + abs(value))
        if differs and self._exact and self.judge.has_objective:
            self._exact = self.judge.trusting = False
            self._disappointments += 1

    def calibrate(self) -> None:
        """Take the first temperature and prices from the differences that have been sampled."""
        value, broken = self._samples.usual_differences() if self._samples else (0.0, 0.0)
        self._usual_difference = value = value or 1.0
        self.walk.temperatures[:] = _FIRST_HEAT * value
        self._first_prices = {
            "rule_price": value / (broken or 1.0),
            "excess_price": value / self.network.rules.usual_leg,
        }
        for name, price in self._first_prices.items():
            self.state[name] = price

    def refit(self) -> None:
        judge = self.judge
        if len(self._samples) < 2:
            return
        self._flatness = self._samples.flatness()
        if not self._exact:
            self._objective, exact, self._explained = self._samples.fit()
            self._exact = exact and self._disappointments < _MOST_DISAPPOINTMENTS
            self.go_roughly(self._roughly)
        if judge.has_rules:
            estimate, _, explained = self._samples.fit(of_rules=True)
            self._rules = estimate if explained > _USEFUL else self._rules

    def go_roughly(self, wanted: bool) -> bool:
        """Let an estimate that is nearly exact stand in for the objective. True if one does."""
        self._roughly = wanted and not self._exact and self._explained > _NEARLY_EXACT
        self.judge.trusting = self._exact or self._roughly
        return self._roughly

    def as_totals(self) -> Floats | None:
        """The factors of the timetable's figures, if the objective is about a price on those."""
        factors, terms = self._objective
        known = self._exact or self._explained > _NEARLY_EXACT
        return factors if known and not len(terms.shapes) and (factors >= 0).all() else None

    def openings(self) -> Floats:
        return openings_of(self._rules)

    def relax_prices(self) -> None:
        """As a cooling begins, so that a price which has risen in vain does not freeze it."""
        most = _PRICE_IN_HEAT * self.walk.temperatures.mean() / self._usual_difference
        for name, first in self._first_prices.items():
            self.state[name] = min(self.state[name], most * first)

    def reprice(self, step: float, wanted: float) -> None:
        """Make a kind of rule dearer if it was kept for less than the `wanted` share of a stage."""
        state = self.state
        for name, kept in ("rule_price", "keeping_rules"), ("excess_price", "without_excess"):
            price = state[name] * math.exp(
                step * (wanted - state[kept] / max(1, state["candidates"]))
            )
            first = self._first_prices[name]
            state[name] = min(max(price, _LEAST_PRICE * first), _HIGHEST_PRICE * first)

    def sample(self, candidates: int) -> None:
        """Walk on, with the user's code valuing each candidate, so that the estimates can learn."""
        was_exact = self._exact
        self._walk(candidates, 0.0, 0.0, sampling=True)
        if was_exact and not self._exact:
            self.refit()

    def advance(self, candidates: int, uphill_rate: float, pace: float) -> None:
        self._walk(candidates, uphill_rate, pace, sampling=False)
        _tune(self.walk.by_detour, _FULL_CHANCE_BY_DETOUR)
        _tune(self.walk.by_estimate, _FULL_CHANCE_BY_ESTIMATE)

    def _walk(self, candidates: int, uphill_rate: float, pace: float, sampling: bool) -> None:
        factors = dict(zip(FIGURES, self._objective.factors.tolist(), strict=True))
        factor = max(0.0, factors["makespan"])
        leg = self.network.rules.usual_leg
        judge = ctypes.cast(self._sample if sampling else self._answer, ctypes.c_void_p)
        stage = kernel.Stage(
            judge=judge.value or 0,
            objective=self._objective,
            rules=self._rules,
            slopes=slopes_of(self._rules, _SLOPE * self.state["rule_price"] / leg),
            exact=self.judge.trusting,
            has_rules=self.judge.has_rules,
            asks_all=sampling,
            uphill_rate=uphill_rate,
            pace=pace,
            makespan_factor=factor,
            first_end_factor=min(0.0, factors["first_end"]) * (factor > 0),
            softness=_SOFTNESS * float(self.walk.temperatures.mean()) / (factor or 1.0),
            time_price=_TIME_PRICE * self._flatness / leg,
            times=self.times,
        )
        kernel.anneal(self.network, self.walk, stage, candidates)
        self.judge.raise_any_error()
        self.candidates += int(self.state["candidates"])
