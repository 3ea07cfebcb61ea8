"""The designs of Poikonen (2018), Section 4.6.1."""

from typing import Literal

import numpy as np

from truckdrone.models.sites import Sites, numbered


def generate(
    rng: np.random.Generator, customers: int, *, layout: Literal["uniform", "clustered"] = "uniform"
) -> Sites:
    """Uniform on a square of side 100; or in two discs of radius 20, seen from a corner."""
    if layout == "uniform":
        xy = rng.uniform(0, 100, (customers + 1, 2))
    else:
        centres = np.array([(25.0, 75.0), (75.0, 25.0)])[rng.integers(2, size=customers)]
        radius, angle = 20 * np.sqrt(rng.random(customers)), rng.uniform(0, 2 * np.pi, customers)
        offsets = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
        xy = np.vstack([(0.0, 0.0), centres + offsets])
    return Sites(numbered(customers + 1), xy, parameters={"endurance": 20.0})
