"""A plan as a route per truck, with the flights of each of its drones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from msgspec import UNSET, UnsetType

from truckdrone.models.geometry import Point
from truckdrone.models.holds import WithHolds
from truckdrone.models.vrpd.instance import Instance


class Sortie(NamedTuple):
    """A flight in node numbers."""

    launch: int
    customers: tuple[int, ...]
    land: int


class Tour(NamedTuple):
    """A route in node numbers, in which no node occurs twice; and each drone's sorties."""

    path: Sequence[int]
    drones: Sequence[Sequence[Sortie]] = ()


class Schedule(NamedTuple):
    """A fleet's plan in node numbers."""

    tours: Sequence[Tour]
    #: Per independent drone, its trips.
    trips: Sequence[Sequence[Sequence[int]]] = ()


@dataclass(frozen=True)
class Flight:
    #: `launch` and `land` are places in the truck's route, from 0.
    launch: int
    visit: tuple[str, ...]
    land: int


@dataclass(frozen=True)
class Route:
    truck: tuple[str, ...]
    drones: tuple[tuple[Flight, ...], ...] = ()

    @classmethod
    def of(cls, instance: Instance, tour: Tour) -> Self:
        ids, place = instance.ids, {node: at for at, node in enumerate(tour.path)}

        def flights(sorties: Iterable[Sortie]) -> tuple[Flight, ...]:
            own = (Flight(place[i], tuple(ids[j] for j in js), place[k]) for i, js, k in sorties)
            return tuple(sorted(own, key=lambda flight: (flight.launch, flight.land)))

        return cls(instance.sites_along(tour.path), tuple(map(flights, tour.drones)))


@dataclass(frozen=True)
class Plan(WithHolds):
    trucks: tuple[Route, ...]
    #: With `launch=anywhere`, the places of the stops that are no sites, by their names in `truck`.
    points: dict[str, Point] | UnsetType = field(default=UNSET, kw_only=True)

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule) -> Self:
        return cls(tuple(Route.of(instance, tour) for tour in schedule.tours))
