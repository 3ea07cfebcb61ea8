"""Pool the routes that the chains meet, and recombine them with a set-partitioning model."""

import math
import threading
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from truckdrone.drivers.core.run import Run
from truckdrone.drivers.fleets.chains import best_totals, best_tours, tours_in
from truckdrone.drivers.fleets.routes_kernel import Fleet, Links
from truckdrone.drivers.fleets.ruin_kernel import Chain
from truckdrone.models.routing import RoutingInstance, Sortie, Tour

#: A plan's routes are pooled if it is within this share of the best plan so far.
_NEAR_BEST = 0.06
#: The model gets so many customers in its columns per second that it may take, and at most so many.
_ENTRIES_PER_SECOND, _MOST_ENTRIES = 60_000, 300_000


@dataclass
class _Entry:
    kind: int
    cost: float
    tour: Tour
    #: The objective of the best plan in which these customers were served together.
    seen_in: float
    #: The part of a vehicle's time that it needs, if it can be combined with other work.
    share: float = 1.0

    @property
    def customers(self) -> list[int]:
        flown = (j for own in self.tour.drones for sortie in own for j in sortie.customers)
        return [*self.tour.path[1:-1], *flown]


class Pool:
    """For each set of customers and kind of vehicle, the cheapest route that has been met."""

    def __init__(self, instance: RoutingInstance, fleet: Fleet) -> None:
        self.instance, self.fleet, self.least = instance, fleet, math.inf
        self.entries: dict[tuple[int, float], _Entry] = {}
        # A set of customers is known by the sum of their marks, which is exact in a float.
        self._marks = np.random.default_rng(0).integers(2**40, size=fleet.customers).astype(float)
        self._lock = threading.Lock()

    def collect(self, chain: Chain) -> None:
        """The valid routes of the chain's present plan."""
        best, value = float(chain.best[0]), max(float(chain.present[0]), float(chain.best[0]))
        self.least = min(self.least, best)
        if value > self.least * (1 + _NEAR_BEST) or math.isinf(best):
            return
        links, totals, vehicles = Links(*chain.routes[:3]), chain.routes.totals, self.fleet.vehicles
        valid = (totals["served"] > 0) & (totals["time"] <= vehicles["limit"]) & ~totals["broken"]
        keys, costs = self._keys(links), totals["cost"].tolist()
        with self._lock:
            new = []
            for route in np.flatnonzero(valid).tolist():
                known = self.entries.get(keys[route])
                if known is None or costs[route] < known.cost * (1 - 1e-9):
                    new.append(route)
                else:
                    known.seen_in = min(known.seen_in, value)
            for route, tour in zip(new, tours_in(self.fleet, links, new), strict=False):
                seen_in = min(value, getattr(self.entries.get(keys[route]), "seen_in", math.inf))
                self.entries[keys[route]] = _Entry(keys[route][0], costs[route], tour, seen_in)

    def _keys(self, links: Links) -> list[tuple[int, float]]:
        kinds, route_of = (
            self.fleet.vehicles["kind"],
            links.stops["route"][1 : len(self._marks) + 1],
        )
        sums = np.bincount(route_of + 1, self._marks, len(kinds) + 1)[1:]
        return list(zip(kinds.tolist(), sums.tolist(), strict=True))

    def _pieces(self, entry: _Entry) -> list[_Entry]:
        """Without windows, the trips of the drones at a depot can be dealt out anew."""
        fleet, depots = self.fleet, len(self.instance.by_depot)
        if entry.kind < depots or fleet.timed:
            return [entry]
        node, limit = self.instance.depot_nodes[entry.kind - depots], fleet.vehicles["limit"][-1]
        pieces = []
        for trip in entry.tour.drones[0]:
            way = [node, *trip.customers, node]
            flown = float(fleet.hops[way[:-1], way[1:]].sum())
            time = fleet.vehicles["pace"][-1] * flown + self.instance.drone_service[way].sum()
            tour = Tour(entry.tour.path, [[trip]])
            pieces.append(
                _Entry(entry.kind, fleet.drone_price * flown, tour, 0.0, time / (limit or 1.0))
            )
        return pieces

    def recombined(self, best: Chain, run: Run) -> dict[int, Tour]:
        """The tours of a plan that is no dearer than the chain's best, by the number of the route.

        The drones from a depot keep the sum of their limits, but one may be over its own.
        """
        fleet = self.fleet
        tours, totals = best_tours(fleet, best), best_totals(fleet, best)
        kinds = fleet.vehicles["kind"].tolist()
        known = [
            piece
            for route in np.flatnonzero(totals["served"]).tolist()
            for piece in self._pieces(
                _Entry(kinds[route], totals["cost"][route], tours[route], 0.0)
            )
        ]
        if len(known) < 2 or run.deadline.passed:
            return tours
        room = min(_ENTRIES_PER_SECOND * run.deadline.remaining, _MOST_ENTRIES)
        entries, trips = list(known), set[tuple[int, Sortie]]()
        for entry in sorted(self.entries.values(), key=lambda own: own.seen_in):
            if entry.kind >= len(self.instance.by_depot) and not fleet.timed:
                unseen = [own for own in entry.tour.drones[0] if (entry.kind, own) not in trips]
                trips.update((entry.kind, own) for own in unseen)
                entries += self._pieces(replace(entry, tour=Tour(entry.tour.path, [unseen])))
            elif (room := room - len(entry.customers)) > 0:
                entries.append(entry)
        with run.deadline.paused():  # most searches never need Pyomo, whose import is slow
            from truckdrone.drivers.fleets.recombining import Column, cheapest_choice
        columns = [Column(own.cost, own.customers, own.kind, own.share) for own in entries]
        prizes = {j: p for j, p in enumerate(self.instance.node_prizes.tolist()) if p < math.inf}
        first = list(range(len(known)))
        chosen = cheapest_choice(
            columns, first, self.instance.customers, Counter(kinds), prizes, run
        )
        picked = [entries[r] for r in chosen]
        return self._dealt_out(picked) if chosen != first and self._fit(picked) else tours

    def _fit(self, entries: list[_Entry]) -> bool:
        """A user may have edited the model, and the kernels trust the routes that they get."""
        served = [j for own in entries for j in own.customers]
        whole = Counter(own.kind for own in entries if own.kind < len(self.instance.by_depot))
        return len(served) == len({*served}) and whole <= Counter(
            self.fleet.vehicles["kind"].tolist()
        )

    def _dealt_out(self, entries: list[_Entry]) -> dict[int, Tour]:
        """Each goes to the vehicle of its kind that has the least to do, the longest first."""
        kinds, tours = self.fleet.vehicles["kind"], dict[int, Tour]()
        busy = np.zeros(len(kinds))
        for entry in sorted(entries, key=lambda own: -own.share):
            route = int(np.where(kinds == entry.kind, busy, math.inf).argmin())
            earlier = tours[route].drones[0] if route in tours else None
            tours[route] = (
                Tour(entry.tour.path, [[*earlier, *entry.tour.drones[0]]])
                if earlier
                else entry.tour
            )
            busy[route] += entry.share
        return tours
