"""A road network of straight pieces. Memory is linear in its size."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from truckdrone.models.geometry import Flags, Floats, Ints, distance

#: Shortest paths are found from so many vertices at once that they fill this many numbers.
_BATCH = 4_000_000


@dataclass(frozen=True, eq=False)
class Roads:
    """A curved road is several pieces. A place on a piece is its share of the way from end 0."""

    xy: Floats
    #: Per piece, its two vertices.
    ends: Ints
    #: Per piece, the length driven from end 0 and from end 1; infinite against a one-way street.
    lengths: Floats

    @classmethod
    def from_arcs(cls, xy: ArrayLike, arcs: Any, lengths: Any) -> Self:
        """From one-way pieces (tail, head). Of several between two vertices, the shortest stays."""
        arcs = np.asarray(arcs, np.int64).reshape(-1, 2)
        proper = arcs[:, 0] != arcs[:, 1]
        arcs, lengths = arcs[proper], np.asarray(lengths, float)[proper]
        ends, piece = np.unique(np.sort(arcs, axis=1), axis=0, return_inverse=True)
        both = np.full(ends.shape, np.inf)
        np.minimum.at(both, (piece.ravel(), (arcs[:, 0] > arcs[:, 1]).astype(int)), lengths)
        return cls(np.asarray(xy, float), ends, both)

    @cached_property
    def diameter(self) -> float:
        return float(np.hypot(*np.ptp(self.xy, axis=0)))

    @cached_property
    def graph(self) -> Any:
        piece, side = np.nonzero(np.isfinite(self.lengths))
        arcs = self.ends[piece, side].astype(np.int32), self.ends[piece, 1 - side].astype(np.int32)
        return sparse.csr_array((self.lengths[piece, side], arcs), shape=(len(self.xy),) * 2)

    @cached_property
    def tree(self) -> Any:
        """The pieces, indexed by where they lie."""
        return shapely.STRtree(shapely.linestrings(self.xy[self.ends]))

    def point(self, pieces: Any, shares: Any) -> Floats:
        start, end = self.xy[self.ends[pieces, 0]], self.xy[self.ends[pieces, 1]]
        return start + np.asarray(shares)[..., None] * (end - start)

    def foot(self, pieces: Ints, points: Floats) -> Floats:
        """The share at which each piece's line is nearest to its point; it may be beyond an end."""
        start = self.xy[self.ends[pieces, 0]]
        along = self.xy[self.ends[pieces, 1]] - start
        squared = (along**2).sum(axis=-1)
        return ((points - start) * along).sum(axis=-1) / np.where(squared > 0, squared, 1.0)

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """The piece and share of the place on a road that is nearest to each point."""
        pieces = self.tree.nearest(shapely.points(points))
        shares = np.clip(self.foot(pieces, points), 0.0, 1.0)
        # A rounded junction must not land just past it, on a one-way street.
        place, junction = self.point(pieces, shares), self.point(pieces, shares.round())
        blur = np.clip(10 * distance(points, place), 1e-9 * self.diameter, 1e-4 * self.diameter)
        at_junction = np.maximum(distance(place, junction), distance(place, points)) <= blur
        return pieces, np.where(at_junction, shares.round(), shares)

    def split(self, pieces: Ints, shares: Floats) -> tuple["Roads", Ints]:
        """The same roads with a vertex at each of these places, and those vertices."""
        inner = (shares > 0) & (shares < 1)
        # As complex numbers, the pairs sort many times faster than as rows.
        cuts, cut_of = np.unique(pieces[inner] + 1j * shares[inner], return_inverse=True)
        piece, share = cuts.real.astype(np.int64), cuts.imag
        new = len(self.xy) + np.arange(len(cuts))
        vertices = self.ends[pieces, (shares >= 1).astype(int)]
        vertices[inner] = new[cut_of]

        every = np.arange(len(self.ends))
        on = np.concatenate([every, piece, every])
        at = np.concatenate([np.zeros(len(every)), share, np.ones(len(every))])
        order = np.lexsort((at, on))
        on, at = on[order], at[order]
        vertex = np.concatenate([self.ends[:, 0], new, self.ends[:, 1]])[order]
        joined = on[1:] == on[:-1]
        ends = np.column_stack([vertex[:-1], vertex[1:]])[joined]
        lengths = self.lengths[on[1:][joined]] * np.diff(at)[joined, None]
        return Roads(np.vstack([self.xy, self.point(piece, share)]), ends, lengths), vertices

    def connected_to(self, vertex: int) -> Flags:
        """The vertices to which a truck can drive from `vertex`, and back."""
        labels = csgraph.connected_components(self.graph, connection="strong")[1]
        return np.asarray(labels == labels[vertex])

    def distances(self, vertices: ArrayLike) -> Floats:
        """The matrix of shortest drives among `vertices`."""
        distinct, place = np.unique(np.asarray(vertices), return_inverse=True)
        batches = math.ceil(len(distinct) * len(self.xy) / _BATCH)
        table = np.vstack(
            [
                csgraph.dijkstra(self.graph, indices=sources)[:, distinct]
                for sources in np.array_split(distinct, min(batches, len(distinct)))
            ]
        )
        if np.array_equal(self.lengths[:, 0], self.lengths[:, 1]):
            table = np.minimum(table, table.T)  # sums in opposite orders round differently
        return table[np.ix_(place, place)]

    def paths(self, starts: ArrayLike, ends: ArrayLike) -> list[list[int]]:
        """The vertices of a shortest drive from each start to its end, which must exist."""
        pairs = np.column_stack([starts, ends]).astype(np.int64)
        apart, found = distance(*self.xy[pairs.T]), list[list[int]]([] for _ in pairs)
        batch = int(np.clip(_BATCH // len(self.xy), 1, 32))
        for detour in (1.6, 6.0, math.inf):  # most drives are short, so the search is kept near
            waiting = [k for k in np.argsort(apart).tolist() if not found[k]]
            for own in (waiting[first : first + batch] for first in range(0, len(waiting), batch)):
                limit = detour * (apart[own[-1]] + 1e-3 * self.diameter)
                trees = csgraph.dijkstra(
                    self.graph, indices=pairs[own, 0], return_predecessors=True, limit=limit
                )[1]
                for k, came_from in zip(own, trees, strict=True):
                    path = [int(pairs[k, 1])]
                    while came_from[path[-1]] >= 0:
                        path.append(int(came_from[path[-1]]))
                    found[k] = path[::-1] if path[-1] == pairs[k, 0] else []
        return found
