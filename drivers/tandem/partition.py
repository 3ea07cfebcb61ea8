"""Evaluate a sequence of nodes by exact partition, and turn it into a plan."""

import math
from collections.abc import Sequence

import numpy as np

from truckdrone.drivers.core.jit import kernel
from truckdrone.drivers.tandem.kernel_data import Tandem, hop
from truckdrone.drivers.tandem.partition_kernel import (
    Labels,
    Reach,
    launching_label,
    new_labels,
    partition,
)
from truckdrone.models.fstsp import Step
from truckdrone.models.geometry import Ints


@kernel
def with_final_waits(data: Tandem, nodes: Ints, labels: Labels, reach: Reach) -> tuple[float, int]:
    """The least time, and how many of the last customers are then flown from the ending depot."""
    last, end = len(nodes) - 1, nodes[-1]
    best, best_count = partition(data, nodes, 0, last, labels, reach), 0
    shortened, waited = nodes.copy(), 0.0
    for count in range(1, min(last, reach.loops + 1) if data.waits else 0):
        customer = nodes[last - count]
        flying = hop(data, end, customer) + data.drone_service[customer] + hop(data, customer, end)
        waited += data.launch[end] + flying + data.recovery
        if data.overlaps and count > 1:
            waited -= min(flying, data.launch[end])
        if flying > data.max_flight or waited >= best:
            break
        shortened[last - count] = end
        partition(data, shortened, 0, last - count, labels, reach)
        total = waited + labels.time[launching_label(data, labels, last - count)]
        if total < best:
            best, best_count = total, count
    return best, best_count


class Partitioner:
    """Exact partition of sequences, which run from a start node to an end node."""

    def __init__(self, data: Tandem, span: int | None = None, loops: int | None = None) -> None:
        self.data, self.labels = data, new_labels(len(data.launch))
        self.reach = Reach(span or len(data.launch), loops or len(data.launch), math.inf)

    def makespan(self, sequence: Sequence[int] | Ints) -> float:
        return with_final_waits(self.data, np.array(sequence), self.labels, self.reach)[0]

    def steps(self, sequence: Sequence[int] | Ints) -> list[Step]:
        labels, nodes = self.labels, [int(node) for node in sequence]
        _, count = with_final_waits(self.data, np.array(nodes), labels, self.reach)
        end, at = nodes[-1], len(nodes) - 1 - count
        steps = [Step([end, end], customer) for customer in reversed(nodes[at:-1])]
        nodes[at] = end
        partition(self.data, np.array(nodes), 0, at, labels, self.reach)
        label = launching_label(self.data, labels, at) if count else at
        while at:
            loops, k, label = (
                int(labels.loops[label]),
                int(labels.flown[label]),
                labels.previous[label],
            )
            i = int(label % len(labels.driven))
            path = [nodes[i], *(nodes[p] for p in range(i + loops + 1, at + 1) if p != k)]
            steps.append(Step(path, nodes[k] if k else None))
            steps += [Step([nodes[i]] * 2, nodes[p]) for p in range(i + loops, i, -1)]
            at = i
        return steps[::-1]
