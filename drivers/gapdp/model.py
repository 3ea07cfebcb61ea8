"""Solve a GAPDP formulation."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from truckdrone.drivers.core.ordered_model import OrderedModel
from truckdrone.drivers.core.run import Formulation, MethodResult, Run, must_use_model
from truckdrone.drivers.core.whole_model import WholeModel
from truckdrone.drivers.gapdp.tours import best_stops, plan_of, plan_through, plan_without_flying
from truckdrone.drivers.search.constructions import nearest
from truckdrone.drivers.search.tour_model import read_links
from truckdrone.formulations.gapdp import edges
from truckdrone.models.gapdp import Instance, Plan
from truckdrone.models.gapdp.road_stop import road_stops_along
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Ints
from truckdrone.models.parameters import Fraction
from truckdrone.solvers_config.deadline import OutOfTime

#: Shares that a solver leaves closer than this are the same.
_SAME = 1e-7


def by_truck(instance: Instance, run: Run) -> MethodResult[Plan]:
    """The answer if there are no customers, or no time."""
    plan = plan_without_flying(instance, nearest(instance.truck)[1:-1])
    return (
        MethodResult(plan, run.deadline.reason)
        if instance.customers
        else MethodResult(plan, bound=0.0)
    )


def placed_on_edges(
    instance: Instance, stops: Stops, given: Ints, run: Run, formulation: Formulation
) -> MethodResult[Plan]:
    """The model's stops on the pieces of road that the tour `given` uses. Raises OutOfTime."""
    with run.deadline.abortable():
        road_stops = tuple(road_stops_along(stops, given))
    solved = OrderedModel(instance, run, formulation, ("share",)).solved_model(
        road_stops, run.deadline
    )
    if solved is None:
        run.note(f"{formulation.name} has no solution for the order that was chosen")
        return MethodResult()
    pieces, shares = stops.piece[given], np.array([pyo.value(x) for x in solved[0].share.values()])
    # On a one-way street, a hair too far means a drive round the block.
    for k in range(len(shares)):
        twin = shares[k - 1] if k and pieces[k - 1] == pieces[k] else -1.0
        near = (x for x in (twin, stops.share[given[k]], 0.0, 1.0) if abs(x - shares[k]) < _SAME)
        shares[k] = next(near, np.clip(shares[k], 0.0, 1.0))
    roads, vertices = stops.base.split(pieces, shares)
    plan = plan_through(instance, roads, stops.customer[given], vertices)
    value = None if formulation.unedited else solved[1]
    return MethodResult(plan, model_objective=value, model=solved[0])


def own_order_model(instance: Instance, run: Run) -> Formulation | None:
    """The model for a fixed order, if the user gave or edited it; else Algorithm 2 stands in."""
    if run.formulation is None and not must_use_model(edges, instance, run):
        return None
    return run.formulation_or(edges)


def model(instance: Instance, run: Run, *, gap: Fraction | None = None) -> MethodResult[Plan]:
    """Solve one Pyomo formulation as it stands; one for a fixed order gets the input's order."""
    formulation = run.formulation_or()
    if not instance.customers:
        return by_truck(instance, run)
    if formulation.kind == "ordered":
        try:
            with run.deadline.abortable():
                stops = instance.stops(complete=False)
            given, _ = best_stops(instance, stops, instance.customers, run.deadline)
            return placed_on_edges(instance, stops, given, run, formulation)
        except OutOfTime:
            return MethodResult(stop_reason=run.deadline.reason)
    provides = [("stops", "drives"), ("stops", "joins")]
    return WholeModel(provides, _read_plan).solve(instance, run, gap=gap)


def _read_plan(instance: Instance, built: Any) -> Plan:
    return plan_of(instance, built.stops, np.array(read_links(built)[1:-1], np.int64) - 1)
