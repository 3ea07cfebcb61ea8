"""Wet route distances, by the visibility graph: Poikonen (2018), Sections 5.4 and 5.5.

A shortest way turns only at corners that jut into the water, and only grazes them. So other
corners and other lines of sight are left out of the graph.
"""

import math

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Flags, Floats, distance
from truckdrone.models.mdrp_obstacles.shore import Shore
from truckdrone.models.mdrp_obstacles.visit import Leg

#: The distances between corners are held as a full matrix.
MAX_CORNERS = 5000
#: Work is done for so many points at a time, so that it can be interrupted.
_BATCH = 32


class Waters:
    def __init__(self, shore: Shore) -> None:
        self.shore = shore
        sides = np.array([shore.before - shore.starts, shore.ends - shore.starts]) @ [1, 1j]
        sides /= np.abs(sides)
        juts = (sides[0] / sides[1]).imag > 1e-12
        juts &= shapely.dwithin(shore.sea, shapely.points(shore.starts), shore.blur)
        self.corners, self._sides = shore.starts[juts], sides[:, juts]
        count = len(self.corners)
        if count > MAX_CORNERS:
            raise InputError(
                f"the obstacles have {count:,} outward corners, and up to {MAX_CORNERS:,} are "
                "taken; simplify the polygons, or cut them to the area"
            )
        grazes = np.zeros((count, count), bool)
        for first in range(0, count, _BATCH):
            grazes[first : first + _BATCH] = self._grazes(self.corners[first : first + _BATCH])
        pairs = np.argwhere(np.triu(grazes & grazes.T, 1))
        pairs = pairs[self._clear(self.corners[pairs[:, 0]], self.corners[pairs[:, 1]])]
        lengths = distance(self.corners[pairs[:, 0]], self.corners[pairs[:, 1]])
        arcs = tuple(np.vstack([pairs, pairs[:, ::-1]]).astype(np.int32).T)
        graph = sparse.csr_array((np.tile(lengths, 2), arcs), shape=(count, count))
        #: wrd, between the corners.
        self.between = np.empty((count, count))
        self._came_from = np.empty((count, count), np.int32)
        for first in range(0, count, _BATCH):
            rows = np.arange(first, min(first + _BATCH, count))
            self.between[rows], self._came_from[rows] = csgraph.dijkstra(
                graph, indices=rows, return_predecessors=True
            )

    def _clear(self, starts: Floats, ends: Floats) -> Flags:
        parts = (slice(first, first + 20_000) for first in range(0, len(starts) + 1, 20_000))
        return np.concatenate([self.shore.clear(starts[part], ends[part]) for part in parts])

    def _grazes(self, points: Floats) -> Flags:
        """[point, corner]: does the line between them leave the corner's edges on one side?"""
        towards = (points[:, None] - self.corners) @ [1, 1j]
        offsets, blur = (towards / self._sides[:, None]).imag, 4 * self.shore.blur
        return np.asarray(~((offsets.max(axis=0) > blur) & (offsets.min(axis=0) < -blur)))

    def _sights(self, points: Floats) -> Floats:
        """[point, corner]: the distance, if a shortest way could take that line; else infinity."""
        sights = np.full((len(points), len(self.corners)), np.inf)
        for first in range(0, len(points), 4 * _BATCH):
            rows, columns = np.nonzero(self._grazes(points[first : first + 4 * _BATCH]))
            starts, ends = points[first + rows], self.corners[columns]
            lengths = np.where(self._clear(starts, ends), distance(starts, ends), np.inf)
            sights[first + rows, columns] = lengths
        return sights

    def legs(self, starts: Floats, ends: Floats) -> list[Leg]:
        """The shortest way from each start to its end; infinitely long if there is none."""
        legs = list(map(Leg, distance(starts, ends).tolist()))
        blocked = np.flatnonzero(~self._clear(starts, ends))
        sights = zip(
            blocked, self._sights(starts[blocked]), self._sights(ends[blocked]), strict=True
        )
        for at, out, back in sights:
            firsts, lasts = np.flatnonzero(out < np.inf), np.flatnonzero(back < np.inf)
            lengths = out[firsts, None] + self.between[np.ix_(firsts, lasts)] + back[lasts]
            legs[at] = Leg(math.inf)
            if lengths.min(initial=np.inf) < np.inf:
                row, column = divmod(int(lengths.argmin()), len(lasts))
                first, turns = firsts[row], [lasts[column]]
                while turns[-1] != first:
                    turns.append(self._came_from[first, turns[-1]])
                middle = float(self.between[first, turns[0]])
                legs[at] = Leg(float(lengths.min()), list(self.corners[turns[::-1]]), middle)
        return legs

    def distances(self, points: Floats) -> Floats:
        """The matrix of wet route distances among `points`."""
        table = np.full((len(points), len(points)), np.inf)
        sights = self._sights(points)
        seen = [np.flatnonzero(row < np.inf) for row in sights]
        to_corners = np.full(sights.shape, np.inf)
        for at, own in enumerate(seen):
            to_corners[at] = (sights[at, own, None] + self.between[own]).min(axis=0, initial=np.inf)
        from_corners = to_corners.T.copy()
        for at, own in enumerate(seen):
            table[at] = (sights[at, own, None] + from_corners[own]).min(axis=0, initial=np.inf)
        rows, columns = np.triu_indices(len(points))
        straight = self._clear(points[rows], points[columns])
        rows, columns = rows[straight], columns[straight]
        table[rows, columns] = distance(points[rows], points[columns])
        return np.minimum(table, table.T)
