"""The methods `exact` and `auto`, for the VRPD and the HTDD."""

from dataclasses import replace
from functools import partial

from truckdrone.drivers.fstsp import search as tandem
from truckdrone.drivers.fstsp import subsets
from truckdrone.drivers.run import Finding, Run, must_use_model, refuse_above
from truckdrone.drivers.vrpd.annealing import anneal
from truckdrone.drivers.vrpd.model import default_formulation, solve_from, write_schedule
from truckdrone.drivers.whole_model import Start
from truckdrone.models import fstsp
from truckdrone.models.parameters import Count
from truckdrone.models.vrpd import Flight, Instance, Plan, Route

MAX_CUSTOMERS = 3000
#: `auto` attempts a proof up to this many customers.
_PROVABLE = 7


def _is_tandem(instance: Instance, run: Run) -> bool:
    """One truck with one drone is the TSP-D, whose methods are stronger."""
    plain = instance.problem == "vrpd" and not instance.cost_weight and run.formulation is None
    return plain and instance.trucks == instance.drones == 1


def _from_tandem(instance: Instance, finding: Finding) -> Finding:
    plans = [_as_route(instance, plan) for plan in (finding.plan, *finding.alternatives)]
    return replace(finding, plan=plans[0], alternatives=tuple(plans[1:]))


def _as_route(instance: Instance, found: fstsp.Plan) -> Plan:
    path, flights = [instance.ids[0]], []
    for operation in found.operations:
        launch = len(path) - 1
        for site in operation.truck:
            path += [site] if site != path[-1] else []
        flights += [Flight(launch, visit, len(path) - 1) for visit in operation.flights]
    if len(path) == 1:  # the truck stays at home, and the last flight spans its empty tour
        path, flights = path * 2, [*flights[:-1], *(replace(f, land=1) for f in flights[-1:])]
    return Plan((Route(tuple(path), (tuple(flights),)),))


def overload(instance: Instance, run: Run) -> Finding | None:
    """The answer if the parcels plainly do not fit into the trucks."""
    weights, drone = instance.weights, instance.independent
    flyable = instance.drone_may_serve & (weights <= drone.payload) & (drone.count > 0)
    if instance.drone.table is None:
        flyable &= 2 * drone.pace * instance.drone[0, range(len(weights))] <= drone.max_flight
    driven = weights * ~flyable
    if driven.max() > instance.max_load:
        run.note(f"the parcel for {instance.ids[driven.argmax()]!r} is too heavy for a truck")
    elif driven.sum() > instance.trucks * instance.max_load:
        run.note(f"{instance.trucks} truck(s) cannot carry parcels that weigh {driven.sum():g}")
    else:
        return None
    return Finding(stop_reason="model_infeasible")


def _prove(instance: Instance, run: Run) -> Finding:
    formulation = run.formulation_or(default_formulation(instance))
    refuse_above(formulation.max_customers, instance, "`exact`")
    found = anneal(instance, run.aside(run.deadline.remaining / 3), 40 * instance.end**3)
    if found is None:
        return solve_from(instance, run, formulation, None, None)
    known, value = found
    if formulation.unedited and formulation.name == "schedules":
        tightened = partial(formulation.build, horizon=value * (1 + 1e-5))
        formulation = replace(formulation, build=tightened)
    start = Start(known.plan(instance), value, partial(write_schedule, known))
    return solve_from(instance, run, formulation, start, None)


def exact(instance: Instance, run: Run) -> Finding:
    """The MILP, started from a heuristic plan; for one truck with one drone, the TSP-D's method."""
    small = len(instance.customers) <= subsets.MAX_CUSTOMERS
    shortcut = _is_tandem(instance, run) and small and run.settings.solver is None
    if shortcut and not must_use_model(default_formulation(instance), instance, run):
        return _from_tandem(instance, tandem.exact(instance, run))
    return overload(instance, run) or _prove(instance, run)


def auto(instance: Instance, run: Run, *, iterations: Count | None = None) -> Finding:
    """Ruin-and-recreate, followed by a proof up to 7 customers."""
    if must_use_model(default_formulation(instance), instance, run):
        return exact(instance, run.self_limited())
    if _is_tandem(instance, run):
        return _from_tandem(instance, tandem.auto(instance, run, iterations=iterations))
    refuse_above(MAX_CUSTOMERS, instance, "`auto`", instead=None)
    count, timed = len(instance.customers), run if iterations is not None else run.self_limited()
    if answer := overload(instance, run):
        return answer
    if count <= _PROVABLE and iterations is None:
        return _prove(instance, timed)
    if iterations is None and run.unlimited and count <= 20:
        iterations = 1000 * count**2
    # The plan has yet to be checked, in time linear in its length.
    found = anneal(instance, timed.within(timed.deadline.remaining - 1e-4 * count), iterations)
    ending = timed.ending(iterations is not None and not timed.deadline.passed)
    if found is None:
        run.note("no way was found to fit the parcels into the trucks")
    return Finding(found and found[0].plan(instance), ending)
