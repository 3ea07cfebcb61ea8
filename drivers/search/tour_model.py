"""Read tours from a model's variables."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from truckdrone.drivers.core.building import chosen
from truckdrone.models.instance import TruckInstance

Edge = TypeVar("Edge")


def walk(links: Iterable[tuple[int, int]], directed: bool = True, start: int = 0) -> list[int]:
    """Follow `links` from `start`, each once, as far as they lead."""
    onward = defaultdict(list)
    for i, j in links:
        onward[i].append(j)
        if not directed:
            onward[j].append(i)
    path = [start]
    while onward[path[-1]]:
        path.append(onward[path[-1]].pop(0))
        if not directed:
            onward[path[-1]].remove(path[-2])
    return path


def euler_path(edges: Iterable[Edge], ends: Callable[[Edge], tuple[int, int]]) -> list[Edge]:
    """The edges in an order from node 0, each starting where the last ended (Hierholzer)."""
    starting = defaultdict(list)
    for edge in edges:
        starting[ends(edge)[0]].append(edge)
    trail, finished = list[Edge](), list[Edge]()
    while trail or starting[0]:
        onward = starting[ends(trail[-1])[1] if trail else 0]
        if onward:
            trail.append(onward.pop())
        else:
            finished.append(trail.pop())
    return finished[::-1]


def read_links(model: Any, start: int = 0) -> list[int]:
    directed = hasattr(model, "drives")
    return walk(chosen(model.drives if directed else model.joins), directed, start)


def read_tour(model: Any, instance: TruckInstance) -> list[int]:
    path = read_links(model)
    return [*path[:-1], path[-1] or instance.end] if len(path) > 1 else [0, instance.end]
