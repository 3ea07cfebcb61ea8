"""The truck's quickest ways between nodes, for rules that let it pass a node twice."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from truckdrone.models.routing import RoutingInstance, Step


class Shortcuts:
    """`times[i, j]`: the least time from i to j through any nodes.

    `times[i, i]` is 0 where the truck may wait, and otherwise its quickest round trip.
    """

    def __init__(self, instance: RoutingInstance) -> None:
        size = instance.end + 1
        self.times = instance.legs.copy()
        np.fill_diagonal(self.times, np.inf)
        self._next = np.tile(np.arange(size), (size, 1))
        # Only a destination is a place of its own, through which the truck can pass.
        if not (passable := instance.end_id != instance.ids[0]):
            self.times[instance.end, :] = np.inf
        for via in range(size if passable else instance.end):
            through = self.times[:, via, None] + self.times[via]
            better = through < self.times * (1 - 1e-12)
            self.times[better] = through[better]
            self._next = np.where(better, self._next[:, via, None], self._next)
        if instance.rule_set.truck_waits or (instance.closed and instance.end == 2):
            np.fill_diagonal(self.times, 0.0)
            np.fill_diagonal(self._next, np.arange(size))

    def spell_out(self, stops: Sequence[int]) -> tuple[int, ...]:
        """`stops` with the nodes passed between them."""
        path = [stops[0]]
        for at, to in pairwise(stops):
            path.append(int(self._next[at, to]))
            while path[-1] != to:
                path.append(int(self._next[path[-1], to]))
        return tuple(path)


def without_needless_flights(steps: Iterable[Step]) -> list[Step]:
    """Drop the flights to customers who are served anyway; no operation gets longer."""
    steps = list(steps)
    served = {node for step in steps for node in step.path}
    kept = []
    for path, flown in steps:
        kept.append(Step(path, None if flown in served else flown))
        if flown is not None:
            served.add(flown)
    return kept
