"""The design of Murray & Chu (2015), Section 5.1, in miles and minutes."""

from typing import Literal

import numpy as np

from truckdrone.models.geometry import Floats
from truckdrone.models.parameters import Positive, Share
from truckdrone.models.sites import Sites, numbered

Depot = Literal["random", "center", "edge", "origin"]


def with_depot(rng: np.random.Generator, xy: Floats, depot: Depot) -> Floats:
    """Put a depot first: amid the customers, below their middle, or at (0, 0)."""
    x, y = xy.mean(axis=0) if len(xy) else (0.0, 0.0)
    places = {"center": (x, y), "edge": (x, 0.0), "origin": (0.0, 0.0)}
    drawn = str(rng.choice(list(places)))
    return np.vstack([places[drawn if depot == "random" else depot], xy])


def light_parcels(rng: np.random.Generator, customers: int, share: float | None) -> Floats:
    """Who may be flown to, depot first: `share` of the customers, by default 80 to 90%."""
    count = round(customers * (rng.uniform(0.8, 0.9) if share is None else share))
    return np.append(False, rng.permutation(customers) < count)


def generate(
    rng: np.random.Generator,
    customers: int,
    *,
    side: Positive = 8.0,
    depot: Depot = "random",
    eligible: Share | None = None,
) -> Sites:
    xy = with_depot(rng, rng.uniform(0, side, (customers, 2)), depot)
    parameters = {
        "truck_speed": 25 / 60,
        "truck_metric": "manhattan",
        "drone_speed": float(rng.choice([15, 25, 35])) / 60,
        "endurance": float(rng.choice([20, 40])),
        "launch_time": 1.0,
        "recovery_time": 1.0,
    }
    drone = light_parcels(rng, customers, eligible).astype(bool)
    return Sites(numbered(customers + 1), xy, drone=drone, parameters=parameters)
