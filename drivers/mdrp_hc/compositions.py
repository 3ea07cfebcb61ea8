"""BAB-C and GSEC, on the composition tree: Poikonen (2018), Section 4.7.3 and Insert A."""

import math
from collections.abc import Iterator, Sequence

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.mothership.every_order import concluded
from truckdrone.drivers.mothership.first_orders import Composition, greedy_composition, tsp_sequence
from truckdrone.drivers.mothership.insertion_tree import (
    RATIO,
    InsertionTree,
    papers_branching_order,
    size_of,
)
from truckdrone.drivers.mothership.subproblem import Subproblem, mothership_method
from truckdrone.drivers.search.sequence_tree import Node, TreeResult, best_first
from truckdrone.models.mdrp import Plan
from truckdrone.models.mdrp_hc import Instance
from truckdrone.solvers_config.backend import SolverResult
from truckdrone.solvers_config.deadline import OutOfTime


def best_composition(
    subproblem: Subproblem, instance: Instance, sequence: Sequence[int], run: Run
) -> TreeResult[Composition]:
    """Insert A: each level adds the next target, to the last sortie or as a new one."""
    edited = not subproblem.formulation.unedited

    def expand(composition: Composition, cutoff: float) -> Iterator[Node[Composition]]:
        done = size_of(composition)
        target, complete = sequence[done], done + 1 == len(sequence)
        children = [(*composition, (target,))]
        if composition and (edited or instance.may_share_a_sortie((*composition[-1], target))):
            children.insert(0, (*composition[:-1], (*composition[-1], target)))
        for child in children:
            solution = subproblem.bound(child, run.deadline, cutoff, complete)
            yield Node(solution.bound, child, solution.objective if complete else None)

    return best_first(Node(-math.inf, ()), expand, run.subtask(), ratio=RATIO)


@mothership_method
def gsec(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Greedy sequence, exact composition: the best sorties along an optimal tour."""
    subproblem, sequence = Subproblem(instance, run), tsp_sequence(instance, run)
    result = best_composition(subproblem, instance, sequence, run)
    composition = result.best or result.unfinished or ()
    rest = greedy_composition(instance, sequence[size_of(composition) :], slack=0.2)
    return subproblem.result(composition + rest, result.stop_reason)


@mothership_method
def bab_c(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Branch-and-bound over sequences, each evaluated by its best composition."""
    subproblem = Subproblem(instance, run)
    compositions: dict[Sequence[int], Composition] = {}

    def evaluate(sequence: Sequence[int], _: float, run: Run) -> SolverResult:
        result = best_composition(subproblem, instance, sequence, run)
        if result.stop_reason != "completed":
            raise OutOfTime
        if len(sequence) == len(instance.customers):
            compositions[sequence] = result.best or ()
        return SolverResult("optimal", objective=result.value, bound=result.bound)

    order = papers_branching_order(instance, instance.customers)
    tree = InsertionTree(subproblem, order, evaluate=evaluate)
    result = tree.search(run)
    if result.best is not None:
        result.best = result.best._replace(visits=compositions[result.best.visits])
    if result.unfinished is not None:
        alone = subproblem.alone(result.unfinished.visits)
        result.unfinished = result.unfinished._replace(visits=alone)
    return concluded(tree, result, run)
