"""The two heuristics of Mitchell & Telang, Section IV."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2

from truckdrone.drivers.core.run import MethodResult, Run
from truckdrone.drivers.horsefly.collinear import greedy_order, meeting
from truckdrone.drivers.horsefly.subproblem import Rendezvous
from truckdrone.drivers.mothership.points import point_in
from truckdrone.drivers.mothership.subproblem import mothership_method
from truckdrone.formulations.horsefly import socp
from truckdrone.formulations.order import Order
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.horsefly import Instance, Plan
from truckdrone.solvers_config.opening import open_engine


@mothership_method
def greedy(instance: Instance, run: Run, *, collinear: bool = False) -> MethodResult[Plan]:
    """Nearest site first. With `collinear`, that plan itself; else its order, well placed."""
    subproblem, order = Rendezvous(instance, run), greedy_order(instance)
    return (
        MethodResult(subproblem.plan_without_model(order))
        if collinear
        else subproblem.result(order)
    )


class _Pairs:
    """The exact solution for two places, from anywhere: the model, with the places shifted."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.run, self.depot = run, instance.points[0]
        self.model = socp.build(instance, Order([1, 2]))
        settings = replace(run.with_default_solver().settings, profile="default")
        self.engine = open_engine(self.model, settings, list(self.model.site.values()))

    def solve(self, truck: Floats, places: Floats) -> tuple[bool, Floats]:
        """Whether the second place should come first, and where the truck then ends."""
        results = []
        for pair in places, places[::-1]:
            self.engine.update((pair - truck + self.depot).ravel())
            results.append(self.engine.solve(self.run.deadline))
            self.run.count("solves")
        swapped = results[1].objective < results[0].objective
        values = results[swapped].values
        if values is None:
            return False, truck
        self.engine.load(values)
        return swapped, point_in(self.model.meets, 2) - self.depot + truck


def _halves(xy: Floats, nodes: Ints, rng: np.random.Generator) -> list[Ints]:
    labels = np.zeros(len(nodes))
    if len(nodes) > 2 and np.ptp(xy[nodes], axis=0).any():
        with warnings.catch_warnings(action="ignore"):  # of an empty cluster
            labels = kmeans2(xy[nodes] - xy[nodes[0]], 2, minit="++", rng=rng)[1]
    halves = [nodes[labels == 0], nodes[labels == 1]]
    return halves if all(map(len, halves)) else np.array_split(nodes, 2)


@mothership_method
def k2means(instance: Instance, run: Run) -> MethodResult[Plan]:
    """Split the sites in two again and again; the exact solution for the centres orders them."""
    subproblem, xy = Rendezvous(instance, run), instance.points
    ordering = run.share(1 / 2)
    pairs, rng = _Pairs(instance, ordering), np.random.default_rng(run.settings.seed)
    truck, order, clusters = xy[0], list[int](), [np.array(instance.customers)]
    while clusters and not ordering.deadline.passed:
        nodes = clusters.pop()
        if len(nodes) == 1:
            order.append(int(nodes[0]))
            truck = meeting(instance, truck, nodes[0])
            continue
        halves = _halves(xy, nodes, rng)
        swapped, end = pairs.solve(truck, np.array([xy[half].mean(axis=0) for half in halves]))
        first, second = halves[::-1] if swapped else halves
        if len(nodes) == 2:
            order += [*first.tolist(), *second.tolist()]
            truck = end
        else:
            clusters += [second, first]
    order += [node for nodes in clusters[::-1] for node in nodes.tolist()]
    return subproblem.result(tuple(order), run.stop_reason(not clusters))
