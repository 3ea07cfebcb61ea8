"""BAB-C and GSEC, on the composition tree: Poikonen (2018), Section 4.7.3 and Insert A."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from truckdrone.drivers.mdrp.bab import papers_branching_order
from truckdrone.drivers.mdrp.every_order import concluded
from truckdrone.drivers.mdrp.greedy import tsp_sequence
from truckdrone.drivers.mdrp.insertion_tree import RATIO, InsertionTree, size_of
from truckdrone.drivers.mdrp.subproblem import Subproblem, mothership_method
from truckdrone.drivers.mdrp_hc.greedy import Composition, greedy_composition
from truckdrone.drivers.run import Finding, Run
from truckdrone.drivers.sequence_tree import Node, TreeResult, best_first
from truckdrone.models.mdrp_hc import Instance
from truckdrone.solvers_config.backend import Outcome
from truckdrone.solvers_config.deadline import OutOfTime


def best_composition(
    subproblem: Subproblem, instance: Instance, sequence: Sequence[int], run: Run
) -> TreeResult:
    """Insert A: each level adds the next target, to the last sortie or as a new one."""
    edited = not subproblem.formulation.unedited

    def expand(composition: Composition, cutoff: float) -> Iterator[Node]:
        done = size_of(composition)
        target, whole = sequence[done], done + 1 == len(sequence)
        children = [(*composition, (target,))]
        if composition and (edited or instance.may_share_a_sortie((*composition[-1], target))):
            children.insert(0, (*composition[:-1], (*composition[-1], target)))
        for child in children:
            outcome = subproblem.bound(child, run.deadline, cutoff, whole)
            yield Node(outcome.bound, child, outcome.objective if whole else None)

    return best_first(Node(-math.inf, ()), expand, run.aside(), ratio=RATIO)


@mothership_method
def gsec(instance: Instance, run: Run) -> Finding:
    """Greedy sequence, exact composition: the best sorties along an optimal tour."""
    subproblem, sequence = Subproblem(instance, run), tsp_sequence(instance, run)
    result = best_composition(subproblem, instance, sequence, run)
    composition = result.best or result.unfinished or ()
    rest = greedy_composition(instance, sequence[size_of(composition) :], slack=0.2)
    return subproblem.finding(composition + rest, result.stop_reason)


@mothership_method
def bab_c(instance: Instance, run: Run) -> Finding:
    """Branch-and-bound over sequences, each priced by its best composition."""
    subproblem = Subproblem(instance, run)
    compositions: dict[Sequence[int], Composition] = {}

    def price(sequence: Sequence[int], _: float, run: Run) -> Outcome:
        result = best_composition(subproblem, instance, sequence, run)
        if result.stop_reason != "completed":
            raise OutOfTime
        if len(sequence) == len(instance.customers):
            compositions[sequence] = result.best
        return Outcome("optimal", objective=result.value, bound=result.bound)

    order = papers_branching_order(instance, instance.customers)
    tree = InsertionTree(subproblem, order, price=price)
    result = tree.search(run)
    if result.best is not None:
        result = replace(result, best=(compositions[result.best[0]],))
    if result.unfinished is not None:
        result = replace(result, unfinished=(subproblem.alone(result.unfinished[0]),))
    return concluded(tree, result, run)
