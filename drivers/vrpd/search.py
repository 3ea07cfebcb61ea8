"""The methods `auto` and `exact`: those of any fleet, or for one drone the TSP-D's."""

from dataclasses import replace

from truckdrone.drivers.core.edits import unedited
from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.fleets.search import methods_on_schedules
from truckdrone.drivers.tandem import search as tandem
from truckdrone.formulations.vrpd import schedules
from truckdrone.models import fstsp
from truckdrone.models.parameters import Count
from truckdrone.models.vrpd import Flight, Instance, Plan, Route

FLEET = methods_on_schedules(schedules, Plan)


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


def exact(instance: Instance, run: Run) -> MethodResult[Plan]:
    """The MILP, started from a heuristic plan; for one truck with one drone, the TSP-D's method."""
    small = len(instance.customers) <= tandem.most_customers_proven(instance)
    modelled = run.settings.solver and len(instance.customers) <= schedules.MAX_CUSTOMERS
    if _is_tandem(instance, run) and small and not modelled:
        return _from_tandem(instance, tandem.exact(instance, run))
    return FLEET.exact(instance, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> MethodResult[Plan]:
    """Ruin-and-recreate, followed by a proof up to 7 customers."""
    if _is_tandem(instance, run):
        return _from_tandem(instance, tandem.auto(instance, run, iterations))
    return FLEET.auto(instance, run, iterations=iterations)
