"""Stage 1, Section IV-A1: truck routes by Clarke and Wright's savings, then tabu search."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.core.run import Run
from truckdrone.drivers.htdd import tabu_kernel as kernel
from truckdrone.drivers.search.neighbours import near_neighbours
from truckdrone.models.geometry import Floats, TravelTimes
from truckdrone.models.htdd import Instance


def savings_routes(legs: Floats, weights: Floats, capacity: float) -> list[list[int]]:
    """Join routes end to start, the greatest saving first, as long as the load fits."""
    saving = legs[1:, :1] + legs[:1, 1:] - legs[1:, 1:]
    routes = {j: [j] for j in range(1, len(legs))}
    route_of, loads, symmetric = (
        list(range(len(legs))),
        weights.tolist(),
        np.array_equal(legs, legs.T),
    )
    ranked = np.argsort(-saving, axis=None, kind="stable")
    inner = np.zeros(len(legs), bool)
    for batch in np.array_split(ranked, 1 + len(ranked) // 5000):
        pairs = np.column_stack(np.divmod(batch, len(saving))) + 1
        for i, j in pairs[~inner[pairs].any(axis=1)].tolist():
            a, b = route_of[i], route_of[j]
            if a == b or loads[a] + loads[b] > capacity:
                continue
            first, second = routes[a], routes[b]
            if symmetric:
                first, second = (
                    first[:: 1 if first[-1] == i else -1],
                    second[:: 1 if second[0] == j else -1],
                )
            if first[-1] == i and second[0] == j:
                routes[a], loads[a] = first + second, loads[a] + loads[b]
                inner[i], inner[j] = len(first) > 1, len(second) > 1
                for node in routes.pop(b):
                    route_of[node] = a
    return list(routes.values())


def _at_most(trucks: int, routes: list[list[int]], weights: Floats) -> list[list[int]]:
    """The lightest routes are shared out, even if that overloads the others."""
    routes = sorted(routes, key=lambda route: -weights[route].sum())
    kept = routes[:trucks] + [[] for _ in range(min(trucks - len(routes), 1))]
    for j in sorted((j for route in routes[trucks:] for j in route), key=lambda j: -weights[j]):
        min(kept, key=lambda route: weights[route].sum()).append(j)
    return kept


def routes_for_all_trucks(
    instance: Instance, customers: Sequence[int], run: Run
) -> list[list[int]] | None:
    """For some of the customers, with the capacity cut in proportion to their share of the load.

    At its full capacity, the shortest solution would leave trucks at home.
    """
    weights, total = instance.weights[[0, *customers]], instance.weights.sum()
    share = instance.general.max_load * weights.sum() / total if weights.any() else math.inf
    capacity = max(share, weights.sum() / instance.trucks + weights.max())
    if capacity < instance.general.max_load:
        routes = truck_routes(replace(instance, capacity=capacity), customers, run)
        if routes is not None:
            return routes
    return truck_routes(instance, customers, run)


def truck_routes(instance: Instance, customers: Sequence[int], run: Run) -> list[list[int]] | None:
    """Routes of least total length for `customers`, without depots; None if none fit."""
    nodes = np.array([0, *customers])
    if len(nodes) == 1:
        return []
    legs, weights = np.array(instance.truck.among(nodes).matrix), instance.weights[nodes]
    routes = _at_most(
        instance.trucks, savings_routes(legs, weights, instance.general.max_load), weights
    )
    sequence = np.array([0, *(node for route in routes for node in (*route, 0))])
    tabu = kernel.Tabu(
        legs,
        weights,
        instance.general.max_load,
        near_neighbours(TravelTimes(table=legs), 12),
        sequence,
        sequence.copy(),
        np.array([math.inf, legs.mean() / (weights.mean() or 1.0)]),
        np.zeros(len(nodes), np.int64),
        random_state(run.settings.seed),
    )
    chunk = 1 + 50_000 // len(nodes)
    kernel.search(tabu, 0, 1)
    for first in range(1, min(150 * len(nodes), 10_000), chunk):
        if not run.deadline.passed:
            kernel.search(tabu, first, first + min(chunk, 150 * len(nodes)))
    if math.isinf(tabu.figures[0]):
        return None
    parts = np.split(tabu.best, np.flatnonzero(tabu.best == 0))
    return [nodes[part[1:]].tolist() for part in parts if len(part) > 1]
