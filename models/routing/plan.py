"""The plan of every routing problem, and the forms in node numbers from which drivers make one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from truckdrone.models.geometry import Point
from truckdrone.models.holds import WithHolds
from truckdrone.models.instance import Instance
from truckdrone.models.routing.instance import RoutingInstance

#: One drone's round trips from the depot, each with its customers.
Trips = tuple[tuple[str, ...], ...]


class Sortie(NamedTuple):
    """A flight in node numbers."""

    launch: int
    customers: tuple[int, ...]
    land: int


class Tour(NamedTuple):
    """A route in node numbers, in which no node occurs twice; and each drone's sorties."""

    path: Sequence[int]
    drones: Sequence[Sequence[Sortie]] = ()


class Step(NamedTuple):
    """An operation of one truck with one drone: the truck's path, and the drone's customer."""

    path: Sequence[int]
    flown: int | None = None


class Task(NamedTuple):
    """The truck arrives at the node, or the driver tends to that customer."""

    kind: Literal["arrive", "serve", "launch", "recover"]
    node: int


@dataclass(frozen=True)
class Flight:
    #: `launch` and `land` are places in the truck's route, from 0.
    launch: int
    visit: tuple[str, ...]
    land: int


@dataclass(frozen=True)
class Route:
    truck: tuple[str, ...]
    #: For each drone that it carries, the flights in order.
    drones: tuple[tuple[Flight, ...], ...] = ()

    @property
    def flights(self) -> list[Flight]:
        return [flight for own in self.drones for flight in own]

    @classmethod
    def of(cls, instance: Instance, tour: Tour) -> Self:
        ids, place = instance.ids, {node: at for at, node in enumerate(tour.path)}

        def flights(sorties: Iterable[Sortie]) -> tuple[Flight, ...]:
            own = (Flight(place[i], tuple(ids[j] for j in js), place[k]) for i, js, k in sorties)
            return tuple(sorted(own, key=lambda flight: (flight.launch, flight.land)))

        return cls(instance.sites_along(tour.path), tuple(map(flights, tour.drones)))

    @classmethod
    def of_operations(
        cls, instance: Instance, operations: Iterable[tuple[Sequence[str], Sequence[str]]]
    ) -> Self:
        """Each operation has the truck's sites, and those of the one drone's flight meanwhile."""
        stops, flights = [instance.ids[0]], list[Flight]()
        for driven, flown in operations:
            launch = len(stops) - 1 + ([*driven[:1]] not in ([], stops[-1:]))
            for site in driven:
                stops += [site] * (site != stops[-1])
            flights += [Flight(launch, tuple(flown), len(stops) - 1)] * bool(flown)
        if len(stops) == 1 and instance.closed:  # the last flight spans the truck's empty tour
            stops, flights[-1:] = stops * 2, [replace(last, land=1) for last in flights[-1:]]
        return cls(tuple(stops), (tuple(flights),))

    def tour(self, instance: Instance) -> Tour:
        path, node_of = instance.nodes_along(self.truck), instance.node_of
        drones = [
            [Sortie(path[f.launch], tuple(node_of[s] for s in f.visit), path[f.land]) for f in own]
            for own in self.drones
        ]
        return Tour(path, drones)

    def operations(self) -> list[tuple[range, tuple[str, ...]]]:
        """With one drone: for each ride and flight, the truck's places and the drone's sites."""
        found, at = list[tuple[range, tuple[str, ...]]](), 0
        for flight in self.flights:
            found += [(range(at, flight.launch + 1), ())] * (flight.launch > at)
            found.append((range(flight.launch, flight.land + 1), flight.visit))
            at = flight.land
        return found + [(range(at, len(self.truck)), ())] * (len({*self.truck[at:]}) > 1)


@dataclass(frozen=True)
class Plan(WithHolds):
    routes: tuple[Route, ...]
    #: For each drone at a depot, its trips in order. The first depot's drones come first.
    trips: tuple[Trips, ...] = ()
    #: If the driver has a queue: for each place in the one route, the customers in the order of the
    #: tasks there. The stop's own id is its delivery, and a flown customer's is the launch or the
    #: recovery of that flight.
    queues: tuple[tuple[str, ...], ...] = ()
    #: With `launch=anywhere`, the places of the stops that are no sites, by their names in a route.
    points: Mapping[str, Point] = field(default_factory=dict, hash=False)
    #: What was wrong with the plan as it was stored, and cannot be seen in this form.
    faults: tuple[str, ...] = ()

    @property
    def flown(self) -> list[str]:
        """The customers of all drones."""
        carried = (flight.visit for route in self.routes for flight in route.flights)
        return [site for visit in (*carried, *sum(self.trips, ())) for site in visit]

    @classmethod
    def of(
        cls,
        instance: Instance,
        tours: Iterable[Tour],
        trips: Iterable[Iterable[Sequence[int]]] = (),
    ) -> Self:
        named = (tuple(tuple(instance.ids[j] for j in trip) for trip in own) for own in trips)
        return cls(tuple(Route.of(instance, tour) for tour in tours), tuple(named))

    @classmethod
    def along(
        cls, instance: Instance, path: Sequence[int], flown: Iterable[Sequence[int]] = ()
    ) -> Self:
        """One truck's tour; and for each drone at the depot, the customers that it serves."""
        return cls.of(instance, [Tour(path)], ([[j] for j in own] for own in flown))

    @classmethod
    def of_steps(cls, instance: Instance, steps: Iterable[Step]) -> Self:
        operations = (
            (instance.sites_along(path), () if flown is None else (instance.ids[flown],))
            for path, flown in steps
        )
        return cls((Route.of_operations(instance, operations),))

    @classmethod
    def of_tasks(cls, instance: Instance, tasks: Iterable[Task]) -> Self:
        """From all tasks in order, the first at the depot."""
        truck, queues, drones = list[str](), list[list[str]](), DronesAboard()
        for kind, node in tasks:
            site = instance.ids[node]
            if kind == "arrive":
                truck.append(site)
                queues.append([])
            else:
                queues[-1].append(site)
                drones.note(kind, site, len(truck) - 1)
        return cls((Route(tuple(truck), drones.flights),), queues=tuple(map(tuple, queues)))


def fleet_plan(
    instance: RoutingInstance, routes: Sequence[Route], trips: Sequence[Sequence[Trips]]
) -> Plan:
    """`trips` has the drones of each depot. Trucks that stay at home and are alike are left out."""
    if instance.idle_trucks_stay and not instance.variant:
        depots = {instance.end_id, *(instance.ids[node] for node in instance.depot_nodes)}
        routes = [own for own in routes if own.flights or {*own.truck} - depots] or routes[:1]
    each = instance.general.depot_drones
    padded = ((*own, *[()] * (each - len(own))) for own in trips[:-1])
    return Plan(tuple(routes), tuple(drone for own in (*padded, *trips[-1:]) for drone in own))


class DronesAboard:
    """Gives each launch the first drone that is aboard, and collects the flights of each."""

    def __init__(self) -> None:
        self._flights: list[list[Flight]] = []
        #: By customer, its drone and the place of its launch.
        self._away: dict[str, tuple[int, int]] = {}

    def note(self, kind: str, site: str, place: int) -> None:
        if kind == "launch":
            drone = min({*range(len(self._away) + 1)} - {own for own, _ in self._away.values()})
            self._flights += [[]] * (drone == len(self._flights))
            self._away[site] = drone, place
        elif kind == "recover" and site in self._away:
            drone, launch = self._away.pop(site)
            self._flights[drone].append(Flight(launch, (site,), place))

    @property
    def flights(self) -> tuple[tuple[Flight, ...], ...]:
        return tuple(map(tuple, self._flights))
