"""The methods `auto` and `exact`. Time windows need another search, and a model for the proof."""

from dataclasses import replace

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.fleets import annealing
from truckdrone.drivers.tandem import search
from truckdrone.drivers.tandem.fleet_of_one import keeping_windows
from truckdrone.models.errors import InputError
from truckdrone.models.fstsp import Instance, Plan
from truckdrone.models.fstsp.lateness import hopeless_window
from truckdrone.models.parameters import Count

#: With time windows, `auto` attempts a proof up to this many customers.
_PROVABLE = 7


def _has_model(instance: Instance) -> bool:
    rules = instance.rule_set
    return not (rules.truck_revisits or (instance.launches_overlap and rules.truck_waits))


def _refuted(instance: Instance, run: Run) -> MethodResult[Plan] | None:
    if reason := hopeless_window(instance):
        run.note(reason)
        return MethodResult(stop_reason="model_infeasible")
    return None


def _by_model(instance: Instance, run: Run) -> MethodResult[Plan]:
    with run.deadline.paused():  # most solves never need Pyomo, whose import is slow
        from truckdrone.drivers.tandem.model import MODEL
        from truckdrone.formulations.fstsp import two_index
    return replace(MODEL, default=two_index).exact(instance, run)


def exact(instance: Instance, run: Run, *, proof: search.Proof | None = None) -> MethodResult[Plan]:
    """Column generation, or for few customers or revisits a dynamic program over their sets."""
    if not instance.time_windows:
        return search.exact(instance, run, proof)
    if proof is not None:
        raise InputError(f"proof={proof} cannot honour time windows; leave that option out")
    if not _has_model(instance):
        raise InputError(
            "`exact` cannot honour time windows together with truck_revisits, or with both "
            "truck_waits and launch_overlaps_wait; use the method `auto`"
        )
    return _refuted(instance, run) or _by_model(instance, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Simulated annealing over sequences, with a proof where the instance is small."""
    if not instance.time_windows:
        return search.auto(instance, run, iterations)
    refuse_above(annealing.MAX_CUSTOMERS, instance, "`auto` with time windows", instead=None)
    if refuted := _refuted(instance, run):
        return refuted
    if len(instance.customers) <= _PROVABLE and iterations is None and _has_model(instance):
        return _by_model(instance, run.for_auto())
    searching, rounds = annealing.budget_of_auto(instance, run, iterations)
    plan = keeping_windows(instance, searching, rounds)
    return MethodResult(plan, searching.stop_reason(rounds is not None))
