"""Solve a GAPDP formulation."""

from types import ModuleType
from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.drivers.gapdp.tours import best_stops, plan_of, plan_through, plan_without_flying
from truckdrone.drivers.ordered_model import OrderedModel
from truckdrone.drivers.run import Finding, Formulation, Run, must_use_model
from truckdrone.drivers.tsp.constructions import nearest
from truckdrone.drivers.tsp.model import read_links
from truckdrone.drivers.whole_model import solve_whole
from truckdrone.formulations.gapdp import cuts, edges
from truckdrone.models.gapdp import Instance
from truckdrone.models.gapdp.halt import halts_along
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Ints
from truckdrone.models.parameters import Fraction
from truckdrone.solvers_config.deadline import OutOfTime

#: Shares that a solver leaves closer than this are the same.
_SAME = 1e-7


def by_truck(instance: Instance, run: Run) -> Finding:
    """The answer if there are no customers, or no time."""
    plan = plan_without_flying(instance, nearest(instance.truck)[1:-1])
    return Finding(plan, run.deadline.reason) if instance.customers else Finding(plan, bound=0.0)


def placed_on_edges(
    instance: Instance, stops: Stops, given: Ints, run: Run, formulation: Formulation
) -> Finding:
    """The model's stops on the pieces of road that the tour `given` uses. Raises OutOfTime."""
    with run.deadline.abortable():
        halts = tuple(halts_along(stops, given))
    solved = OrderedModel(instance, run, formulation, ("share",)).solved_model(halts, run.deadline)
    if solved is None:
        run.note(f"{formulation.name} has no solution for the order that was chosen")
        return Finding()
    pieces, shares = stops.piece[given], np.array([pyo.value(x) for x in solved[0].share.values()])
    # On a one-way street, a hair too far means a drive round the block.
    for k in range(len(shares)):
        twin = shares[k - 1] if k and pieces[k - 1] == pieces[k] else -1.0
        near = (x for x in (twin, stops.share[given[k]], 0.0, 1.0) if abs(x - shares[k]) < _SAME)
        shares[k] = next(near, np.clip(shares[k], 0.0, 1.0))
    roads, vertices = stops.base.split(pieces, shares)
    plan = plan_through(instance, roads, stops.customer[given], vertices)
    return Finding(plan, model_objective=None if formulation.unedited else solved[1])


def own_order_model(instance: Instance, run: Run) -> Formulation | None:
    """The model for a fixed order, if the user gave or edited it; else Algorithm 2 stands in."""
    if run.formulation is None and not must_use_model(edges, instance, run):
        return None
    return run.formulation_or(edges)


def default_formulation(instance: Instance) -> ModuleType:
    return cuts


def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> Finding:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    formulation = run.formulation_or(cuts)
    if not instance.customers:
        return by_truck(instance, run)
    if formulation.kind == "ordered":
        try:
            with run.deadline.abortable():
                stops = instance.stops(complete=False)
            given, _ = best_stops(instance, stops, instance.customers, run.deadline)
            return placed_on_edges(instance, stops, given, run, formulation)
        except OutOfTime:
            return Finding(stop_reason=run.deadline.reason)

    def read_plan(built: Any) -> Any:
        return plan_of(instance, built.stops, np.array(read_links(built)[1:-1], np.int64) - 1)

    provides = [("stops", "drives"), ("stops", "joins")]
    return solve_whole(instance, run, formulation, provides=provides, read_plan=read_plan, gap=gap)
