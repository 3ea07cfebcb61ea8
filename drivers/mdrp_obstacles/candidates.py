"""Make the water discrete, so that the MVDRP's search can choose the order and rough points."""

import numpy as np

from truckdrone.drivers.launch_sites.layout import battery_of, layout_among, limit, listed, spread
from truckdrone.drivers.launch_sites.partition import Partition
from truckdrone.drivers.mdrp_obstacles.voyage import Voyage
from truckdrone.models.geometry import Floats, Ints, distance
from truckdrone.models.mdrp_obstacles import Instance

#: Per target: the points that a fixed order may choose from.
_CHOICES = 60


class CandidatePoints:
    """The points of a voyage, the water nearest to each target, and `extra` random points."""

    def __init__(self, guide: Voyage, extra: int, rng: np.random.Generator) -> None:
        instance = self.instance = guide.instance
        known = [instance.nearest_water, guide.points[1:-1]]
        self.points = np.vstack([*known, _scattered(instance, extra, rng)])
        flights = distance(instance.points[:, None], self.points)
        # Each target's first choices are its nearest water, and where the voyage serves it.
        preference = flights.copy()
        np.fill_diagonal(preference, -2.0)
        meetings = instance.end + 1 + np.arange(2 * len(guide.order))
        preference[np.repeat(guide.order, 2), meetings] = -1.0
        usable = (flights <= 1.5 * instance.reach[:, None]) | (preference < 0)
        choices = max(_CHOICES, len(self.points) // len(instance.customers))
        times = flights / instance.drone_speed
        self.layout = layout_among(
            drive=instance.waters.distances(self.points) / instance.truck_speed,
            out=times,
            back=times + instance.drone_service[:, None],
            hops=instance.waters.distances(instance.nearest_water) / instance.truck_speed,
            near=spread(listed(usable, preference)[:, :choices], self.points, 3),
            destination=instance.end,
            endurance=limit(instance.endurance * (1 + 2e-7)),
            energy=limit(instance.energy * (1 + 2e-7)),
            hover=instance.drain_empty,
            **battery_of(instance),
        )

    def voyage(self, order: Ints) -> Voyage:
        """The best choice of points for an order from node 0 to the end."""
        partition = Partition(self.layout, order).settled()
        if partition.value == np.inf:  # a target at the very limit of the drone's range
            return Voyage.from_nearest_water(self.instance, order[1:-1].tolist())
        sites = [0, *(site for step in partition.steps() for site in step[:2]), self.instance.end]
        return Voyage(self.instance, order[1:-1].tolist(), self.points[sites])


def _scattered(instance: Instance, count: int, rng: np.random.Generator) -> Floats:
    """Around the targets, within the drone's reach and not far beyond their neighbours."""
    targets = 1 + np.arange(count) % len(instance.customers)
    apart = np.sort(distance(instance.points[1:-1, None], instance.points), axis=1)
    crowded = apart[:, min(6, instance.end)][targets - 1]
    ashore = distance(instance.points, instance.nearest_water)[targets]
    radii = np.minimum(instance.reach[targets], crowded + ashore) * np.sqrt(
        rng.uniform(0, 1.3, count)
    )
    offsets = np.minimum(radii, instance.reach[targets]) * np.exp(2j * np.pi * rng.random(count))
    return instance.shore.afloat(
        instance.points[targets] + np.column_stack([offsets.real, offsets.imag])
    )
