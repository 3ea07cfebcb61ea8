"""Column generation on one network: the search for the prizes that give the highest bound.

Whatever the prizes, no plan is quicker than their sum plus the least cost of a relaxed route. So
every pass gives a valid bound, and the master only proposes prizes.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from truckdrone.drivers.core.run import OPTIMALITY_GAP, Run
from truckdrone.drivers.tandem.relaxation.labelling import Pass, label
from truckdrone.drivers.tandem.relaxation.master import Master
from truckdrone.drivers.tandem.relaxation.network import Moves, Times
from truckdrone.drivers.tandem.relaxation.routes import Route, best_routes
from truckdrone.models.fstsp import Instance
from truckdrone.models.geometry import Flags, Floats

#: Times are in units of a usual leg. A prize moves by at most this much in a round, and by twice
#: as much after a round that has gained this share of what the master promised.
_BOX, _GOOD_ROUND = 0.05, 0.7
#: A round adds up to so many routes, which cost up to between these amounts more than the best.
_ROUTES_PER_ROUND, _SPREAD = 200, (0.2, 0.6)
#: A new master takes over this many routes per customer.
_ROUTES_KEPT = 6
#: The prizes will do once the master promises only this share of the gap. A gap counts as at most
#: the second share of the plan's duration, since a wide one says that the prizes are still poor.
_SETTLED, _WIDEST_GAP = 0.2, 0.03
#: If the master trades this much of a visit, the box holds that prize far from where it belongs.
_LARGE_TRADE = 0.5
#: A gain below this is rounding.
_NOISE = 1e-6


class Solved(Exception):
    """The bound has met the best plan."""


@dataclass
class Search:
    """What all networks of one proof share."""

    instance: Instance
    run: Run
    forward: Times
    backward: Times
    #: The instance's time for one unit of ours.
    unit: float
    #: The duration of the best plan known, which is `found` unless that is None.
    upper: float
    lower: float = 0.0
    found: Route | None = None
    #: The comparisons of all passes so far.
    work: int = 0

    @property
    def cutoff(self) -> float:
        """Only a plan below this would keep the best from being called optimal."""
        return self.upper * (1 - 0.2 * OPTIMALITY_GAP)

    def raise_bound(self, bound: float) -> None:
        self.lower = min(max(self.lower, bound), self.upper)
        self.run.report(self.upper * self.unit, self.lower * self.unit)
        if self.lower >= self.cutoff:
            raise Solved

    def offer(self, routes: Iterable[Route]) -> None:
        for route in routes:
            if route.duration < self.cutoff and not route.cycles:
                self.upper, self.found = route.duration, route
                self.raise_bound(self.lower)


@dataclass(frozen=True)
class Network:
    """The moves of every plan below the search's cutoff, and the neighbourhoods of the nodes."""

    search: Search
    moves: Moves
    neighbourhoods: Flags

    def label(self, prizes: Floats, other: Pass | None = None, **options: Any) -> Pass:
        """A pass, forwards unless `other` was. Raises Solved, OutOfTime and TooMuchWork."""
        search, run = self.search, self.search.run
        times = search.backward if other and other.times.forward else search.forward
        made = label(
            times, self.moves, self.neighbourhoods, prizes, run.deadline, other=other, **options
        )
        search.work += made.work
        run.count("labels", int(made.labels.first_meeting[-1] + made.labels.first_flight[-1]))
        search.raise_bound(made.least_cost)
        return made

    def thinned(self, priced: Pass, most_work: float) -> "Network":
        """Without the moves that no route below the cutoff makes, at the prizes of a pass."""
        network, options = self, {"cutoff": self.search.cutoff, "most_work": most_work}
        for _ in ("landings", "launches"):  # a pass sees only where its flights close
            priced = network.label(priced.prizes, priced, marking=True, **options)
            assert priced.moves is not None
            network = replace(network, moves=priced.moves)
        return network


class Pricing:
    """The master over a network's routes, and the pass with the best prizes so far."""

    def __init__(self, network: Network, prizes: Floats, routes: Iterable[Route] = ()) -> None:
        self.network, search = network, network.search
        allowed = [own for own in routes if own.is_allowed(network.neighbourhoods, network.moves)]
        allowed.sort(key=lambda route: route.duration - route.visits @ prizes)
        self.best = network.label(prizes)
        first = [*self._routes(self.best, math.inf), *allowed[: _ROUTES_KEPT * len(prizes)]]
        self.master = Master(search.instance, search.run, first)

    def _routes(self, priced: Pass, promised: float) -> list[Route]:
        spread = np.clip((promised - priced.least_cost) / 2, *_SPREAD)
        joined = self.network.label(priced.prizes, priced, cutoff=priced.least_cost + spread)
        routes = best_routes(joined, priced, _ROUTES_PER_ROUND)
        self.network.search.offer(routes)
        return routes

    def improve(self) -> None:
        """Add routes and move the prizes, until that can close little more of the gap."""
        box, search = _BOX, self.network.search
        while True:
            bound = self.best.least_cost
            promised, prizes = self.master.solve(self.best.prizes, box)
            gap = min(search.cutoff - bound, _WIDEST_GAP * len(prizes))
            balanced = box == _BOX and self.master.largest_trade() < _LARGE_TRADE
            if balanced and promised - bound <= _SETTLED * gap:
                return
            priced = self.network.label(prizes)
            new = self.master.add(self._routes(priced, promised))
            if priced.least_cost > bound:
                self.best = priced
            if priced.least_cost - bound > max(_NOISE, _GOOD_ROUND * (promised - bound)):
                box *= 2
            elif box == _BOX and not new:
                return
            else:
                box = max(_BOX, box / 2)
