"""Customers at random on roads, as in Zhang et al. (2019), Section VI; here on a made-up town."""

import numpy as np

from truckdrone.data.generators.on_roads import random_points
from truckdrone.models.geometry import distance
from truckdrone.models.parameters import PositiveCount, Share
from truckdrone.models.roads import Roads
from truckdrone.models.sites import Sites, numbered


def generate(
    rng: np.random.Generator, customers: int, *, blocks: PositiveCount = 8, truck_only: Share = 0.0
) -> Sites:
    """A warped grid of streets on a square of side 100, with some of the cross streets missing."""
    number = np.arange((blocks + 1) ** 2).reshape(blocks + 1, -1)
    grid = np.column_stack(np.divmod(number.ravel(), blocks + 1))
    xy = (grid + rng.uniform(-0.25, 0.25, grid.shape)) * 100 / blocks
    avenues = np.column_stack([number[:-1].ravel(), number[1:].ravel()])
    streets = np.column_stack([number[:, :-1].ravel(), number[:, 1:].ravel()])
    streets = streets[(rng.random(len(streets)) < 0.6) | (streets[:, 0] < blocks)]
    arcs = np.vstack([avenues, streets, avenues[:, ::-1], streets[:, ::-1]])
    roads = Roads.from_arcs(xy, arcs, distance(*xy[arcs.T]))
    points = random_points(rng, roads, customers + 1)
    drone = np.append(False, rng.permutation(customers) >= round(truck_only * customers))
    return Sites(
        numbered(customers + 1), points, drone=drone, roads=roads, parameters={"vlos": 10.0}
    )
