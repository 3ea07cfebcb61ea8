"""Poikonen (2018) gives no design for the VRPD, so this one is ours."""

import numpy as np

from truckdrone.models.parameters import PositiveCount
from truckdrone.models.sites import Sites, numbered


def generate(rng: np.random.Generator, customers: int, *, depots: PositiveCount = 1) -> Sites:
    """Uniform on a square of side 100 around the depot; two trucks, and an endurance of 30.

    Further depots lie at random, and then each has one truck.
    """
    xy = np.vstack([(50.0, 50.0), rng.uniform(0, 100, (customers + depots - 1, 2))])
    ids = numbered(len(xy))
    return Sites(
        ids,
        xy,
        further_depots=dict.fromkeys(ids[1 + customers :], "the generator's option depots"),
        parameters={"trucks": 2 if depots == 1 else 1, "endurance": 30.0},
    )
