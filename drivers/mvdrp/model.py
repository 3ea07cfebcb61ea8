"""Solve an MVDRP formulation, and settle the instances that need no method."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from truckdrone.drivers.core.building import chosen
from truckdrone.drivers.core.run import (
    Formulation,
    MethodResult,
    Run,
    must_use_model,
    refuse_above,
    unless_settled,
)
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.search.order_search import for_one_order
from truckdrone.drivers.search.tour_model import euler_path
from truckdrone.formulations.mvdrp import shortest_path
from truckdrone.formulations.order import Order
from truckdrone.models.errors import InputError
from truckdrone.models.mvdrp import Instance, Plan, Step, plan_of
from truckdrone.models.mvdrp.flights import MARGIN, Flight
from truckdrone.models.parameters import Fraction

#: Times are held as full matrices.
MAX_CUSTOMERS = MAX_SITES = 3000


def settled(instance: Instance, run: Run) -> MethodResult[Plan] | None:
    """The answer, if there are no customers or one of them is out of reach."""
    refuse_above(MAX_CUSTOMERS, instance, "mvdrp", instead=None)
    sites = instance.launch_sites
    if len(sites) > MAX_SITES:
        raise InputError(f"mvdrp takes up to {MAX_SITES:,} launch sites, not {len(sites):,}")
    for j in (j for j in instance.customers if not instance.truck_may_serve[j]):
        flight = Flight.along(instance, (j,))
        flying = instance.drone[sites, j] + instance.drone[j, sites]
        energy = instance.leg_energy(flight.load, sites, j) + instance.leg_energy(0.0, j, sites)
        fits = (flying <= instance.endurance * MARGIN) & (energy <= instance.energy * MARGIN)
        if flight.may_fit(instance) and (fits & np.isfinite(energy)).any():
            continue
        if flight.times(instance).min() == math.inf:
            run.note(f"no flight from any launch site can serve {instance.ids[j]!r}")
            # With odd times or drains, a detour by way of other customers might still get there.
            proven = instance.drain is None and instance.drone.table is None
            return MethodResult(stop_reason="model_infeasible" if proven else "completed")
    return None if instance.customers else MethodResult(Plan(()), bound=0.0)


def _read_plan(instance: Instance, built: Any) -> Plan:
    steps = [Step(*built.steps[k]) for k in sorted(chosen(built.performs))]
    if not hasattr(built, "rides"):
        return plan_of(instance, steps)
    walk = euler_path([*chosen(built.rides), *steps], lambda edge: edge[:2])
    return plan_of(instance, [edge for edge in walk if isinstance(edge, Step)])


_MODEL = WholeModel([("performs", "steps")], _read_plan)


def solve_model(
    instance: Instance, run: Run, formulation: Formulation, order: Sequence[int], gap: float | None
) -> MethodResult[Plan]:
    """A model for a fixed order gets `order`."""
    if formulation.kind == "ordered":
        build = formulation.build
        formulation = replace(formulation, build=lambda instance: build(instance, Order(order)))
    return _MODEL.solve(instance, replace(run, formulation=formulation), gap=gap)


@unless_settled(settled)
def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    formulation = run.formulation_or()
    result = solve_model(instance, run, formulation, instance.customers, gap)
    return for_one_order(result, run) if formulation.kind == "ordered" else result


def own_order_model(instance: Instance, run: Run) -> Formulation | None:
    """The model for a fixed order, if the user gave or edited it; else the kernels stand in."""
    if run.formulation is None and not must_use_model(shortest_path, instance, run):
        return None
    return run.formulation_or(shortest_path)
