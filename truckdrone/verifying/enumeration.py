"""Every plan of a tiny instance, valid or not, in the shape of a result's JSON."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import Any

Plan = dict[str, Any]


def _shared_out(sites: Sequence[str], count: int) -> Iterator[list[list[str]]]:
    """Every way to give each site to one of `count` vehicles, and to order each vehicle's sites."""
    for owners in product(range(count), repeat=len(sites)):
        parts = [
            [s for s, k in zip(sites, owners, strict=True) if k == own] for own in range(count)
        ]
        yield from ([*map(list, ordered)] for ordered in product(*map(permutations, parts)))


def _customers(instance: Any) -> tuple[str, ...]:
    return tuple(instance.ids[1 : instance.end])


def _served(instance: Any, count: int) -> Iterator[list[list[str]]]:
    """`_shared_out` for all customers, and for all but any of the optional ones."""
    optional = [instance.ids[j] for j in instance.customers if instance.node_prizes[j] < math.inf]
    for size in range(len(optional) + 1):
        for left_out in combinations(optional, size):
            yield from _shared_out([s for s in _customers(instance) if s not in left_out], count)


def _trips(sites: list[str], parcels: int) -> Iterator[list[list[str]]]:
    """Every way to cut the sites, in their order, into flights."""
    if not sites:
        yield []
    for size in range(1, min(parcels, len(sites)) + 1):
        yield from ([sites[:size], *rest] for rest in _trips(sites[size:], parcels))


def _route(instance: Any, driven: Sequence[str]) -> list[str]:
    return [instance.ids[0], *driven, *instance.sites_along([instance.end])]


def _tours(instance: Any) -> Iterator[Plan]:
    return ({"tour": _route(instance, order)} for order in permutations(_customers(instance)))


def _parallel(instance: Any) -> Iterator[Plan]:
    for driven, *flown in _served(instance, 1 + instance.drones):
        yield {"truck": _route(instance, driven), "drones": flown}


def _flights(instance: Any, stops: int, sites: list[str]) -> Iterator[list[Plan]]:
    """Every way for one drone to serve the sites in their order, along a route."""
    for trips in _trips(sites, instance.general.parcels):
        for places in combinations_with_replacement(range(stops), 2 * len(trips)):
            ways = zip(places[::2], trips, places[1::2], strict=True)
            yield [{"launch": i, "visit": trip, "land": k} for i, trip, k in ways]


def _tandem(instance: Any) -> Iterator[Plan]:
    for driven, flown in _served(instance, 2):
        route = _route(instance, driven)
        for flights in _flights(instance, len(route), flown):
            operations, at = list[Plan](), 0
            for launch, trip, landing in (own.values() for own in flights):
                operations += [{"truck": route[at : launch + 1]}] * (launch > at)
                path = route[launch : landing + 1] * (2 if launch == landing else 1)
                operations.append({"truck": path, "flights": [trip]})
                at = landing
            yield {"operations": operations + [{"truck": route[at:]}] * (at < len(route) - 1)}


def _fleet(instance: Any) -> Iterator[Plan]:
    def routes(home: Any, driven: list[str], *drones: list[str]) -> Iterator[Plan]:
        route = _route(home, driven)
        for flights in product(*(_flights(instance, len(route), own) for own in drones)):
            yield {"truck": route, "drones": list(flights)}

    general, size = instance.general, 1 + instance.drones
    homes = [home for home in instance.by_depot for _ in range(home.general.trucks)]
    carried, from_depots = len(homes) * size, len(instance.by_depot) * general.depot_drones
    for parts in _served(instance, carried + from_depots):
        teams = (routes(home, *parts[t * size : (t + 1) * size]) for t, home in enumerate(homes))
        days = (_trips(own, general.independent_parcels) for own in parts[carried:])
        for trucks, drones in product(product(*teams), product(*days)):
            yield {"trucks": trucks} | ({"drones": drones} if drones else {})


#: By problem: its plans, and the most customers for which there are few enough.
ENUMERATIONS: dict[str, tuple[Callable[[Any], Iterator[Plan]], int]] = {
    "tsp": (_tours, 5),
    "fstsp": (_tandem, 4),
    "tspd": (_tandem, 4),
    "pdstsp": (_parallel, 4),
    "vrpd": (_fleet, 3),
}
