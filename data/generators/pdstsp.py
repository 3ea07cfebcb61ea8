"""The design of Murray & Chu (2015), Section 5.2, in miles and minutes."""

import numpy as np

from truckdrone.data.generators.fstsp import Depot, light_parcels
from truckdrone.models.parameters import Share
from truckdrone.models.sites import Sites, numbered

_SPEED, _ENDURANCE = 25 / 60, 30.0
#: The paper does not give the region's size. This side is four times the drones' radius.
_SIDE = 25.0


def generate(
    rng: np.random.Generator,
    customers: int,
    *,
    depot: Depot = "random",
    in_range: Share | None = None,
    eligible: Share | None = None,
) -> Sites:
    """`in_range`: the share of customers within a drone's reach, by default 20, 40, 60 or 80%."""
    places = {"center": (_SIDE / 2, _SIDE / 2), "edge": (_SIDE / 2, 0.0), "origin": (0.0, 0.0)}
    drawn, share = str(rng.choice(list(places))), float(rng.choice([0.2, 0.4, 0.6, 0.8]))
    home = np.array(places[drawn if depot == "random" else depot])
    near = rng.permutation(customers) < round(customers * (share if in_range is None else in_range))
    xy = np.empty((customers, 2))
    pending = np.ones(customers, bool)
    while pending.any():
        xy[pending] = rng.uniform(0, _SIDE, (pending.sum(), 2))
        pending = (np.hypot(*(xy - home).T) <= _SPEED * _ENDURANCE / 2) != near
    parameters = {
        "truck_speed": _SPEED,
        "truck_metric": "manhattan",
        "drone_speed": _SPEED,
        "endurance": _ENDURANCE,
    }
    drone = light_parcels(rng, customers, eligible).astype(bool)
    return Sites(numbered(customers + 1), np.vstack([home, xy]), drone=drone, parameters=parameters)
