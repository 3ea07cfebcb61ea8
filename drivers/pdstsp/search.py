"""The methods `auto`, `exact` and `model`."""

from truckdrone.drivers.core.run import MethodResult, Run, must_use_model, refuse_above
from truckdrone.drivers.pdstsp.annealing import anneal
from truckdrone.drivers.pdstsp.model import MODEL
from truckdrone.formulations.pdstsp import cuts
from truckdrone.models.parameters import Count
from truckdrone.models.pdstsp import Instance, Plan

MAX_CUSTOMERS = 3000
#: `auto` attempts a proof up to this many customers.
_PROVABLE = 25


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Ruin-and-recreate, followed by a proof up to 25 customers."""
    count = len(instance.customers)
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    timed = run.for_auto(iterations)
    if must_use_model(cuts, instance, run) or count <= _PROVABLE:
        return MODEL.exact(instance, timed)
    if iterations is None and run.unlimited:
        iterations = min(200 * count**2, int(2e8 / (count + 150)))
    best = anneal(instance, timed, iterations)
    return MethodResult(
        Plan.of(instance, best.tour, best.trips), timed.stop_reason(iterations is not None)
    )
