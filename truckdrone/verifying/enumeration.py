"""Every plan of a tiny instance, valid or not, in the shape of a result's JSON."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, permutations, product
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


def _route(instance: Any, driven: Sequence[str]) -> list[str]:
    return [instance.ids[0], *driven, *instance.sites_along([instance.end])]


def _tours(instance: Any) -> Iterator[Plan]:
    return ({"tour": _route(instance, order)} for order in permutations(_customers(instance)))


def _parallel(instance: Any) -> Iterator[Plan]:
    for driven, *flown in _shared_out(_customers(instance), 1 + instance.drones):
        yield {"truck": _route(instance, driven), "drones": flown}


def _spans(stops: int, flights: int) -> Iterator[list[tuple[int, int]]]:
    """The places of launch and landing along a route, for flights that follow each other."""
    for places in combinations_with_replacement(range(stops), 2 * flights):
        yield list(zip(places[::2], places[1::2], strict=True))


def _tandem(instance: Any) -> Iterator[Plan]:
    for driven, flown in _shared_out(_customers(instance), 2):
        route = _route(instance, driven)
        for spans in _spans(len(route), len(flown)):
            operations, at = list[Plan](), 0
            for site, (launch, landing) in zip(flown, spans, strict=True):
                operations += [{"truck": route[at : launch + 1]}] * (launch > at)
                path = route[launch : landing + 1] * (2 if launch == landing else 1)
                operations.append({"truck": path, "flights": [[site]]})
                at = landing
            yield {"operations": operations + [{"truck": route[at:]}] * (at < len(route) - 1)}


def _fleet(instance: Any) -> Iterator[Plan]:
    def routes(driven: list[str], *drones: list[str]) -> Iterator[Plan]:
        route = _route(instance, driven)
        for spans in product(*(_spans(len(route), len(own)) for own in drones)):
            flights = [
                [{"launch": i, "visit": [s], "land": k} for s, (i, k) in zip(*own, strict=True)]
                for own in zip(drones, spans, strict=True)
            ]
            yield {"truck": route, "drones": flights}

    size = 1 + instance.drones
    for parts in _shared_out(_customers(instance), instance.trucks * size):
        teams = [parts[first : first + size] for first in range(0, len(parts), size)]
        yield from ({"trucks": own} for own in product(*(routes(*team) for team in teams)))


#: By problem: its plans, and the most customers for which there are few enough.
ENUMERATIONS: dict[str, tuple[Callable[[Any], Iterator[Plan]], int]] = {
    "tsp": (_tours, 5),
    "fstsp": (_tandem, 4),
    "tspd": (_tandem, 4),
    "pdstsp": (_parallel, 4),
    "vrpd": (_fleet, 3),
}
