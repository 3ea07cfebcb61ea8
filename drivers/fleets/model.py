"""Read a fleet's schedule from a model's variables, and write one to them."""

from typing import Any

from truckdrone.drivers.core.building import chosen, set_start
from truckdrone.drivers.search.tour_model import walk
from truckdrone.models.vrpd import Sortie, Tour
from truckdrone.models.vrpd.plan import Schedule


def read_schedule(built: Any) -> Schedule:
    drives = chosen(built.drives)
    flies, makes = (chosen(getattr(built, name, {})) for name in ("flies", "makes"))
    tours = []
    for truck in sorted({t for t, _, _ in drives}):
        own = [(d, Sortie(*built.sorties[f])) for t, d, f in flies if t == truck]
        drones = [[s for d, s in own if d == drone] for drone in sorted({d for d, _ in own})]
        path = walk((i, j) for t, i, j in drives if t == truck)
        # A user's model may launch where its truck never is, which the checker is to point out.
        strays = dict.fromkeys(i for _, s in own for i in (s.launch, s.land) if i not in path)
        tours.append(Tour([*path, *strays], drones))
    independent = sorted({d for d, _ in makes})
    trips = [[built.trips[f].customers for d, f in makes if d == own] for own in independent]
    return Schedule(tours, trips)


def write_schedule(known: Schedule, built: Any) -> None:
    def numbers(name: str) -> dict[Any, int]:
        return {(i, frozenset(js), k): f for f, (i, js, k) in enumerate(getattr(built, name, ()))}

    tours = list(enumerate(sorted(known.tours, key=lambda tour: min(tour.path[1:])), 1))
    arcs = [(t, *arc) for t, tour in tours for arc in zip(tour.path, tour.path[1:], strict=False)]
    set_start(built.drives, arcs)
    if sorties := numbers("sorties"):
        flown = [
            (t, d, s) for t, tour in tours for d, own in enumerate(tour.drones, 1) for s in own
        ]
        set_start(
            built.flies, [(t, d, sorties.get((i, frozenset(js), k))) for t, d, (i, js, k) in flown]
        )
    if trips := numbers("trips"):
        made = [(d, trip) for d, own in enumerate(known.trips, 1) for trip in own]
        set_start(built.makes, [(d, trips.get((0, frozenset(trip), 0))) for d, trip in made])
