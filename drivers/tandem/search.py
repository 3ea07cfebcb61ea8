"""Without time windows: annealing for a plan, and one of two ways to a proof."""

import math

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.routing.portfolio import algorithms_of
from truckdrone.drivers.search.constructions import nearest
from truckdrone.drivers.tandem import subsets
from truckdrone.drivers.tandem.annealing import anneal
from truckdrone.drivers.tandem.annealing_kernel import LOOPS, SPAN
from truckdrone.drivers.tandem.encoding import steps_of
from truckdrone.drivers.tandem.kernel_data import tandem_of
from truckdrone.drivers.tandem.partition import Partitioner
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.geometry import Ints
from truckdrone.models.routing.features import unhonoured

#: Without a time limit: the moves that fit into a few seconds.
_DEFAULT_MOVES = 12_000_000
#: The annealer's speed, on the slow side.
_MOVES_PER_SECOND = 1e6
#: The dynamic program's seconds per set of customers, on the slow side.
_SECONDS_PER_SET = 1e-5
#: Column generation's usual seconds at 30 customers, and the power of size by which they grow.
_COLUMN_SECONDS, _COLUMN_GROWTH = 1.5, 4
#: A proof starts from the plan of so many moves per squared customer, or this share of the time.
_MOVES_BEFORE_PROOF, _SHARE_BEFORE_PROOF = 2000, 0.25


class _Search:
    """The best sequence so far."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.data = instance, tandem_of(instance)
        self.partitioner = Partitioner(self.data, SPAN, LOOPS)
        self.sequence: Ints = np.array(nearest(instance.truck))
        self.makespan = self.partitioner.makespan(self.sequence)
        if run.start is not None:
            steps = steps_of(instance, run.start.plan)
            served = dict.fromkeys(j for path, flown in steps for j in (flown, *path[1:]))
            self._offer(
                np.array([0, *filter(instance.customers.__contains__, served), instance.end])
            )

    def _offer(self, sequence: Ints) -> None:
        if (makespan := self.partitioner.makespan(sequence)) < self.makespan:
            self.sequence, self.makespan = sequence, makespan

    def improve(self, run: Run, moves: int | None) -> None:
        if len(self.instance.customers) > 1 and not run.deadline.passed:
            self._offer(anneal(self.instance, self.data, self.sequence, run, moves))

    def improve_briefly(self, run: Run) -> None:
        self.improve(run, min(20 * len(self.instance.customers) ** 3, 500_000))

    def steps(self) -> list[Step]:
        return self.partitioner.steps(self.sequence)

    def plan(self) -> Plan:
        return Plan.of_steps(self.instance, self.steps())

    def by_subsets(self, run: Run) -> MethodResult[Plan]:
        self.improve_briefly(run)
        found = subsets.optimal_steps(self.instance, run, cutoff=self.makespan)
        if found is None:
            bound = subsets.makespan_at_least(self.instance)
            return MethodResult(self.plan(), run.deadline.reason, bound)
        plan = Plan.of_steps(self.instance, found[0])
        return MethodResult(plan, bound=found[1], alternatives=(self.plan(),))

    def by_columns(self, run: Run) -> MethodResult[Plan]:
        with run.deadline.paused():  # most solves never need Pyomo, whose import is slow
            from truckdrone.drivers.tandem.relaxation.proof import prove
        moves = _MOVES_BEFORE_PROOF * len(self.instance.customers) ** 2
        brief = run.within(_SHARE_BEFORE_PROOF * run.deadline.remaining)
        self.improve(brief, moves if moves < _MOVES_PER_SECOND * brief.deadline.remaining else None)
        result = prove(self.instance, run, self.makespan)
        if result.stop_reason != "completed":
            result.bound = max(result.bound or 0.0, subsets.makespan_at_least(self.instance))
        result.plan = result.plan or self.plan()
        return result


def quick_steps(instance: Instance, run: Run) -> tuple[list[Step], float]:
    """A good plan and its makespan within a fraction of a second, as a start for a solver."""
    search = _Search(instance, run)
    search.improve_briefly(run.subtask())
    return search.steps(), search.makespan


def good_steps(instance: Instance, run: Run) -> list[Step]:
    """A better plan than `quick_steps` gives, in a few seconds at most."""
    search, count = _Search(instance, run), len(instance.customers)
    moves = min(20 * count**3, _DEFAULT_MOVES // 2)
    search.improve(run, moves if moves < _MOVES_PER_SECOND * run.deadline.remaining else None)
    return search.steps()


def by_subsets(instance: Instance, run: Run) -> MethodResult[Plan]:
    return _Search(instance, run).by_subsets(run)


def by_columns(instance: Instance, run: Run) -> MethodResult[Plan]:
    return _Search(instance, run).by_columns(run)


def _quickest_proof(instance: Instance) -> tuple[str, float]:
    """The algorithm that `exact` would take, and its usual seconds."""
    count = len(instance.customers)
    for row in algorithms_of("tspd", "exact"):
        if not unhonoured(instance, row.honours) and row.fewest <= count <= (row.exact or 0):
            if row.name == "dynamic-program":
                return row.name, 2**count * _SECONDS_PER_SET
            if row.name == "column-generation":
                return row.name, _COLUMN_SECONDS * max(1.0, count / 30) ** _COLUMN_GROWTH
    return "", math.inf


def annealed(instance: Instance, run: Run, iterations: int | None) -> MethodResult[Plan]:
    """First the proof of `exact` is tried, if that should fit into the time."""
    count, (proof, seconds) = len(instance.customers), _quickest_proof(instance)
    timed = run.for_auto(iterations)
    search, tried = _Search(instance, run), MethodResult[Plan]()
    budget = 0.7 * min(timed.deadline.remaining, math.inf if iterations is None else 1.0)
    if seconds < budget:
        limited = timed.within(budget) if iterations is None else timed
        tried = (search.by_subsets if proof == "dynamic-program" else search.by_columns)(limited)
        if tried.stop_reason == "completed":
            run.running(proof)
            return tried
    if iterations is None and run.unlimited:
        iterations = min(2000 * count**2, _DEFAULT_MOVES)
    # The plan has yet to be checked, in time linear in its length.
    search.improve(timed.within(timed.deadline.remaining - 3e-5 * count), iterations)
    earlier = () if tried.plan is None else (tried.plan,)
    stop_reason = timed.stop_reason(iterations is not None)
    return MethodResult(search.plan(), stop_reason, tried.bound, alternatives=earlier)
