"""The finitely many places on the roads at which an optimal plan stops.

Along its way the truck serves each customer from the nearest point. That is a vertex, the foot of
a perpendicular, or a point where the truck turns round. It turns round at such a point, at the rim
of a sight disc, or where driving on would cost what it saves the flights made from there: where
the cosines between the road and those flights add up to drone speed / truck speed.
"""

from itertools import pairwise

import numpy as np
import shapely

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints, distance
from truckdrone.models.roads import Roads

MAX_STOPS = 5_000_000
#: Shares of a piece that are closer than this are the same.
_SAME = 1e-9


def _expand(first: Ints, beyond: Ints) -> tuple[Ints, Ints]:
    """For ranges first[r] to beyond[r] - 1: each member's r, and the members."""
    counts = np.maximum(beyond - first, 0)
    _require_room(counts.sum())
    rows = np.repeat(np.arange(len(first)), counts)
    return rows, np.arange(len(rows)) + (first - np.cumsum(counts) + counts)[rows]


def _require_room(count: int) -> None:
    if count > MAX_STOPS:
        raise InputError(
            f"the customers see over {MAX_STOPS:,} possible stops in all; set a smaller vlos"
        )


class Stops:
    """A stop is a row of these arrays, which ascend by `customer`.

    `piece` and `share` place it on `base`; `vertex` does on `roads`, which has one at every stop.
    """

    def __init__(
        self, base: Roads, doors: Ints, sight: Floats, speed_ratio: float, complete: bool
    ) -> None:
        self.base, self.depot, self.points = base, int(doors[0]), base.xy[doors]
        blur = 1e-10 * base.diameter + 16 * np.spacing(np.abs(base.xy).max())
        seen = []
        for nodes in np.array_split(np.arange(1, len(doors) - 1), 1 + len(doors) // 16):
            row, piece = base.tree.query(
                shapely.points(self.points[nodes]), "dwithin", sight[nodes] + blur
            )
            seen.append(np.stack([nodes[row], piece]))
            _require_room(sum(part.shape[1] for part in seen))
        customer, piece = np.hstack(seen)
        reachable = base.connected_to(self.depot)[base.ends[piece]].all(axis=1)
        customer, piece = customer[reachable], piece[reachable]

        # In shares of each piece: the foot, the distance from the line, and the stretch in sight.
        length = np.maximum(distance(*base.xy[base.ends[piece].T]), blur)
        foot = base.foot(piece, self.points[customer])
        off = distance(base.point(piece, foot), self.points[customer]) / length
        half = np.sqrt(np.maximum((sight[customer] / length) ** 2 - off**2, 0.0))
        marks = np.clip([0 * foot, foot - half, foot, foot + half, 0 * foot + 1], 0.0, 1.0)
        marks = np.where(np.abs(marks - marks.round()) < _SAME, marks.round(), marks)
        pairs = np.unique(np.tile(piece, 5) + 1j * marks.ravel())  # far quicker than as rows
        cuts = np.column_stack([pairs.real, pairs.imag])
        keys = 2 * cuts[:, 0] + cuts[:, 1]
        first = np.searchsorted(keys, 2 * piece + marks[1] - _SAME)
        beyond = np.searchsorted(keys, 2 * piece + marks[3] + _SAME, side="right")
        pair, cut = _expand(first, beyond)
        share = cuts[cut, 1]

        # Between two cuts, each distance only rises or only falls.
        gap_pair, gap = _expand(first, beyond - 1)
        needed = speed_ratio * base.lengths[piece].mean(axis=1) / length
        turning, turn = _turning_points(
            gap,
            cuts[gap, 1],
            cuts[gap + 1, 1],
            foot[gap_pair],
            off[gap_pair],
            needed[gap_pair],
            complete,
        )
        pair, share = np.append(pair, gap_pair[turning]), np.append(share, turn)

        door_piece, door_side = _a_piece_at(base, doors[1:-1])
        customer = np.append(np.arange(1, len(doors) - 1), customer[pair])
        piece, share = np.append(door_piece, piece[pair]), np.append(door_side, share)
        self.roads, vertex = base.split(piece, share)
        apart = distance(self.roads.xy[vertex], self.points[customer])
        visible = np.flatnonzero(apart <= sight[customer] * (1 + 1e-8) + 4 * blur)
        rank = customer[visible] * len(self.roads.xy) + vertex[visible]
        kept = visible[np.unique(rank, return_index=True)[1]]
        self.customer, self.piece, self.share = customer[kept], piece[kept], share[kept]
        #: The distance to the customer.
        self.vertex, self.apart = vertex[kept], apart[kept]
        #: Per node, its stops and the one at the customer's own place.
        self.of = [
            np.arange(*span)
            for span in pairwise(np.searchsorted(self.customer, range(len(doors) + 1)))
        ]
        self.at_the_door = np.zeros(len(doors), np.int64)
        home = np.flatnonzero(self.vertex == doors[self.customer])
        self.at_the_door[self.customer[home]] = home


def _a_piece_at(roads: Roads, vertices: Ints) -> tuple[Ints, Ints]:
    entry = np.zeros(len(roads.xy), np.int64)
    entry[roads.ends.ravel()] = np.arange(roads.ends.size)
    return entry[vertices] // 2, entry[vertices] % 2


def _turning_points(
    gap: Ints, low: Floats, high: Floats, foot: Floats, off: Floats, needed: Floats, complete: bool
) -> tuple[Ints, Floats]:
    """Each row is a customer who sees a gap between two cuts. Return rows, and a share for each.

    A group of the customers ahead has a turning point if its cosines pass `needed` in the gap.
    Unless `complete`, the groups are only the single customers and all of them together.
    """
    forwards = foot > (low + high) / 2
    start, end = np.where(forwards, low, high), np.where(forwards, high, low)

    def cosines(rows: Ints, progress: Floats | float) -> Floats:
        ahead = np.abs(foot[rows] - start[rows] - progress * (end[rows] - start[rows]))
        return ahead / np.maximum(np.hypot(ahead, off[rows]), 1e-300)

    rows = np.flatnonzero(high - low > 4 * _SAME)
    _, way = np.unique(2 * gap[rows] + forwards[rows], return_inverse=True)
    enough = np.bincount(way, cosines(rows, 0.0))[way] > needed[rows] * (1 + 1e-9)
    rows, way = rows[enough], way[enough]
    members, groups = [rows, rows], [way, way.max(initial=0) + 1 + np.arange(len(rows))]
    count = int(groups[1].max(initial=0)) + 1
    by_way = np.argsort(way, kind="stable")
    for own in np.split(rows[by_way], np.flatnonzero(np.diff(way[by_way])) + 1) if complete else ():
        if len(own) > 2:
            subsets = np.arange(2 ** len(own))[:, None] >> np.arange(len(own)) & 1
            before, after = subsets @ cosines(own, 0.0), subsets @ cosines(own, 1 - _SAME)
            group, member = np.nonzero(
                subsets[(before > needed[own[0]]) & (after < needed[own[0]])]
            )
            members.append(own[member])
            groups.append(count + group)
            count += len(group)
            _require_room(count)
    rows, group = np.concatenate(members), np.concatenate(groups)

    def pays(progress: Floats | float) -> np.ndarray:
        return np.asarray(np.bincount(group, cosines(rows, progress))[group] > needed[rows])

    inside = pays(0.0) & ~pays(1 - _SAME)
    rows, group = rows[inside], group[inside]
    progress = np.full(len(rows), 0.5)
    for halving in range(2, 40):
        progress += np.where(pays(progress), 1, -1) * 0.5**halving
    return rows, start[rows] + progress * (end[rows] - start[rows])
