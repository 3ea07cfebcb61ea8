"""The methods `exact` and `auto`."""

from truckdrone.drivers.pdstsp.annealing import anneal
from truckdrone.drivers.pdstsp.model import default_formulation, quick_start, solve_from
from truckdrone.drivers.run import Finding, Run, must_use_model, refuse_above
from truckdrone.models.parameters import Count
from truckdrone.models.pdstsp import Instance, Plan

MAX_CUSTOMERS = 3000
#: `auto` attempts a proof up to this many customers.
_PROVABLE = 25


def exact(instance: Instance, run: Run) -> Finding:
    """The strong formulation, started from a heuristic plan."""
    refuse_above(
        run.formulation_or(default_formulation(instance)).max_customers, instance, "`exact`"
    )
    return solve_from(instance, run, quick_start(instance, run), None)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """Ruin-and-recreate, followed by a proof up to 25 customers."""
    count = len(instance.customers)
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    timed = run if iterations is not None else run.self_limited()
    if must_use_model(default_formulation(instance), instance, run) or count <= _PROVABLE:
        return exact(instance, timed)
    if iterations is None and run.unlimited:
        iterations = min(200 * count**2, int(2e8 / (count + 150)))
    best = anneal(instance, timed, iterations)
    finished = iterations is not None and not timed.deadline.passed
    return Finding(Plan.of(instance, best.tour, best.trips), timed.ending(finished))
