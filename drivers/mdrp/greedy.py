"""GS and GSLS: Poikonen (2018), Sections 4.5.1 and 4.5.2."""

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.mothership.first_orders import tsp_sequence
from truckdrone.drivers.mothership.subproblem import Subproblem, mothership_method
from truckdrone.drivers.search.order_search import neighbourhood
from truckdrone.models.mdrp import Instance, Plan
from truckdrone.solvers_config.deadline import OutOfTime

Sequence = tuple[int, ...]


@mothership_method
def gs(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Greedy sequence: LENSEQ on an optimal tour of the targets."""
    return Subproblem(instance, run).result(tsp_sequence(instance, run))


@mothership_method
def gsls(instance: Instance, run: Run) -> MethodResult[Plan]:
    """ALGGSLS: GS, then steepest descent."""
    subproblem, best = Subproblem(instance, run), tsp_sequence(instance, run)
    try:
        best_value, current = subproblem.value(best), None
        while current != best:
            current = best
            run.report(best_value)
            for neighbour in neighbourhood(current):
                value = subproblem.value(neighbour)
                if (
                    value + 1e-6 * abs(value) < best_value
                ):  # a smaller gain may be the solver's noise
                    best, best_value = neighbour, value
    except OutOfTime:
        return subproblem.result(best, run.deadline.reason)
    return subproblem.result(best)
