"""The flights that a battery allows, and their times between every two launch sites."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats
from truckdrone.models.mvdrp import Instance, Step

#: Sets of customers times pairs of launch sites.
MAX_ENTRIES = 30_000_000
#: A flight that fits exactly must not be lost to rounding.
MARGIN = 1 + 1e-12


class Flight(NamedTuple):
    """Time and energy count from the first customer to the last."""

    customers: tuple[int, ...]
    load: float
    time: float = 0.0
    energy: float = 0.0

    @classmethod
    def along(cls, instance: Instance, customers: tuple[int, ...]) -> "Flight":
        flight = cls(customers[-1:], float(instance.weights[customers[-1]]))
        for customer in customers[-2::-1]:
            flight = flight.after(instance, customer)
        return flight

    def after(self, instance: Instance, customer: int) -> "Flight":
        """The flight that serves `customer` first, and then these."""
        first = self.customers[0]
        return Flight(
            (customer, *self.customers),
            self.load + float(instance.weights[customer]),
            self.time + instance.drone[customer, first],
            self.energy + float(instance.leg_energy(self.load, customer, first)),
        )

    def may_fit(self, instance: Instance) -> bool:
        """If not, no flight that holds this one fits either."""
        return bool(
            self.energy <= instance.energy * MARGIN
            and self.time <= instance.endurance * MARGIN
            and self.load <= instance.payload * MARGIN
            and instance.drone_may_serve[list(self.customers)].all()
        )

    def times(self, instance: Instance) -> Floats:
        """[launch, landing]: the time until truck and drone are both there, or infinity."""
        sites, first, last = instance.launch_sites, self.customers[0], self.customers[-1]
        flying = instance.drone[sites, first][:, None] + self.time + instance.drone[last, sites]
        away = np.maximum(flying, instance.quickest_drives[0])
        energy = instance.leg_energy(self.load, sites, first)[:, None] + self.energy
        energy = energy + instance.leg_energy(0.0, last, sites) + instance.hover * (away - flying)
        fits = (energy <= instance.energy * MARGIN) & (away <= instance.endurance * MARGIN)
        fits &= away < min(instance.truck.prohibitive, instance.drone.prohibitive)
        return np.where(fits & np.isfinite(energy) & self.may_fit(instance), away, np.inf)


def _undominated(instance: Instance) -> Iterator[tuple[int, Flight]]:
    """Each flight with its set of customers as bits, unless one with the same ends is better."""

    def beats(one: Flight, other: Flight) -> bool:
        hovers_longer = instance.hover * (other.time - one.time)
        spare = math.isinf(instance.energy) and math.isfinite(one.energy)
        return one.time <= other.time and (spare or one.energy + hovers_longer <= other.energy)

    layer = [(1 << j - 1, Flight.along(instance, (j,))) for j in instance.customers]
    while layer := [(bits, flight) for bits, flight in layer if flight.may_fit(instance)]:
        yield from layer
        rivals: dict[Any, list[Flight]] = defaultdict(list)
        for bits, flight in layer:
            for j in (j for j in instance.customers if not bits >> j - 1 & 1):
                new, kept = flight.after(instance, j), rivals[bits | 1 << j - 1, j, flight[0][-1]]
                if not any(beats(old, new) for old in kept):
                    kept[:] = [new, *(old for old in kept if not beats(new, old))]
        layer = [(bits, flight) for (bits, *_), kept in rivals.items() for flight in kept]


class Operations:
    """`times[bits][a, b]`: the least time in which the drones, or the truck, serve those customers.

    The truck drives from launch site a to launch site b meanwhile.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, size = instance, len(instance.launch_sites)
        self._flights: dict[int, list[Flight]] = defaultdict(list)
        alone: dict[int, Floats] = {}
        for bits, flight in _undominated(instance):
            times = flight.times(instance)
            if (times < alone.get(bits, np.inf)).any():
                self._flights[bits].append(flight)
                self._lower(alone, bits, times)
        #: The same for at most 1, 2, ... drones.
        self._fleets = [alone]
        for _ in range(1, min(instance.drones, len(instance.customers))):
            more = dict(self._fleets[-1])
            for bits, times in self._fleets[-1].items():
                for own in (own for own in alone if not own & bits and own > bits):
                    self._lower(more, bits | own, np.maximum(times, alone[own]))
            self._fleets.append(more)
        self.times = dict(self._fleets[-1])
        for site, node in enumerate(instance.launch_sites.tolist()):
            if node in instance.customers:
                delivery = np.full((size, size), np.inf)
                delivery[site, site] = 0.0
                self._lower(self.times, 1 << node - 1, delivery)

    @staticmethod
    def _lower(table: dict[int, Floats], bits: int, times: Floats) -> None:
        if times.min() < np.inf:
            table[bits] = np.minimum(table.get(bits, np.inf), times)
        if len(table) * times.size > MAX_ENTRIES:
            raise InputError(
                f"there are over {MAX_ENTRIES:,} ways to combine customers and launch sites in one "
                "operation, too many to list; use the method `auto`"
            )

    def step(self, bits: int, start: int, end: int) -> Step:
        """A step that attains `times[bits][start, end]`."""
        if start == end and bits << 1 == 1 << int(self.instance.launch_sites[start]):
            return Step(start, end)
        return Step(start, end, self._spelled_out(bits, start, end, len(self._fleets)))

    def _spelled_out(self, bits: int, a: int, b: int, drones: int) -> tuple[tuple[int, ...], ...]:
        if drones == 1:
            flights = self._flights[bits]
            if len(flights) > 1:
                flights = sorted(flights, key=lambda flight: flight.times(self.instance)[a, b])
            return (flights[0].customers,)
        alone, fewer, time = (
            self._fleets[0],
            self._fleets[drones - 2],
            self._fleets[drones - 1][bits],
        )
        if bits in fewer and fewer[bits][a, b] <= time[a, b]:
            return self._spelled_out(bits, a, b, drones - 1)
        own = next(
            own
            for own in alone
            if own & bits == own
            and bits ^ own in fewer
            and max(alone[own][a, b], fewer[bits ^ own][a, b]) <= time[a, b]
        )
        return self._spelled_out(own, a, b, 1) + self._spelled_out(bits ^ own, a, b, drones - 1)
