"""Improve a plan round by round, or first repair one that the user's rules forbid."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.holding import with_holds
from truckdrone.drivers.core.run import MethodResult, Run, Start
from truckdrone.drivers.lns.neighbourhoods import (
    Neighbourhood,
    around,
    nearby_customers,
)
from truckdrone.drivers.lns.problem import SearchProblem
from truckdrone.drivers.lns.subproblems import (
    Solution,
    Subproblems,
    customers_in,
)
from truckdrone.drivers.search.constructions import orders_by_columns
from truckdrone.models.variant import judged
from truckdrone.models.windows import day_start
from truckdrone.solvers_config.deadline import OutOfTime

#: The share of the time for the plans from which the search may start.
_STARTING_SHARE = 0.15
#: The number of customers freed in a round: under a budget of rounds, and else its range. Many
#: small rounds gain more than a few large ones, so the number grows only while solving is quick.
USUALLY_FREED, FEWEST_FREED, _MOST_FREED = 4, 3, 30
_GROWTH = 0.2
#: A round's solver should take about as long as building its model does, but at least this.
_SOLVING_SECONDS = 0.02
#: It is stopped after this many times as long, but not before these seconds.
_PATIENCE, _LEAST_PATIENCE = 10, 1.0
#: Without a time limit, the search ends after so many rounds per customer without a gain.
_STALLED = 4
#: While the plan breaks a rule, a freed customer is offered so many places far away.
_FAR_PLACES_IN_REPAIR = 6
#: And this share of the rounds free the customers around one whom a broken constraint names.
_NEAR_TROUBLE = 2 / 3
#: Values within this share are equal.
_TIED = 1e-7
#: A model that is off from the checker by more than this share disagrees with it.
_DISAGREEMENT = 1e-3


class _Acceptable(NamedTuple):
    plan: Any
    value: float


class _Repair(NamedTuple):
    """A plan of the base problem that the user's model or rules forbid."""

    plan: Any
    #: The families of constraints that may be broken meanwhile, and by how much they are.
    soft: set[str]
    excess: float
    #: The customers around whom to search.
    trouble: set[int]


class Search:
    def __init__(self, problem: SearchProblem[Any, Any], instance: Any, run: Run) -> None:
        self.problem, self.instance = problem, instance
        self.formulation = run.formulation_or(problem.default(instance))
        self.subproblems = Subproblems(
            instance, self.formulation, problem.whole, problem.encoding, problem.nodes_at, run
        )
        self.flight_times = problem.flight_times(instance)
        self.rng = np.random.default_rng(run.settings.seed)
        self.best: _Acceptable | None = None
        self.repair: _Repair | None = None

    def _value(self, plan: Any) -> float:
        verdict = judged(self.instance, plan, self.problem.check(self.instance, plan))
        return math.inf if verdict.objective is None else verdict.objective

    def _only(self, plan: Any) -> Neighbourhood:
        return Neighbourhood.only(self.problem.routes(self.instance, plan))

    def start(self, run: Run, budgeted: bool) -> None:
        """Take the best plan that is acceptable, or else the one nearest to being so."""
        instance, check = self.instance, self.problem.check
        if instance.variant and run.start:  # it is the plan of `search`, which has tried the others
            self._accept(_Acceptable(run.start.plan, run.start.objective), run)
            return
        side = run.subtask() if budgeted else run.share(_STARTING_SHARE)
        plans = [*self.problem.starts(instance, side.with_default_solver())]
        orders = ([0, *own, instance.end] for own in orders_by_columns(instance))
        plans += [self.problem.by_truck(instance, own) for own in orders]
        plans += [run.start.plan] if run.start else []
        valid = [plan for plan in dict.fromkeys(plans) if check(instance, plan)]
        ranked = sorted(((self._value(plan), plan) for plan in valid), key=lambda pair: pair[0])
        # The rules of a formulation that is no variant are known to its model alone.
        if ranked and ranked[0][0] < math.inf and (instance.variant or self.formulation.unedited):
            self._accept(_Acceptable(ranked[0][1], ranked[0][0]), run)
            ranked = [pair for pair in ranked if pair[0] == math.inf]
        for _, plan in ranked:  # holds may make a plan acceptable
            self._consider(self.subproblems.solve(plan, self._only(plan), (), run, math.inf), run)
        if self.best is None:
            repairs = [self._first_repair(plan, run) for _, plan in ranked]
            self.repair = min(repairs, key=lambda own: (own.excess, len(own.trouble)), default=None)
        else:
            run.record.stats["start_objective"] = self.best.value

    def _first_repair(self, plan: Any, run: Run) -> _Repair:
        soft, lacking = self.subproblems.objections(plan, self._only(plan), run)
        if soft and (found := self.subproblems.solve(plan, self._only(plan), soft, run, math.inf)):
            return self._repaired(plan, soft, found)
        return _Repair(plan, soft, math.inf, lacking)

    def _repaired(self, plan: Any, soft: set[str], found: Solution) -> _Repair:
        trouble = customers_in(self.instance, (own.index for own in found.broken))
        return _Repair(plan, soft, found.objective, trouble)

    def _accept(self, found: _Acceptable, run: Run) -> None:
        self.best = found
        run.report(found.value)

    def _read(self, found: Solution, run: Run) -> Any:
        """The plan; None if the solution is none of the base problem."""
        instance, whole = self.instance, self.problem.whole
        faults = whole.faults(instance, found.model)
        plan = None if faults else whole.read_plan(instance, found.model)
        if faults := faults or self.problem.check(instance, plan).reasons:
            run.note(f"{self.formulation.name} admits invalid plans, which were passed over")
            return None
        return plan

    def _consider(self, found: Solution | None, run: Run) -> bool:
        """Move to a solution's plan unless it is worse. True if it is better."""
        if found is None or (plan := self._read(found, run)) is None:
            return False
        instance, name, value = self.instance, self.formulation.name, self._value(plan)
        tied = _TIED * min(abs(found.objective), abs(found.objective - day_start(instance)))
        acceptable = math.inf if self.best is None else self.best.value + tied
        if min(value, found.objective) > acceptable:
            return False
        # A variant's rules show whether its plan lacks holds. A mere formulation's do not.
        may_lack_holds = instance.variant is None or value > found.objective + tied
        if may_lack_holds and not self.formulation.unedited:
            clocks = self.problem.encoding.clocks(instance, plan, found.model)
            plan = with_holds(instance, plan, found.model, clocks, self.problem.check, run)
            value = self._value(plan)
        if value == math.inf:
            run.note(f"the model of {name} admits plans that break its rules")
            return False
        agree = math.isclose(value, found.objective, rel_tol=_DISAGREEMENT, abs_tol=1e-6)
        if found.finished and not agree:
            run.note(f"the model of {name} and the checker value some plans differently")
        if value <= acceptable:
            self._accept(_Acceptable(plan, value), run)
        return value < acceptable - 2 * tied

    def _round(self, count: int, run: Run, seconds: float) -> bool:
        """Did it gain?"""
        instance, rng, repair = self.instance, self.rng, None if self.best else self.repair
        current = self.best or repair
        assert current is not None
        plan = current.plan
        routes = self.problem.routes(instance, plan)
        trouble = sorted(repair.trouble) if repair else []
        seeds = trouble if trouble and rng.random() < _NEAR_TROUBLE else instance.customers
        freed = nearby_customers(instance, routes, int(rng.choice(seeds)), count, rng)
        if repair is None:
            part = around(instance, routes, freed, self.flight_times, rng)
            found = self.subproblems.solve(plan, part, (), run, seconds)
            return self._consider(found, run)
        freed |= set() if repair.soft else repair.trouble
        part = around(instance, routes, freed, self.flight_times, rng, _FAR_PLACES_IN_REPAIR)
        found = self.subproblems.solve(plan, part, repair.soft, run, seconds)
        if found is None or not repair.soft:
            return self._consider(found, run)
        if found.objective > repair.excess or (plan := self._read(found, run)) is None:
            return False
        self.repair = self._repaired(plan, repair.soft, found)
        if not found.broken:
            self._consider(self.subproblems.solve(plan, self._only(plan), (), run, math.inf), run)
        return found.objective < repair.excess * (1 - _TIED)

    def improve(self, run: Run, rounds: int | None, freed: int | None, stalls: bool) -> None:
        """Under a budget of `rounds` nothing depends on the clock, so the plan can be repeated."""
        size, done, idle, customers = (
            float(freed or USUALLY_FREED),
            0,
            0,
            len(self.instance.customers),
        )
        while (self.best or self.repair) and (rounds is None or done < rounds):
            if run.deadline.passed or (stalls and idle > _STALLED * customers):
                return
            # Once small changes have stopped paying, larger ones are worth more time.
            boost = 1 + _STALLED * idle / customers
            aim = boost * max(_SOLVING_SECONDS, self.subproblems.building_seconds)
            seconds = max(_LEAST_PATIENCE, _PATIENCE * aim) if rounds is None else math.inf
            gained = self._round(min(round(size), customers), run, seconds)
            done, idle = done + 1, 0 if gained else idle + 1
            run.count("rounds")
            if rounds is None and freed is None:
                step = _GROWTH if self.subproblems.solving_seconds < aim else -_GROWTH
                size = float(np.clip(size + step, FEWEST_FREED, _MOST_FREED))

    def repair_until_stuck(self, run: Run, freed: int | None) -> None:
        idle = 0
        with suppress(OutOfTime):
            while self.best is None and self.repair and idle < len(self.instance.customers):
                count = min(freed or USUALLY_FREED, len(self.instance.customers))
                idle = 0 if self._round(count, run, _LEAST_PATIENCE) else idle + 1
                run.count("rounds")

    def try_whole_model(self, run: Run) -> MethodResult[Any] | None:
        """Rules so tight that no repair meets them often make the whole model easy.

        Returns its result if that settles the instance. Else the search goes on from its plan.
        """
        if self.best is not None or len(self.instance.customers) > self.formulation.max_customers:
            return None
        result = self.proof(run)
        if result.stop_reason in ("completed", "model_infeasible"):
            return result
        if result.model is not None and result.model_objective is not None:
            self._consider(Solution(result.model, result.model_objective, False, []), run)
        return None

    def proof(self, run: Run) -> MethodResult[Any]:
        run.running("model")
        start = None
        if self.best is not None:
            write = partial(self.problem.encoding.write, self.instance, self.best.plan)
            start = Start(self.best.plan, self.best.value, write)
        whole = replace(run, formulation=self.formulation)
        result = self.problem.whole.solve(self.instance, whole, start)
        result.alternatives += (start.plan,) if start else ()
        return result

    def result(self, run: Run) -> MethodResult[Any]:
        run.running("lns")
        if self.best is not None:
            return MethodResult(self.best.plan, run.stop_reason())
        if self.repair is not None and self.repair.soft:
            run.note(f"every plan that was found breaks {', '.join(sorted(self.repair.soft))}")
        return MethodResult(stop_reason=run.stop_reason())
