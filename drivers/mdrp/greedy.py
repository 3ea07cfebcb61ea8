"""GS and GSLS: Poikonen (2018), Sections 4.5.1 and 4.5.2."""

from truckdrone.drivers.mdrp.subproblem import Subproblem, mothership_method
from truckdrone.drivers.order_search import neighbourhood
from truckdrone.drivers.run import Finding, Run, refuse_above
from truckdrone.drivers.tsp.exact import MAX_CUSTOMERS, optimal_tour
from truckdrone.models.mdrp import Instance
from truckdrone.solvers_config.deadline import OutOfTime

Sequence = tuple[int, ...]


def tsp_sequence(instance: Instance, run: Run) -> Sequence:
    """TSPSeq. The user's solver is for the cones, so the tour goes to the default one."""
    refuse_above(MAX_CUSTOMERS, instance, "a method that starts from an optimal tour")
    return tuple(optimal_tour(instance.truck, run.with_default_solver())[1:-1])


@mothership_method
def gs(instance: Instance, run: Run) -> Finding:
    """Greedy sequence: LENSEQ on an optimal tour of the targets."""
    return Subproblem(instance, run).finding(tsp_sequence(instance, run))


@mothership_method
def gsls(instance: Instance, run: Run) -> Finding:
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
        return subproblem.finding(best, run.deadline.reason)
    return subproblem.finding(best)
