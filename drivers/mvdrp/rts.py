"""RTS and RTS+LS: Poikonen (2018), Sections 6.3, 6.5 and 6.8."""

import time
from contextlib import suppress
from functools import partial
from typing import Literal

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, refuse_above, unless_settled
from truckdrone.drivers.launch_sites.graph_kernel import new_labels
from truckdrone.drivers.launch_sites.layout import Layout
from truckdrone.drivers.launch_sites.partition import Partition, quick_partition
from truckdrone.drivers.mvdrp import path_kernel as kernel
from truckdrone.drivers.mvdrp.layout import layout_of
from truckdrone.drivers.mvdrp.model import own_order_model, settled, solve_model
from truckdrone.drivers.search.optimal_tours import MAX_CUSTOMERS, optimal_tour
from truckdrone.drivers.search.order_search import OrderSearch, for_one_order
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.mvdrp import Instance, Plan, plan_of
from truckdrone.models.parameters import Limit
from truckdrone.solvers_config.deadline import OutOfTime

Assignment = Literal["block", "rotating"]
TourKind = Literal["optimal", "listed"]
Estimate = Literal["direct", "riding"]


def route(instance: Instance, run: Run, tour: TourKind) -> Ints:
    """Phase 1: the drone's optimal tour of the customers, or the input's order."""
    nodes = np.arange(instance.end + 1)
    if tour == "listed":
        return nodes
    refuse_above(MAX_CUSTOMERS, instance, "a method that starts from an optimal tour")
    began = time.perf_counter()
    order = np.array(optimal_tour(instance.drone.among(nodes), run))
    run.record.stats["tour_seconds"] = time.perf_counter() - began
    return order


def _flying_directly(instance: Instance, layout: Layout, order: Ints) -> Floats:
    """The first estimate of Section 6.8: the drone flies through the remaining customers."""
    legs = instance.drone[order[1:-1], order[2:]]
    onward = np.cumsum(legs[::-1])[::-1]
    return instance.drone[layout.site_nodes, order[1:-1, None]] + onward[:, None]


def _flying_or_riding(layout: Layout, order: Ints, run: Run) -> Floats:
    """The second: between two customers, the drone may also ride from one site to another."""
    last = len(order) - 2
    estimate, rest = np.tile(layout.drive[:, layout.destination], (last + 1, 1)), 0.0
    for j in range(last, 0, -1):
        if run.deadline.passed:
            raise OutOfTime
        flies_on = rest + layout.hops[order[j], order[j + 1]] if j < last else np.inf
        rest = min(flies_on, (layout.back[order[j]] + estimate[j]).min())
        estimate[j - 1] = (layout.drive + layout.out[order[j]]).min(axis=1) + rest
    return estimate[:-1]


def _drone_is_never_slower(instance: Instance, layout: Layout) -> bool:
    flights = instance.drone.among(layout.site_nodes).matrix
    return instance.drone.table is None and bool((flights <= layout.drive * (1 + 1e-12)).all())


def _time_left(
    instance: Instance, layout: Layout, order: Ints, estimate: Estimate | None, run: Run
) -> Floats:
    """h for A*, by parcels done and site. Several drones share the flying, so only the truck's
    way home counts then."""
    if estimate != "riding":
        fast = _drone_is_never_slower(instance, layout)
        if estimate == "direct" and not fast:
            raise InputError("estimate=direct needs straight flights, never slower than the truck")
        estimate = "direct" if fast else "riding"
    if layout.drones > 1:
        return np.tile(layout.drive[:, layout.destination], (len(order) - 2, 1))
    if estimate == "direct":
        return _flying_directly(instance, layout, order)
    return _flying_or_riding(layout, order, run)


def shortest_path(layout: Layout, order: Ints, run: Run, time_left: Floats | None) -> Partition:
    """Phases 2 and 3, by A* with `time_left` and else by Dijkstra's algorithm. Raises OutOfTime."""
    path, rows, width = Partition(layout, order), 2 * len(order), layout.near.shape[1]
    if time_left is None:
        time_left = np.zeros((len(order) - 2, len(layout.drive)))
    queue = kernel.Queue(
        np.vstack([time_left, layout.drive[:, layout.destination]]),
        np.full((rows, width), np.inf),
        np.full(rows, np.inf),
        np.zeros(rows, np.int64),
    )
    batch = done = 1 + 20_000_000 // (rows + layout.span * (width + layout.span))
    while done == batch:
        if run.deadline.passed:
            raise OutOfTime
        done = kernel.expand(layout, path.order, path.labels, queue, batch)
        run.count("nodes", done)
    return path


@unless_settled(settled)
def rts(
    instance: Instance,
    run: Run,
    *,
    search: Literal["dijkstra", "a-star"] = "dijkstra",
    estimate: Estimate | None = None,
    assignment: Assignment = "block",
    tour: TourKind = "optimal",
) -> MethodResult[Plan]:
    """Route, transform, shortest path: the best operations for the drone's optimal tour."""
    if estimate is not None and search != "a-star":
        raise InputError(f"estimate={estimate} is for search=a-star")
    order = route(instance, run, tour)
    if formulation := own_order_model(instance, run):
        return for_one_order(
            solve_model(instance, run, formulation, order[1:-1].tolist(), None), run
        )
    with layout_of(instance) as plain:
        layout = plain._replace(rotating=assignment == "rotating")
        try:
            left = (
                _time_left(instance, layout, order, estimate, run) if search == "a-star" else None
            )
            path, finished = shortest_path(layout, order, run, left), True
        except OutOfTime:
            path, finished = quick_partition(layout, order), False
        return MethodResult(plan_of(instance, path.steps()), run.stop_reason(finished))


def _moves(close: np.ndarray, order: Ints, swaps_only: bool) -> Ints:
    """The neighbourhood, as rows of kind, i and j."""
    pairs = np.argwhere(close[np.ix_(order, order)])
    ascending = pairs[pairs[:, 0] < pairs[:, 1]]
    parts = {kernel.SWAP: ascending}
    parts |= {} if swaps_only else {kernel.MOVE: pairs, kernel.REVERSE: ascending}
    return np.vstack([np.insert(rows, 0, kind, axis=1) for kind, rows in parts.items()])


@unless_settled(settled)
def rts_ls(
    instance: Instance,
    run: Run,
    *,
    max_swap_time: Limit | None = None,
    moves: Literal["all", "swaps"] = "all",
    assignment: Assignment = "block",
    tour: TourKind = "optimal",
) -> MethodResult[Plan]:
    """RTS, then steepest descent over swaps, moves and reversals between near customers."""
    order = route(instance, run, tour)
    if formulation := own_order_model(instance, run):
        if moves != "all":
            raise InputError(f"moves={moves} is for the bundled model; with yours, all are tried")
        search = OrderSearch(
            partial(solve_model, instance, run.subtask(), formulation, gap=None), run
        )
        return search.descend(order[1:-1].tolist())
    with layout_of(instance) as plain:
        layout = plain._replace(rotating=assignment == "rotating")
        apart = layout.hops + np.diag(np.full(len(order), np.inf))
        apart[[0, -1]] = apart[:, [0, -1]] = np.inf
        if max_swap_time is None:  # six partners per customer, on average
            max_swap_time = np.sort(apart, axis=None)[
                min(6 * len(instance.customers), apart.size - 1)
            ]
        path, scratch, finished = quick_partition(layout, order), new_labels(layout), False
        batch = 1 + 50_000_000 // (len(order) * min(layout.span, 30) * layout.near.shape[1] ** 2)
        with suppress(OutOfTime):
            while not finished:
                path = Partition(layout, order).settled(run.deadline)
                run.report(path.value)
                tried = _moves(apart < max_swap_time, order, moves == "swaps")
                changed, best, cutoff = order.copy(), None, path.value * (1 - 1e-9)
                for first in range(0, len(tried), batch):
                    if run.deadline.passed:
                        raise OutOfTime
                    some = tried[first : first + batch]
                    cutoff, row = kernel.best_neighbour(
                        layout, path.order, path.labels, some, changed, scratch, cutoff
                    )
                    best = best if row < 0 else some[row]
                finished = best is None
                if best is not None:
                    kernel.change(path.order, best[0], best[1], best[2], order)
        return MethodResult(plan_of(instance, path.steps()), run.stop_reason(finished))
