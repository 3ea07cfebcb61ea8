"""Each node's nearest nodes, for local searches."""

import numpy as np

from truckdrone.models.geometry import Ints, TravelTimes


def near_neighbours(times: TravelTimes, count: int) -> Ints:
    """Row i: up to `count` other nodes, nearest to i first."""
    size = len(times)
    count = min(count, size - 1)
    if times.table is not None or size < 200:
        either_way = np.minimum(times.matrix, times.matrix.T)
        np.fill_diagonal(either_way, np.inf)
        return np.ascontiguousarray(np.argsort(either_way, kind="stable")[:, :count], np.int64)
    from scipy.spatial import KDTree

    norm = 1 if times.metric == "manhattan" else 2
    found = KDTree(times.xy).query(times.xy, count + 1, p=norm)[1]
    # Among equal points, a node need not come first in its own row.
    others = np.argsort(found == np.arange(size)[:, None], kind="stable")[:, :count]
    return np.take_along_axis(found, others, axis=1).astype(np.int64)
