"""BAB and PSGI: Poikonen (2018), Sections 4.4.2 and 4.5.3."""

import math
from collections.abc import Sequence

from truckdrone.drivers.mdrp.every_order import concluded
from truckdrone.drivers.mdrp.insertion_tree import InsertionTree
from truckdrone.drivers.mdrp.subproblem import Subproblem, mothership_method
from truckdrone.drivers.run import Finding, Run, refuse_above
from truckdrone.drivers.sequence_tree import farthest_first, insertions
from truckdrone.models.mdrp import Instance
from truckdrone.models.parameters import Share
from truckdrone.solvers_config.deadline import OutOfTime

MAX_CUSTOMERS = 200


def papers_branching_order(instance: Instance, targets: Sequence[int]) -> list[int]:
    """(L2) and (L10): the first target, then always the one farthest from those placed."""
    refuse_above(MAX_CUSTOMERS, instance, "branch-and-bound")
    placed = [0, instance.end, *targets[:1]]
    return [*targets[:1], *farthest_first(instance.truck.matrix, placed, targets[1:])]


@mothership_method
def bab(instance: Instance, run: Run) -> Finding:
    """ALGBAB: branch-and-bound over orders, with a cone program at every node."""
    order = papers_branching_order(instance, instance.customers)
    tree = InsertionTree(Subproblem(instance, run), order)
    result = tree.search(run)
    return concluded(tree, result, run) if tree.monotone else tree.finding(result)


@mothership_method
def psgi(instance: Instance, run: Run, *, share: Share = 0.5) -> Finding:
    """BAB on the first `share` of the targets, then cheapest insertion of the others."""
    subproblem, targets = Subproblem(instance, run), instance.customers
    count = max(1, math.floor(share * len(targets)))
    tree = InsertionTree(subproblem, papers_branching_order(instance, targets[:count]))
    partial = tree.search(run.aside(run.deadline.remaining / 2))
    if partial.best is None and partial.unfinished is None:
        return tree.finding(partial)
    order = (partial.best or partial.unfinished)[0]
    try:
        for target in [target for target in targets if target not in order]:  # ALGPSGIPHASE2
            order = min(insertions(order, target), key=subproblem.value)
    except OutOfTime:
        return subproblem.finding(subproblem.completed(order), run.deadline.reason)
    return subproblem.finding(order, partial.stop_reason)
