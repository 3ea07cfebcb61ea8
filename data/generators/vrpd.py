"""Poikonen (2018) gives no design for the VRPD, so this one is ours."""

import numpy as np

from truckdrone.models.sites import Sites, numbered


def generate(rng: np.random.Generator, customers: int) -> Sites:
    """Uniform on a square of side 100 around the depot; two trucks, and an endurance of 30."""
    xy = np.vstack([(50.0, 50.0), rng.uniform(0, 100, (customers, 2))])
    return Sites(numbered(customers + 1), xy, parameters={"trucks": 2, "endurance": 30.0})
