"""What the cone program is told about a stop: its piece of road, and the drives to and from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from truckdrone.models.gapdp.stops import Stops
from truckdrone.models.geometry import Floats, Ints

Row = tuple[float, float, float]


class Drive(NamedTuple):
    """A drive between two stops, in rows (constant, per share of the one, per share of the other).

    Its length is the larger of the rows in `lengths`. One-way streets need `needs` to be 0 or more.
    """

    lengths: tuple[Row, Row]
    needs: tuple[Row, Row]


@dataclass
class RoadStop:
    """A customer, served from somewhere on a piece. As an index, it stands for its node."""

    node: int
    piece: int
    start: Floats
    end: Floats
    before: Drive
    after: Drive

    def __index__(self) -> int:
        return self.node

    def length_term(self, drive: str, function: int, term: int) -> float:
        return (self.before if drive == "before" else self.after).lengths[function][term]

    def one_way_term(self, drive: str, function: int, term: int) -> float:
        return (self.before if drive == "before" else self.after).needs[function][term]


def _per_share(length: float) -> tuple[float, float]:
    """A length per share, and 1 if that way is closed."""
    return (length, 0.0) if math.isfinite(length) else (0.0, 1.0)


def _drive(stops: Stops, one: int | None, other: int | None, path: list[int]) -> Drive:
    """None is the depot."""
    base, roads = stops.base, stops.roads
    junctions = [vertex for vertex in path if vertex < len(base.xy)]
    shared = one is not None and other is not None and stops.piece[one] == stops.piece[other]
    if shared and set(junctions) <= {path[0], path[-1]}:
        (up, no_up), (down, no_down) = map(_per_share, base.lengths[stops.piece[one]])
        return Drive(((0, -up, up), (0, down, -down)), ((0, no_up, -no_up), (0, -no_down, no_down)))

    middle = path[path.index(junctions[0]) : path.index(junctions[-1]) + 1]
    length = [
        float(roads.graph[middle[:-1], middle[1:]].sum()) if len(middle) > 1 else 0.0,
        0.0,
        0.0,
    ]
    needs = [[0.0] * 3, [0.0] * 3]
    for column, stop, junction in (1, one, middle[0]), (2, other, middle[-1]):
        if stop is not None:
            side = int(base.ends[stops.piece[stop], 1] == junction)
            rate, closed = _per_share(base.lengths[stops.piece[stop], side ^ (column == 1)])
            # The stretch between stop and junction is `share`, or 1 - `share`.
            length[0], length[column] = length[0] + rate * side, rate * (1 - 2 * side)
            needs[column - 1][0], needs[column - 1][column] = (
                -closed * side,
                closed * (2 * side - 1),
            )
    a, b, c = length
    first, second = ((x, y, z) for x, y, z in needs)
    return Drive(((a, b, c), (a, b, c)), (first, second))


def road_stops_along(stops: Stops, chosen: Sequence[int] | Ints) -> list[RoadStop]:
    vertices = [stops.depot, *stops.vertex[list(chosen)], stops.depot]
    paths, ends = stops.roads.paths(vertices[:-1], vertices[1:]), pairwise([None, *chosen, None])
    drives = [_drive(stops, *pair, path) for pair, path in zip(ends, paths, strict=True)]
    return [
        RoadStop(int(stops.customer[s]), int(stops.piece[s]), start, end, *drives[k : k + 2])
        for k, s in enumerate(chosen)
        for start, end in [stops.base.xy[stops.base.ends[stops.piece[s]]]]
    ]
