"""The plans that no other known plan dominates. Both values are to be small."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Values = tuple[float, float]
#: Two plans whose values differ by this share are the same but for rounding.
ROUNDING = 1e-11


@dataclass
class Entry:
    values: Values
    plan: Any
    proven: bool = False


class Archive:
    def __init__(self) -> None:
        #: The first values rise, and so the second ones fall.
        self.entries: list[Entry] = []
        self._firsts: list[float] = []

    def best_up_to(self, first: float) -> Entry | None:
        """Of those whose first value is no larger."""
        at = bisect_right(self._firsts, first + ROUNDING * abs(first))
        return self.entries[at - 1] if at else None

    def covering(self, values: Values) -> Entry | None:
        """One that is at least as good in both values."""
        best = self.best_up_to(values[0])
        return best if best and best.values[1] <= values[1] + ROUNDING * abs(values[1]) else None

    def add(self, entry: Entry) -> Entry:
        """Returns the entry, or the one that makes it needless."""
        if known := self.covering(entry.values):
            return known
        first, second = (value - ROUNDING * abs(value) for value in entry.values)
        kept = [own for own in self.entries if own.values[0] < first or own.values[1] < second]
        self.entries = sorted([*kept, entry], key=lambda own: own.values)
        self._firsts = [own.values[0] for own in self.entries]
        return entry

    def best(self, count: int) -> list[Entry]:
        """The two extremes, and between them those that make the hypervolume largest."""
        if len(self.entries) <= count:
            return [*self.entries]
        x, y = np.array([own.values for own in self.entries]).T
        # By dynamic programming: `gain[i, j]` is the area that j adds if it follows i.
        gain = np.where(x[:, None] < x, (y[:, None] - y) * (x[-1] - x), -np.inf)
        area, before = np.where(x == x[0], 0.0, -np.inf), []
        for _ in range(count - 1):
            totals = area[:, None] + gain
            area = totals.max(axis=0)
            before.append(totals.argmax(axis=0))
        chosen = [len(x) - 1]
        for choices in reversed(before):
            chosen.append(int(choices[chosen[-1]]))
        return [self.entries[at] for at in reversed(chosen)]


def spans_of(values: Sequence[Values]) -> Values:
    """The range of each value; or where that is 0, its size."""
    first, second = (max(own) - min(own) or abs(own[0]) or 1.0 for own in zip(*values, strict=True))
    return first, second


def hypervolume_of(values: Sequence[Values], reference: Values) -> float:
    """The area that the values dominate, up to the reference point."""
    area, (right, top) = 0.0, reference
    for first, second in sorted(values):
        if first < right and second < top:
            area, top = area + (right - first) * (top - second), second
    return area
