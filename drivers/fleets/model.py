"""Read a fleet's plan from a model's variables."""

from collections.abc import Iterable
from typing import Any

from truckdrone.drivers.core.building import chosen, solved_value
from truckdrone.drivers.search.tour_model import walk
from truckdrone.models.routing import Plan, RoutingInstance, Sortie, Tour


def read_plan(instance: RoutingInstance, built: Any) -> Plan:
    def numbers(used: set[int]) -> Iterable[int]:
        """A variant may tell drones apart, so there an idle one keeps its place."""
        return range(1, max(used, default=0) + 1) if instance.variant else sorted(used)

    drives = chosen(built.drives)
    flies, makes = (chosen(getattr(built, name, {})) for name in ("flies", "makes"))
    tours = []
    for truck in sorted({t for t, _, _ in drives}):
        own = [(d, Sortie(*built.sorties[f])) for t, d, f in flies if t == truck]
        drones = [[s for d, s in own if d == drone] for drone in numbers({d for d, _ in own})]
        if hasattr(built, "takes_off_at"):  # out-and-back flights from one stop have an order
            drones = [
                sorted(own, key=lambda s: solved_value(built.takes_off_at[s.customers[0]]))
                for own in drones
            ]
        path = walk((i, j) for t, i, j in drives if t == truck)
        # A user's model may launch where its truck never is, which the checker is to point out.
        strays = dict.fromkeys(i for _, s in own for i in (s.launch, s.land) if i not in path)
        tours.append(Tour([*path, *strays], drones))
    independent = numbers({d for d, _ in makes})
    trips = [[built.trips[f].customers for d, f in makes if d == own] for own in independent]
    return Plan.of(instance, tours, trips)
