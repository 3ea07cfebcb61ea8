"""Relaxed routes: reading them from labels, and growing the neighbourhoods that forbid them."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from truckdrone.drivers.tandem.relaxation.labelling import Pass
from truckdrone.drivers.tandem.relaxation.labels import Labels
from truckdrone.drivers.tandem.relaxation.network import Moves
from truckdrone.models.fstsp import Step
from truckdrone.models.geometry import Flags, Ints

#: Two routes whose costs agree to so many decimals are taken for one.
_DECIMALS = 9


class Route:
    """Operations from depot to depot, which may visit some customers twice and miss others."""

    def __init__(self, steps: list[Step], duration: float) -> None:
        self.steps, self.duration = steps, duration

    @cached_property
    def stops(self) -> list[int]:
        return [0, *(j for path, _ in self.steps for i, j in pairwise(path) if i != j)]

    @cached_property
    def visits(self) -> Ints:
        """By node, how often it is served."""
        flown = [customer for _, customer in self.steps if customer is not None]
        return np.bincount([*self.stops, *flown])

    @cached_property
    def cycles(self) -> list[tuple[int, list[int]]]:
        """Each customer who is visited again, with the stops that would have to remember it."""
        found, remembered_from, at = [], dict[int, int](), 0

        def visit(customer: int, until: int, since: int) -> None:
            if customer in remembered_from:
                found.append((customer, self.stops[remembered_from[customer] : until]))
            remembered_from[customer] = since

        for path, flown in self.steps:
            launch = at
            for i, j in pairwise(path):
                if i != j:
                    at += 1
                    visit(j, at, at + 1)
            if flown is not None:
                visit(flown, launch + 1, at)
        return found

    @cached_property
    def _moves(self) -> list[tuple[Ints, ...]]:
        """For each field of `Moves`, the indices of the flags that this route needs."""
        rides, drives, landings, launches = needed = [
            list[tuple[int, int, int]]() for _ in range(4)
        ]
        step = 0
        for path, flown in self.steps:
            if flown is not None:
                launches.append((step, path[0], flown))
                step += 1
            for i, j in (arc for arc in pairwise(path) if arc[0] != arc[1]):
                step += 1
                (rides if flown is None else drives).append((step, j, i))
            if flown is not None:
                landings.append((step, path[-1], flown))
        return [tuple(np.array(own, np.int64).reshape(-1, 3).T) for own in needed]

    def is_allowed(self, neighbourhoods: Flags, moves: Moves) -> bool:
        if any(neighbourhoods[stops, customer].all() for customer, stops in self.cycles):
            return False
        return all(flags[own].all() for flags, own in zip(moves, self._moves, strict=True))


def _steps_back(labels: Labels, at: int) -> Iterator[Step]:
    """The operations from a meeting back to the start of its pass, each path backwards too."""
    while at:
        *_, at, node, flown = labels.meetings[at].item()
        path = [node]
        while at < 0:
            *_, at, node, _ = labels.flights[~at].item()
            path.append(node)
        yield Step([*path, int(labels.meetings[at]["node"])], flown or None)


def best_routes(own: Pass, other: Pass, count: int) -> list[Route]:
    """The cheapest routes through the meetings of a pass that `other` has bounded, best first."""
    labels = own.labels
    totals = labels.meetings["total"][: labels.first_meeting[-1]]
    # A route shows at each of its meetings. The last of them is the most constrained by `own`.
    _, backwards = np.unique(totals[:0:-1].round(_DECIMALS), return_index=True)
    routes = []
    for at in (len(totals) - 1 - backwards[:count]).tolist():
        halves = [(labels, at), (other.labels, int(labels.meetings[at]["partner"]))]
        head, tail = (
            list(_steps_back(*half)) for half in halves[:: 1 if own.times.forward else -1]
        )
        route = Route([Step(path[::-1], flown) for path, flown in head[::-1]] + tail, 0.0)
        route.duration = float(totals[at] + route.visits @ own.prizes)
        routes.append(route)
    return routes


def forbid_cycles(
    neighbourhoods: Flags, routes: Iterable[Route], most: int, largest: float = math.inf
) -> None:
    """Add about `most` entries, short cycles first, to neighbourhoods below the size `largest`."""
    added = 0
    for route in routes:
        for customer, stops in sorted(route.cycles, key=lambda cycle: len(cycle[1])):
            lacking = [stop for stop in stops if not neighbourhoods[stop, customer]]
            if added < most and (neighbourhoods[lacking].sum(axis=1) < largest).all():
                neighbourhoods[lacking, customer] = True
                added += len(lacking)
