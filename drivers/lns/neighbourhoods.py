"""Free a few nearby customers of a plan, and list the arcs and flights that a model may use."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from truckdrone.models.instance import Flight, TruckInstance

Arc = tuple[int, int]
#: Given a customer and some spans (launch, landing), the time of each flight; inf if it may not be.
FlightTimes = Callable[[int, Sequence[Arc]], ArrayLike]
#: A freed customer may also move into so many arcs elsewhere: the cheapest, and some at random.
_CHEAPEST_PLACES, _RANDOM_PLACES = 1, 1
#: The flights on offer to each customer whose flight may change.
_FLIGHTS_EACH = 10
#: Of those, the spans are ranked by their times, each multiplied by a factor up to this.
_NOISE = 2.0


class Routes(NamedTuple):
    """A plan in node numbers."""

    paths: Sequence[Sequence[int]]
    flights: Sequence[Flight] = ()

    @property
    def arcs(self) -> set[Arc]:
        return {arc for path in self.paths for arc in pairwise(path)}


class Neighbourhood(NamedTuple):
    arcs: set[Arc]
    flights: set[Flight]
    #: The nodes at which the plan may change.
    open_nodes: set[int]

    @classmethod
    def only(cls, routes: Routes) -> "Neighbourhood":
        return cls(routes.arcs, set(routes.flights), set())


def service_orders(routes: Routes) -> list[list[int]]:
    """Per truck, its customers with those of its flights, each after the node of its launch."""
    launched = defaultdict(list)
    for i, j, _ in routes.flights:
        launched[i].append(j)
    return [
        [
            j
            for node in path
            for j in (*[node] * (node not in (path[0], path[-1])), *launched.pop(node, ()))
        ]
        for path in routes.paths
    ]


def nearby_customers(
    instance: TruckInstance, routes: Routes, seed: int, count: int, rng: np.random.Generator
) -> set[int]:
    """The customers nearest to `seed`, or stretches of the routes that pass near it."""
    customers = np.array(instance.customers)
    apart = np.minimum(instance.truck[seed, customers], instance.truck[customers, seed])
    nearest = customers[np.argsort(apart * rng.uniform(1, 1.5, len(apart)), kind="stable")].tolist()
    stretches = int(rng.integers(3))
    if not stretches:
        return {seed, *nearest[: count - 1]}
    order_of = {j: order for order in service_orders(routes) for j in order}
    freed, length = set[int](), -(-count // stretches)
    for centre in (seed, *nearest):
        if centre not in freed and len(freed) < count:
            order, size = order_of[centre], min(length, count - len(freed))
            first = max(0, min(order.index(centre) - int(rng.integers(size)), len(order) - size))
            freed.update(order[first : first + size])
    return freed


def around(
    instance: TruckInstance,
    routes: Routes,
    freed: Collection[int],
    flight_times: FlightTimes | None,
    rng: np.random.Generator,
    far_places: int = _RANDOM_PLACES,
) -> Neighbourhood:
    """The plan's arcs and flights, and those by which the freed customers can be served anew."""
    own = routes.arcs
    tails = {a for a, b in own if b in freed} | set(freed)
    heads = {b for a, b in own if a in freed} | set(freed)
    new = {(a, b) for a in tails for b in heads if a != b}
    if kept := [(a, b) for a, b in sorted(own) if a not in freed and b not in freed]:
        a, b = np.array(kept).T
        for j in freed:
            detour = instance.truck[a, j] + instance.truck[j, b] - instance.truck[a, b]
            places = [
                *np.argsort(detour)[:_CHEAPEST_PLACES],
                *rng.integers(len(a), size=far_places),
            ]
            new |= {arc for at in places for arc in ((int(a[at]), j), (j, int(b[at])))}
    new -= instance.closed_arcs
    local = tails | heads
    movable = {*freed, *(j for i, j, k in routes.flights if i in local or k in local)}
    flights = set(routes.flights)
    if flight_times is not None:
        anchors = local | {end for i, j, k in routes.flights if j in movable for end in (i, k)}
        spans = _spans(instance, own | new, anchors)
        for j in sorted(movable):
            flights.update(_best_flights(j, spans, flight_times, rng))
    touched = {node for part in (*new, *flights.difference(routes.flights)) for node in part}
    return Neighbourhood(own | new, flights, touched | movable)


def _spans(instance: TruckInstance, arcs: set[Arc], anchors: set[int]) -> list[Arc]:
    """The pairs of anchors, up to two arcs apart, between which a drone might be away."""
    onward = defaultdict(set)
    for a, b in arcs:
        onward[a].add(b)
    spans = {(i, k) for i in anchors for b in onward[i] for k in (b, *onward[b]) if k in anchors}
    return sorted(spans | {(i, i) for i in anchors if i != instance.end} | {(0, 0)})


def _best_flights(
    j: int, spans: list[Arc], flight_times: FlightTimes, rng: np.random.Generator
) -> Iterable[Flight]:
    times = np.array(flight_times(j, spans)) * rng.uniform(1, _NOISE, len(spans))
    best = np.argsort(times, kind="stable")[:_FLIGHTS_EACH]
    return ((spans[at][0], j, spans[at][1]) for at in best if np.isfinite(times[at]))
