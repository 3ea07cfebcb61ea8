"""Sites uniform on a square, each in the set of the nearest of a few of them."""

from dataclasses import replace

import numpy as np

from truckdrone.data.generators import tsp
from truckdrone.models.geometry import distance
from truckdrone.models.parameters import PositiveCount
from truckdrone.models.sites import Sites


def generate(
    rng: np.random.Generator, customers: int, *, sets: PositiveCount | None = None
) -> Sites:
    """There are `customers` + 1 sites, and by default a set for every three."""
    sites = tsp.generate(rng, customers)
    assert sites.xy is not None
    centres = sites.xy[: sets or 1 + (customers + 1) // 3]
    nearest = distance(sites.xy[:, None], centres).argmin(axis=1)
    return replace(sites, sets=tuple(str(centre + 1) for centre in nearest))
