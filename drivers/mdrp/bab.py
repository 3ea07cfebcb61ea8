"""BAB and PSGI: Poikonen (2018), Sections 4.4.2 and 4.5.3."""

import math

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.mothership.every_order import concluded
from truckdrone.drivers.mothership.insertion_tree import InsertionTree, papers_branching_order
from truckdrone.drivers.mothership.subproblem import Subproblem, mothership_method
from truckdrone.drivers.search.sequence_tree import insertions
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.models.parameters import Share
from truckdrone.solvers_config.deadline import OutOfTime


@mothership_method
def bab(instance: Instance, run: Run) -> MethodResult[Plan]:
    """ALGBAB: branch-and-bound over orders, with a cone program at every node."""
    order = papers_branching_order(instance, instance.customers)
    tree = InsertionTree(Subproblem(instance, run), order)
    result = tree.search(run)
    return concluded(tree, result, run) if tree.monotone else tree.result(result)


@mothership_method
def psgi(instance: Instance, run: Run, *, share: Share = 0.5) -> MethodResult[Plan]:
    """BAB on the first `share` of the targets, then cheapest insertion of the others."""
    subproblem, targets = Subproblem(instance, run), instance.customers
    count = max(1, math.floor(share * len(targets)))
    tree = InsertionTree(subproblem, papers_branching_order(instance, targets[:count]))
    partial = tree.search(run.share(1 / 2))
    if (promising := partial.best or partial.unfinished) is None:
        return tree.result(partial)
    order = promising.visits
    try:
        for target in [target for target in targets if target not in order]:  # ALGPSGIPHASE2
            order = min(insertions(order, target), key=subproblem.value)
    except OutOfTime:
        return subproblem.result(subproblem.completed(order), run.deadline.reason)
    return subproblem.result(order, partial.stop_reason)
