"""Proven tours: a heuristic tour first, then a formulation started from it."""

from truckdrone.drivers.run import Finding, Run, refuse_above
from truckdrone.drivers.tsp.heuristic import good_tour
from truckdrone.drivers.tsp.model import solve_from, start_along
from truckdrone.formulations.tsp import dfj
from truckdrone.models.geometry import TravelTimes
from truckdrone.models.tsp import Instance

MAX_CUSTOMERS = dfj.MAX_CUSTOMERS


def prove(instance: Instance, run: Run, tour: list[int]) -> Finding:
    return solve_from(instance, run, start_along(instance, tour))


def _quick_tour(instance: Instance, run: Run) -> list[int]:
    return good_tour(instance.truck, run.within(run.deadline.remaining / 3), instance.end**2 / 8)


def exact(instance: Instance, run: Run) -> Finding:
    """Subtour cuts, started from a heuristic tour."""
    refuse_above(run.formulation_or(dfj).max_customers, instance, "`exact`")
    return prove(instance, run, _quick_tour(instance, run))


def optimal_tour(times: TravelTimes, run: Run) -> list[int]:
    """The quickest path from the first node to the last, for methods that start from one.

    Under a time limit it takes four fifths of the time at most, and notes if that was too short.
    """
    instance = Instance.from_path_times(times.matrix)
    side = run.aside(0.8 * run.deadline.remaining)
    finding = prove(instance, side, _quick_tour(instance, side))
    if finding.stop_reason != "completed":
        run.note("the starting tour was not proven optimal in the time allowed")
        run.ledger.cut_short = finding.stop_reason
    if finding.plan is None:
        return _quick_tour(instance, run.aside())
    return [*map(int, finding.plan.tour[:-1]), instance.end]
