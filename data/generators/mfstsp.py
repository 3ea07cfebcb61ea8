"""Random mFSTSP instances in metres, about as large as Murray & Raj's districts."""

import numpy as np

from truckdrone.models.parameters import Positive, Share
from truckdrone.models.sites import Sites, numbered

#: In kg: the range of the parcels that a drone can lift, and one that it cannot.
_LIGHT, _HEAVY = (0.5, 2.25), 45.0


def generate(
    rng: np.random.Generator, customers: int, *, side: Positive = 10_000.0, eligible: Share = 0.85
) -> Sites:
    xy = rng.uniform(0, side, (customers + 1, 2))
    light = rng.uniform(*_LIGHT, customers + 1).round(2)
    weights = np.where(rng.random(customers + 1) < eligible, light, _HEAVY)
    weights[0] = 0.0
    return Sites(numbered(len(xy)), xy, columns={"weight": weights}, parameters={"drones": 2})
