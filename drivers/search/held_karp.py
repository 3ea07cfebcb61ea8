"""Held and Karp's dynamic program for a path through one state of each group."""

import math

import numpy as np

from truckdrone.drivers.core.jit import vectorised_kernel
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.solvers_config.deadline import Deadline, OutOfTime

MAX_GROUPS = 20
#: Sets of groups times states, at 8 bytes each.
MAX_LABELS = 100_000_000


@vectorised_kernel
def _extend(cost: Floats, bits: Ints, hopeless: Floats, best: Floats, low: int, high: int) -> None:
    onward = np.empty(len(bits))
    for done in range(low, high):
        onward[:] = 1e300
        for a in range(len(bits)):
            label, row = best[done, a], cost[a]
            for b in range(len(bits) if label < hopeless[a] else 0):
                onward[b] = min(onward[b], label + row[b])
        for b in range(len(bits)):
            if not done & bits[b]:
                best[done | bits[b], b] = onward[b]


class Paths:
    """`ends[s]`: the least cost of a path through all groups that ends in the state s."""

    def __init__(
        self,
        first: Floats,
        cost: Floats,
        groups: Ints,
        deadline: Deadline,
        hopeless: Floats | None = None,
    ) -> None:
        """Groups count from 0. No path that matters costs `hopeless[s]` or more at s."""
        self.cost, self.bits, sets = np.ascontiguousarray(cost), 1 << groups, 2 << int(groups.max())
        require_room(int(groups.max()) + 1, len(groups))
        self.best = np.full((sets, len(groups)), 1e300)
        self.best[self.bits, np.arange(len(groups))] = first
        hopeless = np.minimum(
            np.full(len(groups), 1e299), math.inf if hopeless is None else hopeless
        )
        stride = 1 + 200_000_000 // cost.size
        for low in range(1, sets, stride):
            if deadline.passed:
                raise OutOfTime
            _extend(self.cost, self.bits, hopeless, self.best, low, min(low + stride, sets))
        self.ends = self.best[-1]

    def states_to(self, state: int) -> list[int]:
        states, done = [state], (len(self.best) - 1) ^ self.bits[state]
        while done:
            states.append(int(np.argmin(self.best[done] + self.cost[:, states[-1]])))
            done ^= self.bits[states[-1]]
        return states[::-1]


def require_room(groups: int, states: int) -> None:
    if groups > MAX_GROUPS or max(2**groups, 4 * states) * states > MAX_LABELS:
        raise InputError(
            f"{groups} customers or areas with {states:,} possible stops are more than the dynamic "
            f"program takes ({MAX_LABELS:,} labels); use the method `auto`"
        )


def quickest_path(times: Floats) -> list[int]:
    """The quickest order from the first node through all others to the last."""
    between = np.arange(1, len(times) - 1)
    if len(between) <= 1:
        return list(range(len(times)))
    paths = Paths(times[0, between], times[np.ix_(between, between)], between - 1, Deadline())
    last = int(np.argmin(paths.ends + times[between, -1]))
    return [0, *between[paths.states_to(last)].tolist(), len(times) - 1]
