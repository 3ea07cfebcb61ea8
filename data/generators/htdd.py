"""After Wang et al. (2019), Section V, which leaves the area, weights and speeds open."""

import math

import numpy as np

from truckdrone.models.parameters import Positive, PositiveCount
from truckdrone.models.sites import Sites, numbered


def generate(
    rng: np.random.Generator, customers: int, *, trucks: PositiveCount = 2, side: Positive = 20.0
) -> Sites:
    """Uniform on a square of `side` km around the depot; a tenth of the parcels weigh over 3 kg.

    The trucks' capacity leaves a tenth to spare, so that all of them are needed.
    """
    xy = np.vstack([(side / 2, side / 2), rng.uniform(0, side, (customers, 2))])
    light, heavy = rng.uniform(0.1, 2, customers), rng.uniform(3, 12, customers)
    weights = np.append(0.0, np.where(rng.random(customers) < 0.1, heavy, light).round(2))
    capacity = math.ceil(max(1.1 * weights.sum() / trucks, weights.sum() / trucks + weights.max()))
    fleet = {"trucks": trucks, "capacity": capacity, "drones": 2}
    speeds = {"truck_speed": 30.0, "drone_speed": 50.0}
    return Sites(
        numbered(customers + 1), xy, columns={"weight": weights}, parameters=fleet | speeds
    )
