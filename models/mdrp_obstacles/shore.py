"""The edge between land and the water that the ship can get to."""

import math
from typing import Any

import numpy as np
import shapely

from truckdrone.models.geometry import Flags, Floats
from truckdrone.models.mdrp_obstacles.visit import Region

#: The walls of a region.
WALLS = 4


class Shore:
    """The ship may touch land. `sea` is None if the first of `sites` lies on it."""

    def __init__(self, land: Any, sites: Floats) -> None:
        outline = np.vstack([sites, shapely.get_coordinates(land)])
        self.size = float(np.hypot(*np.ptp(outline, axis=0)))
        #: Lengths below this are rounding.
        self.blur = 1e-9 * self.size + 64 * math.ulp(np.abs(outline).max() or 1.0)
        # Growing first closes the seams between obstacles that touch.
        grown = land.buffer(self.blur, join_style="mitre")
        self.solid = grown.buffer(-2 * self.blur, join_style="mitre")
        margin = self.size + 16 * self.blur
        frame = shapely.box(*outline.min(axis=0) - margin, *outline.max(axis=0) + margin)
        waters = shapely.get_parts(frame - grown.buffer(-1.5 * self.blur, join_style="mitre"))
        self.sea = next(iter(waters[shapely.intersects_xy(waters, *sites[0])]), None)
        shapely.prepare([self.solid, self.sea])

        # Land lies to the left of each edge.
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(land)))
        loops = [
            shapely.get_coordinates(shapely.remove_repeated_points(ring))[:-1] for ring in rings
        ]
        self.starts = np.vstack([np.empty((0, 2)), *loops])
        self.ends = np.vstack([np.empty((0, 2)), *(np.roll(loop, -1, axis=0) for loop in loops)])
        self.before = np.vstack([np.empty((0, 2)), *(np.roll(loop, 1, axis=0) for loop in loops)])

    def clear(self, starts: Floats, ends: Floats) -> Flags:
        """May the ship sail straight from each start to its end?"""
        if self.solid.is_empty or not len(starts):
            return np.ones(len(starts), bool)
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.asarray(~shapely.intersects(self.solid, lines))

    def at_sea(self, points: Floats) -> Flags:
        return np.asarray(shapely.intersects_xy(self.sea, *points.T))

    def afloat(self, points: Floats) -> Floats:
        """Each point, or else the nearest to it that the ship can get to."""
        moved, dry = np.array(points), ~self.at_sea(points)
        if dry.any():
            lines = shapely.shortest_line(self.sea, shapely.points(moved[dry]))
            moved[dry] = shapely.get_coordinates(lines)[::2]
        return moved

    def regions(self, points: Floats, walls: int = WALLS) -> list[Region]:
        """Around each point, a convex region that no edge enters; in water, if the point is.

        The nearest edge gives the first wall, the nearest that is not behind it the second, and so
        on. The disc keeps off all that are left.
        """
        batches = max(1, len(points) * len(self.starts) // 500_000)
        return [b for part in np.array_split(points, batches) for b in self._regions(part, walls)]

    def _regions(self, points: Floats, count: int) -> list[Region]:
        walls = np.tile([0.0, 0.0, -self.size], (len(points), count, 1))
        far, rows = 2 * self.size, np.arange(len(points))
        if not len(self.starts):
            return [Region(p, far, own, far) for p, own in zip(points, walls, strict=True)]
        here = (points @ [1, 1j])[:, None]
        starts, ends = self.starts @ [1, 1j] - here, self.ends @ [1, 1j] - here
        along = (self.ends - self.starts) @ [1, 1j]
        nearest = starts + np.clip((-starts / along).real, 0, 1) * along
        gaps = np.minimum(np.abs(nearest), far)
        clearance = gaps.min(axis=1)
        for wall in range(count):
            edge = gaps.argmin(axis=1)
            foot, gap = nearest[rows, edge], gaps[rows, edge]
            normal = np.where(gap > 1000 * self.blur, -foot, -1j * along[edge])
            normal /= np.abs(normal)
            offset = (foot / normal).real
            behind = offset[:, None] + 2 * self.blur
            gaps[
                np.maximum((starts / normal[:, None]).real, (ends / normal[:, None]).real) <= behind
            ] = far
            gaps[rows, edge] = far
            offset += (here[:, 0] / normal).real
            walls[gap < far, wall] = np.column_stack([normal.real, normal.imag, offset])[gap < far]
        return list(map(Region, points, gaps.min(axis=1), walls, clearance))
