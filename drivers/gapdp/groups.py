"""The heuristic with delivery groups: Zhang et al. (2019), Algorithms 3 and 4."""

from typing import Literal

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above
from truckdrone.drivers.gapdp.model import by_truck, own_order_model, placed_on_edges
from truckdrone.drivers.gapdp.tours import best_stops, plan_of
from truckdrone.drivers.search import constructions
from truckdrone.drivers.search.optimal_tours import MAX_CUSTOMERS, optimal_tour
from truckdrone.models.gapdp import Instance, Plan
from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Floats, distance
from truckdrone.solvers_config.deadline import OutOfTime


def delivery_groups(instance: Instance, stops: Stops) -> list[list[int]]:
    """Algorithm 3, lines 3 to 15: each customer left, and all whose discs meet theirs."""
    waiting, groups = np.array(instance.drone_may_serve), []
    for j in instance.customers:
        if not instance.drone_may_serve[j]:
            groups.append([j])
        elif waiting[j]:
            met = np.unique(stops.customer[np.isin(stops.vertex, stops.vertex[stops.of[j]])])
            groups.append(met[waiting[met]].tolist())
            waiting[met] = False
    return groups


def route_in_group(stops: Stops, group: list[int], start: Floats) -> list[int]:
    """Algorithm 4: serve as many as can be from one stop, and again. The nearest stop is next."""
    batches, waiting = [], list(group)
    while waiting:
        own = np.concatenate([stops.of[j] for j in waiting])
        vertices, place, seen_by = np.unique(
            stops.vertex[own], return_inverse=True, return_counts=True
        )
        best = np.lexsort((np.bincount(place, stops.apart[own]), -seen_by))[0]
        served = stops.customer[own[place == best]].tolist()
        batches.append((stops.roads.xy[vertices[best]], served))
        waiting = [j for j in waiting if j not in served]
    order: list[int] = []
    while batches:
        start, served = batches.pop(
            int(distance(np.array([at for at, _ in batches]), start).argmin())
        )
        order += served
    return order


def groups(
    instance: Instance, run: Run, *, tsp: Literal["nearest", "savings", "ip"] = "nearest"
) -> MethodResult[Plan]:
    """A tour of groups of customers with overlapping sight discs; then the best stops for it."""
    if tsp == "ip":
        refuse_above(MAX_CUSTOMERS, instance, "`groups` with an optimal tour")
    formulation = own_order_model(instance, run)
    try:
        with run.deadline.abortable():
            stops = instance.stops(complete=False)
            found, xy = delivery_groups(instance, stops), instance.points
    except OutOfTime:
        if formulation is None or formulation.unedited:
            return by_truck(instance, run)
        return MethodResult(stop_reason=run.deadline.reason)
    # A centre seldom lies on a road, so the member nearest to it stands in.
    centres = [g[distance(xy[g], xy[g].mean(axis=0)).argmin()] for g in found]
    times = instance.truck.among([0, *centres, instance.end])
    tour = optimal_tour(times, run) if tsp == "ip" else getattr(constructions, tsp)(times)
    order: list[int] = []
    for place in tour[1:-1]:
        order += route_in_group(stops, found[place - 1], xy[order[-1] if order else 0])
    chosen, _ = best_stops(instance, stops, order, run.deadline)
    if formulation is not None:
        try:
            return placed_on_edges(instance, stops, chosen, run, formulation)
        except OutOfTime:
            return MethodResult(stop_reason=run.deadline.reason)
    try:
        with run.deadline.abortable():  # among very many stops, even tracing the path takes long
            return MethodResult(plan_of(instance, stops, chosen))
    except OutOfTime:
        return by_truck(instance, run)
