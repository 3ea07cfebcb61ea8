"""Follow a plan's `path`, the carrier's polyline, from one launch or landing to the next."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from truckdrone.models.geometry import Point
from truckdrone.models.instance import Instance


class OffCourse(Exception):
    """The rest of the path does not pass a point."""


def path_faults(
    instance: Instance, path: Sequence[Point], blur: float, ends: Sequence[Point] | None = None
) -> list[str]:
    """Does the path lead from the depot to the destination, or else between `ends`?"""
    if len(path) < 2 or not np.isfinite(path).all():
        return ["the path needs two or more points, all finite"]
    assert instance.xy is not None
    wanted = instance.xy[[0, instance.end]] if ends is None else ends
    found = instance.sites.to_plane([path[0], path[-1]])
    names = zip(("start", "end"), (instance.ids[0], instance.end_id), strict=True)
    return [
        f"the path must {verb} at {site!r}"
        for (verb, site), one, other in zip(names, wanted, found, strict=True)
        if math.dist(one, other) > blur
    ]


class Course:
    """A point is reached when the path first comes within `fine` of it, or else within `coarse`."""

    def __init__(self, path: Sequence[Point], fine: float, coarse: float) -> None:
        self.path, self._blurs = path, (fine, coarse)
        self._next, self._here = 1, path[0]

    def up_to(self, point: Point) -> list[tuple[int, Point]]:
        """The moves that lead to `point`, each as its segment's number and where it ends."""
        for blur in self._blurs:
            here, moves = self._here, list[tuple[int, Point]]()
            for at in range(self._next, len(self.path)):
                if _gap(point, here, self.path[at]) <= blur:
                    self._here, self._next = point, at
                    return [*moves, (at - 1, point)]
                here = self.path[at]
                moves.append((at - 1, here))
        raise OffCourse

    def rest(self) -> Iterator[tuple[int, Point]]:
        return ((at - 1, self.path[at]) for at in range(self._next, len(self.path)))


def _gap(point: Point, start: Point, end: Point) -> float:
    """The distance from a point to a segment."""
    along, offset = complex(*end) - complex(*start), complex(*point) - complex(*start)
    share = min(1.0, max(0.0, (offset / along).real)) if along else 0.0
    return abs(offset - share * along)
