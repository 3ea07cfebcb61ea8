"""The methods `auto` and `exact`: annealing for a plan, the dynamic program for a proof."""

import math

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.search.constructions import nearest
from truckdrone.drivers.tandem import subsets
from truckdrone.drivers.tandem.annealing import anneal
from truckdrone.drivers.tandem.annealing_kernel import LOOPS, SPAN
from truckdrone.drivers.tandem.encoding import steps_of
from truckdrone.drivers.tandem.kernel_data import tandem_of
from truckdrone.drivers.tandem.partition import Partitioner
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.geometry import Ints
from truckdrone.models.parameters import Count

MAX_CUSTOMERS = 20_000
#: Without a time limit: the moves that fit into a few seconds.
_DEFAULT_MOVES = 12_000_000
#: The annealer's speed, on the slow side.
_MOVES_PER_SECOND = 1e6
#: The dynamic program's seconds per set of customers, on the slow side.
_SECONDS_PER_SET = 1e-5


class _Search:
    """The best sequence so far."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.data = instance, tandem_of(instance)
        self.partitioner = Partitioner(self.data, SPAN, LOOPS)
        self.sequence: Ints = np.array(nearest(instance.truck))
        self.makespan = self.partitioner.makespan(self.sequence)
        if run.start is not None and isinstance(run.start.plan, Plan):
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

    def proof(self, run: Run) -> MethodResult[Plan] | None:
        found = subsets.optimal_steps(self.instance, run, cutoff=self.makespan)
        if found is None:
            return None
        known = Plan.of(self.instance, self.steps())
        return MethodResult(Plan.of(self.instance, found[0]), bound=found[1], alternatives=(known,))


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


def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """A dynamic program over sets of customers, pruned by a heuristic plan."""
    refuse_above(subsets.MAX_CUSTOMERS, instance, "`exact`")
    search = _Search(instance, run)
    search.improve_briefly(run)
    return search.proof(run) or MethodResult(
        Plan.of(instance, search.steps()), run.deadline.reason, subsets.makespan_at_least(instance)
    )


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Simulated annealing over sequences, with a proof where the instance is small."""
    count = len(instance.customers)
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    timed = run.for_auto(iterations)
    search = _Search(instance, run)
    budget = 0.7 * min(timed.deadline.remaining, math.inf if iterations is None else 1.0)
    if count <= subsets.MAX_CUSTOMERS and 2**count * _SECONDS_PER_SET < budget:
        search.improve_briefly(timed)
        if proven := search.proof(timed.within(budget) if iterations is None else timed):
            return proven
    if iterations is None and run.unlimited:
        iterations = min(2000 * count**2, _DEFAULT_MOVES)
    # The plan has yet to be checked, in time linear in its length.
    search.improve(timed.within(timed.deadline.remaining - 3e-5 * count), iterations)
    return MethodResult(
        Plan.of(instance, search.steps()), timed.stop_reason(iterations is not None)
    )
