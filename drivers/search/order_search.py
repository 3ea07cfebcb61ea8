"""Search the orders of the customers with nothing but a model for a fixed order."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, permutations
from typing import Generic

from truckdrone.drivers.core.run import OPTIMALITY_GAP, MethodResult, PlanT, Run
from truckdrone.solvers_config.deadline import OutOfTime

Order = tuple[int, ...]
#: Up to this many customers, every order is solved. Each costs a build, so this takes minutes.
_ENUMERATED = 7


def neighbourhood(sequence: Order) -> Iterator[Order]:
    """Swaps, moves and reversals, each distinct sequence once."""
    for i, j in combinations(range(len(sequence)), 2):
        head, (first, *middle, last), tail = sequence[:i], sequence[i : j + 1], sequence[j + 1 :]
        changed = [
            (last, *middle, first),
            (*middle, last, first),
            (last, first, *middle),
            (last, *middle[::-1], first),
        ]
        yield from (head + part + tail for part in dict.fromkeys(changed))


def for_one_order(result: MethodResult[PlanT], run: Run) -> MethodResult[PlanT]:
    """What a model says of one order proves nothing about the problem."""
    if result.stop_reason == "model_infeasible":
        run.note("the model has no solution for the order that was chosen")
        return MethodResult()
    return replace(result, bound=None)


def _value(result: MethodResult[PlanT]) -> float:
    return math.inf if result.model_objective is None else result.model_objective


class OrderSearch(Generic[PlanT]):
    def __init__(self, solve: Callable[[Order], MethodResult[PlanT]], run: Run) -> None:
        self._solve, self._run = solve, run
        self._best = MethodResult[PlanT]()
        #: By order, its value and its bound.
        self._known: dict[Order, tuple[float, float]] = {}

    def _evaluate(self, order: Order) -> float:
        """Raises OutOfTime."""
        if order not in self._known:
            result = self._solve(order)
            if _value(result) < _value(self._best):
                self._best = result
                self._run.report(_value(result))
            if result.stop_reason in ("time_limit", "interrupted"):
                raise OutOfTime
            bound = math.inf if result.stop_reason == "model_infeasible" else result.bound
            self._known[order] = _value(result), -math.inf if bound is None else bound
        return self._known[order][0]

    def _result(self, finished: bool, bound: float | None = None) -> MethodResult[PlanT]:
        if self._best.plan is None and finished:
            self._run.note("the model allows no order that was tried")
        return replace(self._best, stop_reason=self._run.stop_reason(finished), bound=bound)

    def descend(self, start: Sequence[int]) -> MethodResult[PlanT]:
        """Steepest descent over swaps, moves and reversals."""
        order = tuple(start)
        try:
            while True:
                to_beat = self._evaluate(order)
                nearby = min(neighbourhood(order), key=self._evaluate, default=order)
                value = self._evaluate(nearby)
                if not value + OPTIMALITY_GAP * abs(value) < to_beat or nearby == order:
                    return self._result(finished=True)
                order = nearby
        except OutOfTime:
            return self._result(finished=False)

    def best(self, start: Sequence[int], complete: bool) -> MethodResult[PlanT]:
        """A descent, and then every order if they are few. `complete`: orders cover all plans."""
        self._run.running("order-search")
        found = self.descend(start)
        if len(start) > _ENUMERATED or found.stop_reason != "completed":
            return found
        try:
            for order in permutations(start):
                self._evaluate(order)
        except OutOfTime:
            return self._result(finished=False)
        bound = min(bound for _, bound in self._known.values()) if complete else -math.inf
        if bound == math.inf:
            return MethodResult(stop_reason="model_infeasible")
        return self._result(finished=True, bound=bound if math.isfinite(bound) else None)
