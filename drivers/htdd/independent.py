"""Stages 6 and 7, Section IV-C1: the independent drones' routes, and balancing them."""

import math
from collections.abc import Iterable

import numpy as np

from truckdrone.drivers.htdd.chains import Change, LocalSearch, Mode, Modes, Vehicle
from truckdrone.solvers_config.deadline import Deadline


def loops(mode: Mode, home: int, customers: Iterable[int], most: float) -> list[list[int]]:
    """Algorithm 4: up to `most` closed loops, each grown by nearest insertion until it is full."""
    waiting = [j for j in customers if mode.time([home, j, home]) < math.inf]
    found: list[list[int]] = []
    while waiting and len(found) < most:
        loop, gaps = [home, home], np.array([mode.times[home][j] for j in waiting])
        while (
            waiting and mode.time(longer := mode.inserted(loop, waiting[gaps.argmin()])) < math.inf
        ):
            loop, added = longer, waiting.pop(at := int(gaps.argmin()))
            gaps = np.minimum(np.delete(gaps, at), [mode.times[added][j] for j in waiting])
        found.append(loop)
    return found


def balance(modes: Modes, trucks: list[Vehicle], drones: list[Vehicle], deadline: Deadline) -> None:
    """While a drone is the last to finish, a truck with room takes the customer who adds least."""
    search = LocalSearch(modes, trucks + drones)
    driven = [operation[0] for truck in trucks for operation in truck]
    while (last := int(np.argmax(search.totals))) >= len(trucks) and not deadline.passed:
        changes: list[Change] = [
            {loop: [i for i in loop.nodes if i != j], chain: modes.truck.inserted(chain.nodes, j)}
            for (loop,) in drones[last - len(trucks)]
            for j in loop.nodes[1:-1]
            for chain in driven
        ]
        better = [change for change in changes if search.value_after(change) < search.value]
        if not better:
            return
        search.make(min(better, key=lambda change: search.value_after(change)[1]))
