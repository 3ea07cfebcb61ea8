"""Best-first branch-and-bound over visit sequences, shared by the problems of Poikonen (2018)."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from truckdrone.drivers.core.run import Run, StopReason
from truckdrone.models.geometry import Floats
from truckdrone.solvers_config.deadline import OutOfTime

#: Some 300 bytes each.
MAX_OPEN_NODES = 2_500_000
Item = TypeVar("Item")
State = TypeVar("State")


class Node(NamedTuple, Generic[State]):
    """`bound` holds for all plans below `state`; `value` is set if it is a complete plan itself."""

    bound: float
    state: State
    value: float | None = None


@dataclass
class TreeResult(Generic[State]):
    #: The best complete plan's value and state.
    value: float = math.inf
    best: State | None = None
    #: No plan is better, provided that the nodes' bounds are true.
    bound: float = math.inf
    stop_reason: StopReason = "completed"
    #: If the search was cut short, the most promising state left.
    unfinished: State | None = None


def best_first(
    root: Node[State],
    expand: Callable[[State, float], Iterable[Node[State]]],
    run: Run,
    *,
    ratio: float = 1.0,
    incumbent: Node[State] | None = None,
    true_bounds: bool = True,
) -> TreeResult[State]:
    """Expand the node of least bound until that reaches `ratio` times the best plan's value.

    `expand(state, cutoff)` gives the children; it may raise OutOfTime. To evaluate children only
    when their turn comes, give them cheap bounds and expand each into its one evaluated self.
    """
    result, arrivals = TreeResult[State](), itertools.count(0, -1)  # the newest of equals is first
    heap: list[tuple[float, int, State]] = []
    cutoff = math.inf
    reported = 0.0

    def admit(node: Node[State]) -> None:
        nonlocal cutoff
        if node.value is not None and node.value < result.value:
            result.value, result.best = node.value, node.state
            cutoff = math.inf if math.isinf(ratio) else result.value - (1 - ratio) * abs(node.value)
        if node.value is None and node.bound < cutoff:
            heapq.heappush(heap, (node.bound, next(arrivals), node.state))
        else:
            result.bound = min(result.bound, node.bound)

    admit(root)
    if incumbent is not None:
        admit(incumbent._replace(bound=math.inf))
    expanded = 0
    while heap and heap[0][0] < cutoff:
        if run.deadline.passed or len(heap) > MAX_OPEN_NODES:
            result.stop_reason = run.deadline.reason if run.deadline.passed else "memory_limit"
            break
        entry = heapq.heappop(heap)
        try:
            for child in expand(entry[2], cutoff):
                admit(child)
        except OutOfTime:
            heapq.heappush(heap, entry)
            result.stop_reason = run.deadline.reason
            break
        expanded += 1
        if run.deadline.elapsed > reported + 0.1:
            reported = run.deadline.elapsed
            run.report(
                result.value, min(entry[0], result.bound) if true_bounds else -math.inf, expanded
            )
    if heap:
        result.bound = min(result.bound, heap[0][0])
        result.unfinished = heap[0][2]
    result.bound = min(result.bound, result.value)
    return result


def insertions(sequence: tuple[Item, ...], item: Item) -> list[tuple[Item, ...]]:
    """`sequence` with `item` at each place, from before the first to after the last."""
    return [(*sequence[:at], item, *sequence[at:]) for at in range(len(sequence) + 1)]


def farthest_first(distances: Floats, placed: Sequence[int], waiting: Iterable[int]) -> list[int]:
    """`waiting` in the order of branching: next is the one farthest from all placed so far."""
    left, order = np.array(list(waiting), dtype=np.int64), []
    nearest = distances[list(placed)][:, left].min(axis=0)
    for _ in range(len(left)):
        farthest = int(np.argmax(nearest))
        order.append(int(left[farthest]))
        nearest = np.minimum(nearest, distances[order[-1], left])
        nearest[farthest] = -np.inf
    return order
