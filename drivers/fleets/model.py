"""Read a fleet's plan from a model's variables."""

from collections.abc import Iterable
from typing import Any

from truckdrone.drivers.core.building import chosen, solved_value
from truckdrone.drivers.search.tour_model import walk
from truckdrone.models.routing import Plan, Route, RoutingInstance, Sortie, Tour
from truckdrone.models.routing.plan import Trips, fleet_plan


def read_plan(instance: RoutingInstance, built: Any) -> Plan:
    def numbers(used: set[int]) -> Iterable[int]:
        """A variant may tell drones apart, so there an idle one keeps its place."""
        return range(1, max(used, default=0) + 1) if instance.variant else sorted(used)

    def in_order(sorties: list[Sortie]) -> list[Sortie]:
        """With windows, the out-and-back flights from one place have an order."""
        if not hasattr(built, "takes_off_at"):
            return sorties
        return sorted(sorties, key=lambda own: solved_value(built.takes_off_at[own.customers[0]]))

    drives, homes = chosen(built.drives), instance.by_depot
    flies, makes = (chosen(getattr(built, name, {})) for name in ("flies", "makes"))
    routes = []
    for truck in sorted({t for t, _, _ in drives}):
        own = [(d, Sortie(*built.sorties[f])) for t, d, f in flies if t == truck]
        used = numbers({d for d, _ in own})
        drones = [in_order([s for d, s in own if d == drone]) for drone in used]
        path = walk((i, j) for t, i, j in drives if t == truck)
        # A user's model may launch where its truck never is, which the checker is to point out.
        strays = dict.fromkeys(i for _, s in own for i in (s.launch, s.land) if i not in path)
        home = homes[getattr(built, "depot_of_truck", {}).get(truck, 0)]
        routes.append(Route.of(home, Tour([*path, *strays], drones)))
    trips: list[list[Trips]] = [[] for _ in homes]
    for drone in numbers({d for d, _ in makes}):
        made = in_order([Sortie(*built.trips[f]) for d, f in makes if d == drone])
        depot = getattr(built, "depot_of_drone", {}).get(drone, 0)
        trips[depot].append(tuple(instance.sites_along(trip.customers) for trip in made))
    return fleet_plan(instance, routes, trips)
