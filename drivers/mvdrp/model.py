"""Solve an MVDRP formulation, and settle the instances that need no method."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from truckdrone.drivers.order_search import for_one_order
from truckdrone.drivers.run import Finding, Formulation, Run, must_use_model, refuse_above
from truckdrone.drivers.whole_model import chosen, solve_whole
from truckdrone.formulations.mvdrp import operations, shortest_path
from truckdrone.formulations.mvdrp.flights import MARGIN, Flight
from truckdrone.formulations.order import Order
from truckdrone.models.errors import InputError
from truckdrone.models.mvdrp import Instance, Plan, Step, plan_of
from truckdrone.models.parameters import Fraction

#: Times are held as full matrices.
MAX_CUSTOMERS = MAX_SITES = 3000


def settled(instance: Instance, run: Run) -> Finding | None:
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
            return Finding(stop_reason="model_infeasible" if proven else "completed")
    return None if instance.customers else Finding(Plan(()), bound=0.0)


def _read_steps(built: Any) -> list[Step]:
    steps = [Step(*built.steps[k]) for k in sorted(chosen(built.performs))]
    if not hasattr(built, "rides"):
        return steps
    onward: dict[int, list[tuple[int, Step | None]]] = defaultdict(list)
    for start, end in chosen(built.rides):
        onward[start].append((end, None))
    for step in steps:
        onward[step.start].append((step.end, step))
    # Hierholzer's algorithm finds the closed walk that uses each of them once.
    trail: list[tuple[int, Step | None]] = [(0, None)]
    walk = []
    while trail:
        if onward[trail[-1][0]]:
            trail.append(onward[trail[-1][0]].pop())
        else:
            walk.append(trail.pop()[1])
    return [step for step in reversed(walk) if step is not None]


def solve_model(
    instance: Instance, run: Run, formulation: Formulation, order: Sequence[int], gap: float | None
) -> Finding:
    """A model for a fixed order gets `order`."""
    ordered, build = formulation.kind == "ordered", formulation.build
    if ordered:
        formulation = replace(formulation, build=lambda instance: build(instance, Order(order)))
    return solve_whole(
        instance,
        run,
        formulation,
        provides=[("performs", "steps")],
        read_plan=lambda built: plan_of(instance, _read_steps(built)),
        gap=gap,
    )


def default_formulation(instance: Instance) -> ModuleType:
    return operations


def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> Finding:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    formulation = run.formulation_or(operations)
    if answer := settled(instance, run):
        return answer
    finding = solve_model(instance, run, formulation, instance.customers, gap)
    return for_one_order(finding, run) if formulation.kind == "ordered" else finding


def own_order_model(instance: Instance, run: Run) -> Formulation | None:
    """The model for a fixed order, if the user gave or edited it; else the kernels stand in."""
    if run.formulation is None and not must_use_model(shortest_path, instance, run):
        return None
    return run.formulation_or(shortest_path)
