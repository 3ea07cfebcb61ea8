"""Name a customer whose time window no plan can keep."""

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.models.routing.instance import RoutingInstance
from truckdrone.models.windows import is_late

#: Pairs of customers are compared up to this many nodes, as that needs all quickest ways.
_MOST_FOR_PAIRS = 500


def _quickest(times: Floats, sources: list[int] | None) -> Floats:
    from scipy.sparse import csgraph

    return np.asarray(csgraph.dijkstra(csgraph.csgraph_from_dense(times, np.inf), indices=sources))


def hopeless_window(instance: RoutingInstance) -> str | None:
    """The reason, if quickest ways alone show that the instance has no plan."""
    (ready, due), end, names = instance.windows, instance.end, [repr(s) for s in instance.ids]
    trucks, drones = instance.general.trucks, instance.general.drones
    driving, flying = np.array(instance.truck.matrix), instance.drone.matrix
    reached, home = ready[0] + _quickest(driving, [0])[0], _quickest(driving.T, [end])[0]
    np.fill_diagonal(others := np.array(flying), np.inf)
    spare = instance.time_aloft - instance.drone_service
    flyable = (
        instance.drone_may_serve & (others.min(axis=0) + others.min(axis=1) <= spare) & (drones > 0)
    )
    by_drone = np.where(others <= spare, reached[:, None] + others, np.inf).min(axis=0)
    begins = np.maximum(ready, np.minimum(reached, np.where(flyable, by_drone, np.inf)))
    flown_home = instance.drone_service + (others + home).min(axis=1)
    ends = begins + np.minimum(instance.truck_service + home, np.where(flyable, flown_home, np.inf))
    for j in instance.customers:
        if is_late(begins[j], due[j], ready[0]):
            return (
                f"{names[j]} is due at {due[j]:.10g}, but no vehicle can be there before "
                f"{begins[j]:.10g}"
            )
        if is_late(ends[j], due[end], ready[0]):
            return (
                f"serving {names[j]} takes until {ends[j]:.10g}, but all must end by "
                f"{due[end]:.10g}"
            )
    if trucks > 1 or end > _MOST_FOR_PAIRS:
        return None
    arrivals = (begins + instance.truck_service)[:, None] + _quickest(driving, None)
    late = is_late(arrivals, due, ready[0])
    driven = ~flyable
    driven[[0, end]] = False
    for i, j in np.argwhere(np.triu(late & late.T & driven & driven[:, None], 1)):
        return (
            f"only the truck can serve {names[i]} and {names[j]}, and either order makes one late"
        )
    return None
