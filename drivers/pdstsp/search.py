"""The methods `exact` and `auto`."""

from truckdrone.drivers.pdstsp.annealing import anneal, quick_schedule
from truckdrone.drivers.pdstsp.model import default_formulation, solve_from
from truckdrone.drivers.run import Finding, Run, refuse_above
from truckdrone.drivers.whole_model import or_known
from truckdrone.models.parameters import Count
from truckdrone.models.pdstsp import Instance, Plan
from truckdrone.solvers_config.registry import takes_warm_start

MAX_CUSTOMERS = 3000
#: `auto` attempts a proof up to this many customers.
_PROVABLE = 25


def exact(instance: Instance, run: Run) -> Finding:
    """The strong formulation, started from a heuristic plan."""
    refuse_above(
        run.formulation_or(default_formulation(instance)).max_customers, instance, "`exact`"
    )
    known = quick_schedule(instance, run)
    finding = solve_from(instance, run, known if takes_warm_start(run.settings) else None, None)
    return or_known(finding, Plan.of(instance, known.tour, known.trips), known.makespan, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """Ruin-and-recreate, followed by a proof up to 25 customers."""
    count = len(instance.customers)
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    timed = run if iterations is not None else run.self_limited()
    if count <= _PROVABLE:
        return exact(instance, timed)
    if iterations is None and run.unlimited:
        iterations = min(200 * count**2, int(2e8 / (count + 150)))
    best = anneal(instance, timed, iterations)
    finished = iterations is not None and not timed.deadline.passed
    return Finding(Plan.of(instance, best.tour, best.trips), timed.ending(finished))
