"""List the sorties that a type of drone can fly.

Each set of customers is listed in its quickest order, or in every order if windows or a user's
additions may prefer another.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.routing import RoutingInstance, Sortie
from truckdrone.models.routing.general import DroneType

MAX_SORTIES = 100_000


def possible_sorties(
    instance: RoutingInstance, drone: DroneType, launches: Iterable[int], landings: Iterable[int]
) -> dict[Sortie, float]:
    """Each with its time."""
    hops = instance.drone.matrix * drone.pace + instance.drone_service
    arrivals = instance.drone.matrix * drone.pace
    flyable, landings = np.flatnonzero(instance.drone_may_serve).tolist(), list(landings)
    closed = drone.pace * instance.drone.prohibitive
    best: dict[tuple[int, Any, int], tuple[float, Sortie]] = {}
    alike: Any = tuple if instance.model_is_extended or instance.general.time_windows else frozenset
    for launch in launches if drone.count else ():
        layer = {(alike(), launch): (0.0, tuple[int, ...]())}
        for _ in range(drone.parcels):
            longer: dict[tuple[Any, int], tuple[float, tuple[int, ...]]] = {}
            for (served, last), (time, order) in layer.items():
                room = drone.payload - sum(instance.weights[j] for j in order)
                for j in (j for j in flyable if j != launch and j not in served):
                    key, new = (alike((*order, j)), j), (time + hops[last, j], (*order, j))
                    if new[0] <= drone.max_flight and instance.weights[j] <= room:
                        longer[key] = min(longer.get(key, new), new)
                _require_few(len(best) + len(longer))
            layer = longer
            for (served, last), (time, order) in layer.items():
                for land in (k for k in landings if k not in served):
                    found = time + arrivals[last, land], Sortie(launch, order, land)
                    if found[0] <= drone.max_flight and found[0] < closed:
                        best[launch, served, land] = min(
                            best.get((launch, served, land), found), found
                        )
                _require_few(len(best) + len(layer))
    return {sortie: time for time, sortie in best.values()}


def listed_together(
    by_depot: list[dict[Sortie, float]],
) -> tuple[list[Sortie], list[dict[int, float]]]:
    """One list of the sorties; and for each depot, the times of its own by their places in it."""
    sorties = list(dict.fromkeys(sortie for own in by_depot for sortie in own))
    return sorties, [{f: own[s] for f, s in enumerate(sorties) if s in own} for own in by_depot]


def _require_few(count: int) -> None:
    if count > MAX_SORTIES:
        raise InputError(
            f"there are over {MAX_SORTIES:,} possible flights, too many for a model; "
            "use the method `auto`"
        )
