"""What a solver's bound is worth, given that its tolerances are absolute."""

from dataclasses import replace

from truckdrone.solvers_config.backend import WITHOUT_SOLUTION, SolverResult

#: A solver's bound counts as it stands if its tolerance is at most this share of the value.
FINE_ENOUGH = 2e-7


def less_tolerance(result: SolverResult, tolerance: float) -> SolverResult:
    """`result`, with a bound that allows for the solver's tolerance where that matters."""
    if tolerance > FINE_ENOUGH * min(abs(result.objective), abs(result.bound)):
        result.bound -= tolerance
    return result


def better_of(first: SolverResult, second: SolverResult) -> SolverResult:
    """The better solution and the better bound of two solves of one model."""
    if second.status in WITHOUT_SOLUTION:  # the first found a solution, so the second went wrong
        return first
    kept = first if first.values is not None and first.objective < second.objective else second
    return replace(kept, status=second.status, bound=max(first.bound, second.bound))
