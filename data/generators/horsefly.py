"""The design of Mitchell & Telang, Section III-A."""

import numpy as np

from truckdrone.models.sites import Sites, numbered


def generate(rng: np.random.Generator, customers: int) -> Sites:
    """Uniform on the unit square, with the depot in its middle."""
    return Sites(numbered(customers + 1), np.vstack([(0.5, 0.5), rng.random((customers, 2))]))
