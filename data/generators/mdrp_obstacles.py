"""The design of Poikonen (2018), Section 5.9."""

import numpy as np
import shapely

from truckdrone.models.parameters import Count
from truckdrone.models.sites import Sites, numbered


def generate(rng: np.random.Generator, customers: int, *, islands: Count = 10) -> Sites:
    """Regular polygons on a square of side 100, with the targets on them and the depot outside."""
    polygons = []
    for _ in range(islands):
        sides = rng.integers(3, 9)
        turns = rng.random() + np.arange(sides) / sides
        corners = complex(*rng.uniform(0, 100, 2)) + rng.uniform(3, 5) * np.exp(2j * np.pi * turns)
        polygons.append(shapely.Polygon(np.column_stack([corners.real, corners.imag])))
    land, targets = shapely.union_all(polygons), np.empty((0, 2))
    while len(targets) < customers:
        drawn = rng.uniform(*((-5, 105) if islands else (0, 100)), (4096, 2))
        targets = np.vstack([targets, drawn[shapely.contains_xy(land, *drawn.T) | (not islands)]])
    return Sites(
        numbered(customers + 1),
        np.vstack([(-10.0, -10.0), targets[:customers]]),
        obstacles=land if islands else None,
        parameters={"endurance": 20.0},
    )
