"""The methods `auto` and `exact`: those of any fleet, or for one drone the TSP-D's."""

from dataclasses import replace
from functools import partial

from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.fleets.annealing import quick_rounds
from truckdrone.drivers.fleets.search import methods_on_schedules, overload
from truckdrone.drivers.tandem import search as tandem
from truckdrone.drivers.vrpd import anywhere
from truckdrone.formulations.vrpd import schedules
from truckdrone.models import fstsp
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import Count, Fraction
from truckdrone.models.vrpd import Flight, Instance, Plan, Route

FLEET = methods_on_schedules(schedules, Plan)
#: With `launch=anywhere`, `auto` spends this share of its time on the plan at nodes.
_SHARE_AT_NODES = 0.75


def _is_tandem(instance: Instance, run: Run) -> bool:
    """One truck with one drone is the TSP-D, unless a model says otherwise."""
    plain = not instance.cost_weight and run.formulation is None and unedited(schedules.__name__)
    weights = instance.weights
    fits = weights.sum() <= instance.max_load and weights.max() <= instance.carried.payload
    return (
        plain and fits and instance.trucks == instance.drones == 1 and not instance.windows.restrict
    )


def _from_tandem(instance: Instance, found: MethodResult[fstsp.Plan]) -> MethodResult[Plan]:
    plan, *others = (_as_route(instance, p) for p in (found.plan, *found.alternatives) if p)
    return MethodResult(plan, found.stop_reason, found.bound, alternatives=tuple(others))


def _as_route(instance: Instance, found: fstsp.Plan) -> Plan:
    path, flights = [instance.ids[0]], []
    for operation in found.operations:
        launch = len(path) - 1
        for site in operation.truck:
            path += [site] if site != path[-1] else []
        flights += [Flight(launch, visit, len(path) - 1) for visit in operation.flights]
    if (
        len(path) == 1 and instance.closed
    ):  # the truck stays at home, and the last flight spans its empty tour
        path, flights = path * 2, [*flights[:-1], *(replace(f, land=1) for f in flights[-1:])]
    return Plan((Route(tuple(path), (tuple(flights),)),))


def _proven_anywhere(instance: Instance, run: Run) -> MethodResult[Plan]:
    if answer := overload(instance, run):
        return answer
    if run.formulation is not None:
        return anywhere.MODEL.exact(instance, run)
    search = run.share(1 / 3).with_default_solver()
    at_nodes = partial(FLEET.auto, run=search, iterations=quick_rounds(instance))
    return anywhere.prove(instance, anywhere.improved(instance, run, at_nodes).plan, run)


def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands."""
    if instance.launch == "anywhere":
        return anywhere.MODEL.solve(instance, replace(run, start=None), gap=gap)
    if run.formulation is not None and run.formulation.name == "anywhere":
        raise InputError("the formulation `anywhere` needs launch=anywhere")
    return FLEET.milp.model(instance, run, gap=gap)


def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """The MILP, started from a heuristic plan; for one truck with one drone, the TSP-D's method."""
    if instance.launch == "anywhere":
        refuse_above(anywhere.MAX_PROVEN, instance, "`exact` with launch=anywhere")
        return _proven_anywhere(instance, run)
    small = len(instance.customers) <= tandem.most_customers_proven(instance)
    modelled = run.settings.solver and len(instance.customers) <= schedules.MAX_CUSTOMERS
    if _is_tandem(instance, run) and small and not modelled:
        return _from_tandem(instance, tandem.exact(instance, run))
    return FLEET.exact(instance, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Ruin-and-recreate, followed by a proof up to 7 customers."""
    if instance.launch == "anywhere":
        timed = run.for_auto(iterations)
        if len(instance.customers) <= anywhere.PROVABLE and iterations is None:
            return _proven_anywhere(instance, timed)
        search = timed.share(_SHARE_AT_NODES).with_default_solver()
        at_nodes = partial(auto, run=search, iterations=iterations)
        return overload(instance, run) or anywhere.improved(instance, timed, at_nodes)
    if _is_tandem(instance, run):
        return _from_tandem(instance, tandem.auto(instance, run, iterations))
    return FLEET.auto(instance, run, iterations=iterations)
