"""The designs of Poikonen (2018), Section 4.6.1."""

from typing import Literal

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.models.sites import Sites, numbered

_CENTRES, _RADIUS = np.array([(25.0, 75.0), (75.0, 25.0)]), 20


def _even_offsets(rng: np.random.Generator, count: int) -> Floats:
    radius, angle = _RADIUS * np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _lopsided_offsets(rng: np.random.Generator, count: int) -> Floats:
    """Most lie in the disc's upper right quarter, as in the instances that the author published."""
    offsets = rng.uniform(0, _RADIUS, (count, 2))
    near_centre = rng.uniform(-_RADIUS / 2, _RADIUS / 2, (count, 2))
    return np.where(np.hypot(*offsets.T)[:, None] > _RADIUS, near_centre, offsets)


def generate(
    rng: np.random.Generator,
    customers: int,
    *,
    layout: Literal["uniform", "clustered", "lopsided"] = "uniform",
) -> Sites:
    """Uniform on a square of side 100; or in two discs of radius 20, seen from a corner."""
    if layout == "uniform":
        xy = rng.uniform(0, 100, (customers + 1, 2))
    else:
        centres = _CENTRES[rng.integers(2, size=customers)]
        offsets = (_even_offsets if layout == "clustered" else _lopsided_offsets)(rng, customers)
        xy = np.vstack([(0.0, 0.0), centres + offsets])
    return Sites(numbered(customers + 1), xy, parameters={"endurance": 20.0})
