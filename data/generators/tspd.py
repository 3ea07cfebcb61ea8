"""The designs of Poikonen (2018), Section 3.6: uniform, or around one or two centres."""

from typing import Literal

import numpy as np

from truckdrone.models.parameters import Positive
from truckdrone.models.sites import Sites, numbered


def generate(
    rng: np.random.Generator,
    customers: int,
    *,
    layout: Literal["uniform", "1-center", "2-center"] = "uniform",
    side: Positive = 50.0,
) -> Sites:
    """Around a centre, `side` is the standard deviation of the distance from it."""
    count = customers + 1
    if layout == "uniform":
        table_3_4 = {"truck_metric": "manhattan", "endurance": 20.0}
        return Sites(numbered(count), rng.uniform(0, side, (count, 2)), parameters=table_3_4)
    radius, angle = rng.normal(0, side, count), rng.uniform(0, 2 * np.pi, count)
    shift = 4 * side * rng.integers(2, size=count) if layout == "2-center" else 0.0
    xy = np.column_stack([radius * np.cos(angle) + shift, radius * np.sin(angle)])
    return Sites(numbered(count), xy)
