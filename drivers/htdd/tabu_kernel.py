"""Tabu search for the CVRP, on one sequence in which the depot 0 separates the routes."""

import math
from typing import Any, NamedTuple

import numpy as np

from truckdrone.drivers.core.jit import kernel, random_below
from truckdrone.models.geometry import Floats, Ints

INSERT, EXCHANGE, CROSS, REVERSE = range(4)


class Tabu(NamedTuple):
    legs: Floats
    weight: Floats
    capacity: float
    neighbours: Ints
    sequence: Ints
    best: Ints
    #: The best sequence's length, and the present price of a unit of overload.
    figures: Floats
    #: Per customer, the iteration from which it may move again.
    frozen_until: Ints
    random: Any


@kernel
def _apply(s: Ints, kind: int, p: int, q: int) -> None:
    """INSERT p after q; EXCHANGE them; CROSS the routes' ends after them; REVERSE p + 1 to q."""
    old, low, high = s.copy(), min(p, q), max(p, q)
    for at in range(low, high + 1):
        if kind == INSERT and p < q:
            s[at] = old[p] if at == q else old[at + 1]
        elif kind == INSERT and at > q:
            s[at] = old[p] if at == q + 1 else old[at - 1]
        elif kind == REVERSE and at > low:
            s[at] = old[low + 1 + high - at]
    if kind == EXCHANGE:
        s[p], s[q] = old[q], old[p]
    if kind == CROSS:
        low_end, high_end, at = low + 1, high + 1, low + 1
        while old[low_end]:
            low_end += 1
        while old[high_end]:
            high_end += 1
        for first, beyond in (high + 1, high_end), (low_end, high + 1), (low + 1, low_end):
            for source in range(first, beyond):
                s[at], at = old[source], at + 1


@kernel
def search(tabu: Tabu, first: int, last: int) -> None:
    """Run the iterations from `first` to `last` - 1."""
    legs, weight, s, size = tabu.legs, tabu.weight, tabu.sequence, len(tabu.sequence)
    position, route = np.zeros(len(weight), np.int64), np.zeros(size, np.int64)
    loaded, loads, turned = np.zeros(size), np.zeros(size), np.zeros(size)

    def over(load: float) -> float:
        return max(0.0, load - tabu.capacity)

    for iteration in range(first, last):
        length, overload, empty = 0.0, 0.0, -1
        for p in range(1, size):
            position[s[p]], route[p] = p, route[p - 1] + (s[p] == 0)
            loaded[p] = loaded[p - 1] + weight[s[p]] if s[p] else 0.0
            length += legs[s[p - 1], s[p]]
            turned[p] = turned[p - 1] + legs[s[p], s[p - 1]] - legs[s[p - 1], s[p]]
            if s[p] == 0:
                loads[route[p - 1]], overload = loaded[p - 1], overload + over(loaded[p - 1])
                empty = p - 1 if s[p - 1] == 0 else empty
        if overload == 0 and length < tabu.figures[0]:
            tabu.figures[0] = length
            for p in range(size):
                tabu.best[p] = s[p]
        tabu.figures[1] = min(max(tabu.figures[1] * (1.05 if overload else 0.95), 1e-30), 1e30)

        least, move = math.inf, (-1, 0, 0)
        for i in range(1, len(weight)):
            p = position[i]
            a, b, own = s[p - 1], s[p + 1], loads[route[p]]
            for option in range(5 * tabu.neighbours.shape[1] + (empty >= 0)):
                to_empty = option == 5 * tabu.neighbours.shape[1]
                j = 0 if to_empty else tabu.neighbours[i, option // 5]
                q, kind = empty if to_empty else position[j], max(option % 5 - 1, 0)
                q -= option % 5 == 1 or kind == CROSS
                same, other, low, high = route[p] == route[q], loads[route[q]], min(p, q), max(p, q)
                if (
                    (j == 0 and not to_empty)
                    or same != (kind == REVERSE)
                    or (same and high < low + 2)
                ):
                    continue
                if kind == INSERT:
                    change = legs[s[q], i] + legs[i, s[q + 1]] - legs[s[q], s[q + 1]]
                    change, moved = change + legs[a, b] - legs[a, i] - legs[i, b], weight[i]
                elif kind == EXCHANGE:
                    change = legs[a, j] + legs[j, b] + legs[s[q - 1], i] + legs[i, s[q + 1]]
                    change -= legs[a, i] + legs[i, b] + legs[s[q - 1], j] + legs[j, s[q + 1]]
                    moved = weight[i] - weight[j]
                elif kind == CROSS:
                    change = legs[i, j] + legs[s[q], b] - legs[i, b] - legs[s[q], j]
                    moved = own - loaded[p] - other + loaded[q]
                else:
                    change = legs[s[low], s[high]] + legs[s[low + 1], s[high + 1]]
                    change -= legs[s[low], s[low + 1]] + legs[s[high], s[high + 1]]
                    change, moved = change + turned[high] - turned[low + 1], 0.0
                excess = over(own - moved) + over(other + moved) - over(own) - over(other)
                record = overload + excess <= 0 and length + change < tabu.figures[0] * (1 - 1e-9)
                free = max(tabu.frozen_until[i], tabu.frozen_until[j]) <= iteration
                idle = kind == CROSS and a * b == 0 and s[q] == 0 and change == 0
                if (free or record) and not idle and change + tabu.figures[1] * excess < least:
                    least, move = change + tabu.figures[1] * excess, (kind, p, q)
        if move[0] >= 0:
            tenure = iteration + 2 + random_below(tabu.random, min(len(weight) // 3, 25) + 1)
            for p in move[1], move[2], move[1] + 1, move[2] + 1:
                tabu.frozen_until[s[p]] = tenure if s[p] else 0
            _apply(s, *move)
