"""The design of Poikonen (2018), Section 6.7."""

import numpy as np

from truckdrone.models.parameters import Count
from truckdrone.models.sites import Sites, numbered


def generate(rng: np.random.Generator, customers: int, *, stops: Count | None = None) -> Sites:
    """Uniform on a square of side 100, with weights from 0 to 5. By default, a stop per customer.

    A customer too far from every launch site is drawn again.
    """
    names = tuple(f"s{number}" for number in range(1, 1 + (customers if stops is None else stops)))
    sites = rng.uniform(0, 100, (1 + len(names), 2))
    weights, places = rng.uniform(0, 5, customers), list[np.ndarray]()
    while len(places) < customers:
        place = rng.uniform(0, 100, 2)
        there_and_back = (2 + (weights[len(places)] / 5) ** 4) * np.hypot(*(sites - place).T) / 2
        if there_and_back.min() <= 40:
            places.append(place)
    return Sites(
        numbered(customers + 1) + names,
        np.vstack([sites[0], *places, sites[1:]]),
        columns={"weight": np.concatenate([[0.0], weights, np.zeros(len(names))])},
        stops=frozenset(names),
        parameters={"energy": 40.0},
    )
