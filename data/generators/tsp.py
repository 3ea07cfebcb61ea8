"""Depot and customers uniform on a square."""

import numpy as np

from truckdrone.models.parameters import Positive
from truckdrone.models.sites import Sites, numbered


def generate(rng: np.random.Generator, customers: int, *, side: Positive = 100.0) -> Sites:
    return Sites(numbered(customers + 1), rng.uniform(0, side, (customers + 1, 2)))
