"""BAB, its boosted variants and DCH: Poikonen (2018), Sections 3.4 and 3.5.

A node's bound is the exact partition of a partial sequence. A further customer can lower that
(Figure 3.1), so the bound is only assumed, and a finite tree exploration ratio proves nothing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from truckdrone.drivers.core.run import MethodResult, Run, StopReason, refuse_above
from truckdrone.drivers.search import optimal_tours
from truckdrone.drivers.search.sequence_tree import Node, best_first, farthest_first
from truckdrone.drivers.tandem.kernel_data import tandem_of
from truckdrone.drivers.tandem.partition import Partitioner
from truckdrone.drivers.tspd.neighbourhood_kernel import evaluate_insertions
from truckdrone.drivers.tspd.reach import Reduction, most_nodes
from truckdrone.models.fstsp import Instance, Plan, Step
from truckdrone.models.geometry import TravelTimes
from truckdrone.models.parameters import Amount, PositiveCount, Ratio

MAX_CUSTOMERS = 100
Boost = Callable[[int], float]


class _Tree:
    def __init__(self, instance: Instance, run: Run, ter: float, reduction: Reduction) -> None:
        self.instance, self.ter = instance, ter
        reach = run.record.stats["C"] = most_nodes(instance, run, reduction)
        self.partitioner = Partitioner(tandem_of(instance), span=max(1, reach - 1))
        flat = instance.xy is not None and instance.sites.planar
        self.distances = (TravelTimes(instance.xy) if flat else instance.drone).matrix

    def root(self) -> list[int]:
        """Section 3.4.1. Fixing two customers' order skips the mirror image of every sequence."""
        instance = self.instance
        mirrored = instance.closed and all(
            np.array_equal(times.matrix, times.matrix.T)
            for times in (instance.truck, instance.drone)
        )
        # A waiting truck's flights follow their node in a sequence, so the skip can lose a plan.
        fixed = 2 if mirrored and math.isfinite(self.ter) else 1
        return [0, *instance.customers[:fixed], instance.end]

    def search(
        self, root: list[int], customers: Sequence[int], run: Run, boost: Boost = lambda _: 0.0
    ) -> tuple[list[int], StopReason]:
        """The best sequence found from `root`'s first node to its last that serves `customers`."""
        order = farthest_first(self.distances, root, (j for j in customers if j not in root))
        partitioner, size = self.partitioner, len(root) + len(order)

        def node(sequence: tuple[int, ...], makespan: float) -> Node[tuple[int, ...]]:
            missing = size - len(sequence)
            return Node(makespan + boost(missing), sequence, None if missing else makespan)

        def expand(sequence: tuple[int, ...], _: float) -> Iterator[Node[tuple[int, ...]]]:
            new = order[len(sequence) - len(root)]
            makespans = evaluate_insertions(
                partitioner.data, np.array(sequence), new, partitioner.labels, partitioner.reach
            )
            run.count("nodes", len(makespans))
            for at, makespan in enumerate(makespans.tolist(), 1):
                yield node((*sequence[:at], new, *sequence[at:]), makespan)

        start = node(tuple(root), partitioner.makespan(root))
        tree = best_first(start, expand, run, ratio=self.ter, true_bounds=False)
        sequence = list(tree.best or tree.unfinished or root)
        tau = self.instance.legs
        for new in order[len(sequence) - len(root) :]:  # only if cut short before any complete plan
            detours = (
                tau[sequence[:-1], new] + tau[new, sequence[1:]] - tau[sequence[:-1], sequence[1:]]
            )
            sequence.insert(1 + int(np.argmin(detours)), new)
        return sequence, tree.stop_reason


def _branch(
    instance: Instance, run: Run, ter: float, reduction: Reduction, boost: Boost
) -> MethodResult[Plan]:
    refuse_above(MAX_CUSTOMERS, instance, "branch-and-bound")
    tree = _Tree(instance, run, ter, reduction)
    sequence, stop_reason = tree.search(tree.root(), instance.customers, run, boost)
    result = MethodResult(Plan.of_steps(instance, tree.partitioner.steps(sequence)), stop_reason)
    if math.isinf(ter) and stop_reason == "completed" and not instance.rule_set.truck_revisits:
        result.bound = tree.partitioner.makespan(sequence)  # every sequence was evaluated
    return result


def bab(
    instance: Instance, run: Run, *, ter: Ratio = 1.05, reduction: Reduction = "bound"
) -> MethodResult[Plan]:
    """Branch-and-bound over sequences, up to the tree exploration ratio `ter`."""
    return _branch(instance, run, ter, reduction, lambda _: 0.0)


def bab_linear(
    instance: Instance,
    run: Run,
    *,
    ter: Ratio = 1.05,
    gamma: Amount = 5.0,
    reduction: Reduction = "bound",
) -> MethodResult[Plan]:
    """BAB+L: each customer still to be placed adds `gamma` to a node's bound."""
    return _branch(instance, run, ter, reduction, lambda missing: gamma * missing)


def bab_quadratic(
    instance: Instance,
    run: Run,
    *,
    ter: Ratio = 1.05,
    gamma: Amount | None = None,
    reduction: Reduction = "bound",
) -> MethodResult[Plan]:
    """BAB+Q: k customers still to be placed add `gamma` k^2 (by default, gamma = 5 / N)."""
    weight = 5.0 / instance.end if gamma is None else gamma
    return _branch(instance, run, ter, reduction, lambda missing: weight * missing**2)


def dch(
    instance: Instance,
    run: Run,
    *,
    ter: Ratio = 1.05,
    groups: PositiveCount | None = None,
    reduction: Reduction = "bound",
) -> MethodResult[Plan]:
    """Cut an optimal truck tour into `groups` (by default N / 10) and solve each by BAB."""
    refuse_above(optimal_tours.MAX_CUSTOMERS, instance, "`dch`")
    size = instance.end
    count = min(size, groups or max(1, round(size / 10)))
    if count == 1:
        return bab(instance, run, ter=ter, reduction=reduction)
    tree, tour = (
        _Tree(instance, run, ter, reduction),
        optimal_tours.optimal_tour(instance.truck, run),
    )
    steps: list[Step] = []
    stop_reason: StopReason = "completed"
    anchors = [group * size // count for group in range(count + 1)]
    for done, (first, last) in enumerate(pairwise(anchors)):
        share = run.share(1 / (count - done))
        part, ending = tree.search([tour[first], tour[last]], tour[first + 1 : last], share)
        if ending != "completed":  # a tree that was cut short may be behind the tour's own order
            stop_reason = ending
            part = min(part, list(tour[first : last + 1]), key=tree.partitioner.makespan)
        steps += tree.partitioner.steps(part)
    return MethodResult(Plan.of_steps(instance, steps), stop_reason)
